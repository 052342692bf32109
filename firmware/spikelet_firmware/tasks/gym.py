"""The agent plays one episode of a Gymnasium environment."""

from typing import Any, Protocol

from ..circuits.agent import Agent
from ..runtime import Network


class Game(Protocol):
    observation: list[Any]

    def act(self, action: int) -> tuple[float, bool, bool]:
        """The reward, whether the episode has ended, and whether it was cut short."""


def run(net: Network, game: Game) -> None:
    play(Agent(net), game)


def play(agent: Agent, game: Game) -> None:
    """An environment must be given an action, so if no action neuron fires, it gets the first."""
    reward, ended, cut = 0.0, False, False
    while not (ended or cut):
        reward, ended, cut = game.act(agent.step(game.observation, reward) or 0)
    if ended:
        agent.end(reward)
    else:
        agent.cut(game.observation, reward)
