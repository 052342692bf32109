"""Learn Flappy Bird from its frames (Wang, Zeng and Xu 2016, Fig. 5 and section 4.2).

Lengths are pixels, and heights grow downwards. d is how far the bird is below the gap's centre.
"""

from typing import Protocol

from ..circuits.ganglia import Ganglia
from ..runtime import Network
from ..vision.box import Image
from ..vision.flappy import Sight, Tracker
from .settings import between, ranges

# The state f(d) is a grid of cortical cells, each tuned to one d and one speed.
D_LIMIT, D_CELLS = 60, 9
SPEED_LIMIT, SPEED_CELLS = 20, 3
FEATURES = D_CELLS * SPEED_CELLS

CLEAR_WITHIN = 36  # the largest |d| that earns CLEAR, however wide the gap
CLEAR, BLOCKED = 0.3, -0.1  # the first rule's rewards
PER_PIXEL = -0.008  # the second rule's, for each pixel of |d|
CRASH = -9
RATE, DISCOUNT = 0.25, 0.98
SETTLE_MS, MOST_MS = 53, 64  # a decision must fit in a frame


class Game(Protocol):
    def running(self) -> bool: ...
    def look(self) -> Image: ...
    def act(self, action: int) -> None: ...
    def crashed(self) -> bool: ...


def state(sight: Sight | None) -> dict[int, float]:
    """f(d): the activities of the cortical cells. They add up to 1, unless nothing is seen."""
    if sight is None:
        return {}
    return {
        row * SPEED_CELLS + column: by_d * by_speed
        for row, by_d in _nearest(sight.bird - sight.gap, D_LIMIT, D_CELLS)
        for column, by_speed in _nearest(sight.speed, SPEED_LIMIT, SPEED_CELLS)
    }


def _nearest(value: float, limit: float, cells: int) -> list[tuple[int, float]]:
    """Of `cells` from -limit to limit, the two beside a value, and their shares of it."""
    place = min(max((value + limit) / (2 * limit), 0), 1) * (cells - 1)
    below = min(int(place), cells - 2)
    return [(below, below + 1 - place), (below + 1, place - below)]


def reward(sight: Sight | None) -> float:
    """The paper's two rules: have no obstacle ahead, and keep as far from both pipes as can be."""
    if sight is None:
        return 0.0
    distance = abs(sight.bird - sight.gap)
    clear = distance <= min(sight.leeway, CLEAR_WITHIN)
    return (CLEAR if clear else BLOCKED) + PER_PIXEL * distance


@ranges(rate=between(0, 1), discount=between(0, 1))
def run(net: Network, game: Game, rate: float = RATE, discount: float = DISCOUNT) -> None:
    """Play one game, with a decision and a step of Q-learning for each frame."""
    tracker, ganglia = Tracker(net), Ganglia(net, rate, discount, SETTLE_MS, MOST_MS)
    while game.running():
        sight = tracker.see(game.look())
        earned = reward(sight)
        net.note("reward", value=round(earned, 3))
        game.act(ganglia.step(state(sight), earned))
    if game.crashed():
        net.note("reward", value=CRASH)
        ganglia.end(CRASH)
