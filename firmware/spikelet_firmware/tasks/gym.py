"""The agent plays one episode of a Gymnasium environment."""

from typing import Any, Protocol

from spikelet_shared.errors import SpikeletError

from ..agent import Agent
from ..runtime import Network


class Game(Protocol):
    observation: list[Any]
    action_count: int

    def act(self, action: int) -> tuple[float, bool, bool]:
        """The reward, whether the episode has ended, and whether it was cut short."""


def run(net: Network, game: Game) -> None:
    play(Agent(net), game)


def play(agent: Agent, game: Game) -> None:
    """An environment must be given an action, so if no action neuron fires, it gets the first."""
    places = {action: place for place, action in enumerate(agent.actions)}
    if len(places) != game.action_count:
        needs = f"the environment needs an agent with actions = {game.action_count}"
        raise SpikeletError(f"{needs}, and this one has {len(places)}")
    reward, ended, cut = 0.0, False, False
    while not (ended or cut):
        reward, ended, cut = game.act(places.get(agent.step(game.observation, reward), 0))
    if ended:
        agent.end(reward)
    else:
        agent.cut(game.observation, reward)
