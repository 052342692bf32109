"""The game of Wang, Zeng and Xu (2016): a bird that goes up or down, and pipes that come at it.

Lengths are pixels, with x to the right and y downwards.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, Protocol

import cv2
import numpy as np

from spikelet_firmware.tasks.settings import ranges
from spikelet_firmware.vision.box import Image
from spikelet_shared.errors import SpikeletError

WIDTH, HEIGHT, GROUND = 288, 512, 404
BIRD_LEFT, BIRD_WIDTH, BIRD_HEIGHT = 57, 34, 24
CLIMB, SCROLL = 6, 4  # in a frame: the bird, up or down, and the pipes
PIPE_WIDTH, PIPE_SPACING, GAP = 52, 176, 90
GAP_CENTRES = (130, 270)
GOOD_SCORE = 30  # the paper's mark, to be beaten

SKY, SAND, INK = (240, 215, 170), (140, 200, 220), (40, 35, 35)  # blue, green, red
PIPE, PLUMAGE, BEAK = (70, 130, 50), (60, 60, 200), (30, 150, 240)


class Game(Protocol):
    crashed: bool
    score: int

    @property
    def bird(self) -> float:
        """The height of the bird's centre."""

    @property
    def pipes(self) -> Sequence[tuple[float, float]]:
        """The left edge and the gap's centre of each pair of pipes, from left to right."""

    def draw(self) -> Image: ...

    def advance(self, action: int) -> None: ...


class Player:
    """The robot that a task gets: frames, two buttons, and how the game ended."""

    def __init__(self, game: Game, pipes: int) -> None:
        self._game, self._pipes = game, pipes
        self.steps = 0

    def running(self) -> bool:
        return not self._game.crashed and self._game.score < self._pipes

    def look(self) -> Image:
        return self._game.draw()

    def act(self, action: int) -> None:
        """Play one frame. Action 0 goes up, or flaps; 1 goes down, or does nothing."""
        if action not in (0, 1):
            raise SpikeletError(f"the bird's action must be 0 (up) or 1 (down), not {action!r}")
        if self.running():
            self._game.advance(action)
            self.steps += 1

    def crashed(self) -> bool:
        return self._game.crashed


class Arcade:
    """A world in which each episode is one game, to a crash or to the last of `pipes`."""

    game: Game

    def __init__(self, pipes: int) -> None:
        if pipes < 1:
            raise SpikeletError(f"world.pipes: must be at least 1, not {pipes}")
        self.pipes = pipes

    def play(self, game: Game) -> Player:
        self.game, self.player = game, Player(game, self.pipes)
        return self.player

    def outcome(self) -> dict[str, Any]:
        score = self.game.score
        return {"success": score > GOOD_SCORE, "steps": self.player.steps, "score": score}


def _pixels(least: int, most: int) -> tuple[Callable[[Any], bool], str]:
    words = f"a whole number from {least} to {most}"
    return lambda value: type(value) is int and least <= value <= most, words


class FlappyWorld(Arcade):
    """Pipes come `scroll` pixels a frame, with gaps of `gap`. `bird_x` is the bird's left edge."""

    @ranges("world", scroll=_pixels(1, 12), bird_x=_pixels(0, 150), gap=_pixels(50, 200))
    def __init__(
        self,
        seed: int,
        pipes: int = 200,
        scroll: int = SCROLL,
        bird_x: int = BIRD_LEFT,
        gap: int = GAP,
    ) -> None:
        super().__init__(pipes)
        self.seed, self._layout = seed, (scroll, bird_x, gap)

    def start(self, episode: int) -> Player:
        return self.play(UpAndDown(np.random.default_rng([self.seed, episode]), *self._layout))


class UpAndDown:
    """One game. A pipe scores once the bird is clear of it; the top of the sky is a wall."""

    def __init__(
        self,
        rng: np.random.Generator,
        scroll: int = SCROLL,
        bird_x: int = BIRD_LEFT,
        opening: int = GAP,
    ) -> None:
        self.rng, self.scroll, self.bird_x, self.opening = rng, scroll, bird_x, opening
        self.bird = GROUND // 2
        self.pipes = [(WIDTH, self._gap())]
        self.score, self.crashed = 0, False

    def advance(self, action: int) -> None:
        self.bird += CLIMB if action else -CLIMB
        self.pipes = [(left - self.scroll, gap) for left, gap in self.pipes if left > -PIPE_WIDTH]
        if self.pipes[-1][0] <= WIDTH - PIPE_SPACING:
            self.pipes.append((WIDTH, self._gap()))
        self.crashed = not BIRD_HEIGHT / 2 <= self.bird <= GROUND - BIRD_HEIGHT / 2
        for left, gap in self.pipes:
            if self.bird_x - PIPE_WIDTH < left < self.bird_x + BIRD_WIDTH:
                self.crashed |= abs(self.bird - gap) > (self.opening - BIRD_HEIGHT) / 2
            self.score += 0 <= self.bird_x - PIPE_WIDTH - left < self.scroll

    def draw(self) -> Image:
        image, pipes = _SCENERY.copy(), _pipes(self.opening)
        for left, gap in self.pipes:
            start, stop = max(left, 0), min(left + PIPE_WIDTH, WIDTH)
            if start < stop:
                top = GROUND - gap
                image[:GROUND, start:stop] = pipes[top : top + GROUND, start - left : stop - left]
        x, y = self.bird_x + BIRD_WIDTH // 2, self.bird
        cv2.ellipse(image, (x - 2, y), (15, 11), 0, 0, 360, PLUMAGE, cv2.FILLED)
        cv2.ellipse(image, (x - 6, y + 2), (7, 4), 20, 0, 360, INK, cv2.FILLED)
        cv2.fillConvexPoly(image, np.array([(x + 10, y - 3), (x + 16, y), (x + 10, y + 4)]), BEAK)
        cv2.circle(image, (x + 6, y - 4), 2, SKY, cv2.FILLED)
        return image

    def _gap(self) -> int:
        return int(self.rng.integers(*GAP_CENTRES, endpoint=True))


def _scenery() -> Image:
    image = np.full((HEIGHT, WIDTH, 3), SKY, np.uint8)
    image[GROUND:] = SAND
    image[GROUND : GROUND + 3] = INK
    return image


@cache
def _pipes(opening: int) -> Image:
    """A pair of pipes, twice as tall as the sky, with the gap in the middle."""
    image = np.full((2 * GROUND, PIPE_WIDTH, 3), SKY, np.uint8)
    for top, bottom in ((0, GROUND - opening // 2), (GROUND + opening // 2, 2 * GROUND)):
        image[top:bottom] = INK
        image[top + 2 : bottom - 2, 2:-2] = PIPE
    return image


_SCENERY = _scenery()
