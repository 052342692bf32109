"""Where the bird and the next gap are, from the spikes of motion perception alone.

The retina is a few upright strips of the frame: some across the bird's column, and a lookout at
the right edge, which every pipe passes. The layout below is taken as known; heights are not.
Lengths are pixels of the 288 x 512 frame, and heights grow downwards.
"""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from spikelet_shared.errors import SpikeletError

from ..runtime import Network
from .box import Image
from .motion import Motion

FRAME = (512, 288)
SKY = 400  # the ground, which may scroll, lies below
BIRD_LEFT, BIRD_RIGHT, BIRD_HEIGHT = 57, 91, 24
PIPE_WIDTH, SCROLL = 52, 4

STRIPS = (70, 78, 284)  # their left edges; the last is the lookout
STRIP_WIDTH, ROW_HEIGHT = 4, 2
ROWS = SKY // ROW_HEIGHT
PIXELS = ROWS * len(STRIPS)
LEAST_GAP = 2 * BIRD_HEIGHT

_COLUMNS = np.add.outer(STRIPS, range(STRIP_WIDTH)).ravel()


class Sight(NamedTuple):
    bird: float  # the height of its centre
    speed: float  # in a frame; positive is falling
    gap: float  # the height of the centre of the first gap that the bird has not cleared
    distance: float  # from the beak to that gap's pipes; down to -86 while between them


@dataclass
class _Pipes:
    left: int
    moved: NDArray[np.bool_]  # the rows in which the lookout has spiked
    top: int = 0  # of the gap
    bottom: int = SKY


class Tracker:
    """`spikes` is the motion layer's answer to the last frame: a column for each strip."""

    pixels = PIXELS

    def __init__(self, net: Network) -> None:
        self._motion = Motion(net, len(STRIPS), ROWS)
        self.reset()

    def reset(self) -> None:
        """Forget the last game."""
        self._motion.reset()
        self.spikes = np.zeros((ROWS, len(STRIPS)), bool)
        self._pipes: list[_Pipes] = []
        self._bird: float | None = None
        self._speed = 0.0

    def see(self, frame: Image) -> Sight | None:
        """Take the game's next frame. None until the bird and a pipe have been seen to move."""
        if frame.shape[:2] != FRAME:
            height, width = frame.shape[:2]
            raise SpikeletError(f"the game's frames must be 288 x 512, not {width} x {height}")
        strips = frame[:SKY].take(_COLUMNS, axis=1)
        retina = cv2.resize(strips, (len(STRIPS), ROWS), interpolation=cv2.INTER_AREA)
        self.spikes = self._motion.see(retina)
        self._follow_pipes(self.spikes[:, -1])
        self._follow_bird(self.spikes[:, :-1].any(axis=1))
        if self._bird is None or not self._pipes:
            return None
        pipes = self._pipes[0]
        gap = (pipes.top + pipes.bottom) / 2
        return Sight(self._bird, self._speed, gap, pipes.left - BIRD_RIGHT)

    def _follow_pipes(self, moved: NDArray[np.bool_]) -> None:
        """A gap is the longest run of rows that stay silent while its pipes pass the lookout."""
        for pipes in self._pipes:
            pipes.left -= SCROLL
        self._pipes = [pipes for pipes in self._pipes if pipes.left + PIPE_WIDTH > BIRD_LEFT]
        if not moved.any():
            return
        if not self._pipes or self._pipes[-1].left + PIPE_WIDTH + 2 * SCROLL < STRIPS[-1]:
            self._pipes.append(_Pipes(STRIPS[-1], moved.copy()))
        pipes = self._pipes[-1]
        pipes.moved |= moved
        rows = np.flatnonzero(pipes.moved) * ROW_HEIGHT
        steps = np.diff(rows)
        if steps.size and steps.max() > LEAST_GAP:
            above = steps.argmax()
            pipes.top, pipes.bottom = int(rows[above]) + ROW_HEIGHT, int(rows[above + 1])

    def _follow_bird(self, moved: NDArray[np.bool_]) -> None:
        """Spikes span where the bird was and where it is: it is at the end that it was not."""
        first, last = 0, ROWS
        if self._pipes and self._pipes[0].left < STRIPS[-2] + STRIP_WIDTH + SCROLL:
            pipes = self._pipes[0]  # they spike too, so look only between them
            first, last = pipes.top // ROW_HEIGHT, pipes.bottom // ROW_HEIGHT
        rows = np.flatnonzero(moved[first:last])
        if not rows.size:
            self._speed = 0.0
            return
        upper = (first + int(rows[0])) * ROW_HEIGHT + BIRD_HEIGHT / 2
        lower = (first + int(rows[-1]) + 1) * ROW_HEIGHT - BIRD_HEIGHT / 2
        middle = (upper + lower) / 2
        if self._bird is None:
            self._bird = middle
        elif lower < upper:  # only a part of it moved
            self._speed = 0.0
        else:
            bird = upper if self._bird > middle else lower
            self._bird, self._speed = bird, bird - self._bird
