"""Where the bird and the next gap are, from the spikes of motion perception alone.

The retina is two upright strips of the frame: a fine one through the bird, and a coarser lookout
at the right edge, which every pipe passes. The layout below is taken as known; heights are not.
Lengths are pixels of the 288 x 512 frame, and heights grow downwards.
"""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from spikelet_shared.errors import SpikeletError

from ..runtime import Network
from .box import Image
from .motion import Map, Motion

FRAME = (512, 288)
SKY = 400  # the ground, which may scroll, lies below
BIRD_LEFT, BIRD_RIGHT = 57, 91
PIPE_WIDTH, SCROLL = 52, 4
LEAST_GAP = 48

BIRD_COLUMN = 73  # here the bird's outline changes least as it tilts
BIRD_HEIGHT = 23  # in that column
LOOKOUT, LOOKOUT_ROW = 284, 2  # its left edge, and the height of each of its pixels
PIXELS = SKY + SKY // LOOKOUT_ROW


class Sight(NamedTuple):
    bird: float  # the height of its centre
    speed: float  # in a frame; positive is falling, and 0 at first sight
    gap: float  # the height of the centre of the first gap that the bird has not cleared
    distance: float  # from the beak to that gap's pipes; down to -86 while between them


@dataclass
class _Pipes:
    left: int
    moved: Map  # the rows in which the lookout has spiked
    top: int = 0  # of the gap
    bottom: int = SKY


class Tracker:
    """Follows one game at a time. The network holds `motion`, with `pixels` pixels."""

    pixels = PIXELS

    def __init__(self, net: Network) -> None:
        self._motion = Motion(net, 1, PIXELS)
        self.reset()

    def reset(self) -> None:
        """Forget the last game."""
        self._motion.reset()
        self._fired = np.zeros(PIXELS, bool)
        self._pipes: list[_Pipes] = []
        self._bird: float | None = None
        self._speed = 0.0

    @property
    def spikes(self) -> Map:
        """The motion layer's answer to the last frame: a row for each height, a column a strip."""
        return np.column_stack([self._fired[:SKY], self._fired[SKY:].repeat(LOOKOUT_ROW)])

    def see(self, frame: Image) -> Sight | None:
        """Take the game's next frame. None until the bird and a pipe have been seen to move."""
        if frame.shape[:2] != FRAME:
            height, width = frame.shape[:2]
            raise SpikeletError(f"the game's frames must be 288 x 512, not {width} x {height}")
        size = 1, SKY // LOOKOUT_ROW
        lookout = cv2.resize(frame[:SKY, LOOKOUT:], size, interpolation=cv2.INTER_AREA)
        retina = np.concatenate([frame[:SKY, BIRD_COLUMN : BIRD_COLUMN + 1], lookout])
        self._fired = self._motion.see(retina).ravel()
        self._follow_pipes(self._fired[SKY:])
        self._follow_bird(self._fired[:SKY])
        if self._bird is None or not self._pipes:
            return None
        pipes = self._pipes[0]
        gap = (pipes.top + pipes.bottom) / 2
        return Sight(self._bird, self._speed, gap, pipes.left - BIRD_RIGHT)

    def _follow_pipes(self, moved: Map) -> None:
        """A gap is the longest run of rows that stay silent while its pipes pass the lookout."""
        for pipes in self._pipes:
            pipes.left -= SCROLL
        self._pipes = [pipes for pipes in self._pipes if pipes.left + PIPE_WIDTH > BIRD_LEFT]
        if not moved.any():
            return
        if not self._pipes or self._pipes[-1].left + PIPE_WIDTH + 2 * SCROLL < LOOKOUT:
            self._pipes.append(_Pipes(LOOKOUT, moved.copy()))
        pipes = self._pipes[-1]
        pipes.moved |= moved
        rows = np.flatnonzero(pipes.moved) * LOOKOUT_ROW
        steps = np.diff(rows)
        if steps.size and steps.max() > LEAST_GAP:
            above = steps.argmax()
            pipes.top, pipes.bottom = int(rows[above]) + LOOKOUT_ROW, int(rows[above + 1])

    def _follow_bird(self, moved: Map) -> None:
        """Spikes span where the bird was and where it is: it is at the end that it was not."""
        first, last = 0, SKY
        if self._pipes and self._pipes[0].left <= BIRD_COLUMN + SCROLL:
            first, last = self._pipes[0].top, self._pipes[0].bottom  # the pipes spike too
        rows = np.flatnonzero(moved[first:last])
        if not rows.size:
            self._speed = 0.0
            return
        upper = first + int(rows[0]) + BIRD_HEIGHT / 2
        lower = first + int(rows[-1]) + 1 - BIRD_HEIGHT / 2
        middle = (upper + lower) / 2
        if self._bird is None:
            self._bird = middle
        elif lower < upper:  # only a part of it moved
            self._speed = 0.0
        else:
            bird = upper if self._bird > middle else lower
            self._bird, self._speed = bird, bird - self._bird
