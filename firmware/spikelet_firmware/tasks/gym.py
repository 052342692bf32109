"""The agent plays one episode of a Gymnasium environment."""

from typing import Any, Protocol

from ..agent import Agent
from ..runtime import Network


class Game(Protocol):
    observation: list[Any]

    def take_orders_from(self, actions: tuple[Any, ...], motors: int) -> None:
        """Refuses an agent whose actions or motors do not suit it."""

    def act(self, action: Any) -> tuple[float, bool, bool]:
        """The reward, whether the episode has ended, and whether it was cut short."""


def run(net: Network, game: Game) -> None:
    agent = Agent(net)
    game.take_orders_from(agent.actions, len(agent.motors))
    reward, ended, cut = 0.0, False, False
    while not (ended or cut):
        reward, ended, cut = game.act(agent.step(game.observation, reward))
    if ended:
        agent.end(reward)
    else:
        agent.cut(game.observation, reward)
