"""Where the bird and the next gap are, from the spikes of motion perception alone.

The retina rests on two upright strips of the frame: a fine one through the bird, and a coarser
lookout at the right edge, which every pipe passes. It leaves them to scan for what is not known
yet: the bird's column, where a pipe has come in, and the pipes' speed and width.
Lengths are pixels of the 288 x 512 frame, and heights grow downwards.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import cv2
import numpy as np
from numpy.typing import NDArray

from spikelet_shared.errors import SpikeletError

from ..runtime import Network
from .box import Image
from .motion import Map, Motion

FRAME = HEIGHT, WIDTH = 512, 288
SKY = 400  # the ground, which may scroll, lies below
BIRD_STRIP = 0.4  # of the way from its tail, where its outline changes least as it tilts
BIRD_HEIGHT = 23  # there
LEAST_GAP = 48
MOST_SCROLL = 12  # in a frame
ENTRANCE = 96  # at the right edge: wider than a pipe, narrower than their spacing, and birdless

LOOKOUT_ROW = 2  # the height of each of its pixels
PIXELS = SKY + SKY // LOOKOUT_ROW
BIRD_ROW, PIPE_ROW = 4, 16  # a scan takes one row in so many


class Sight(NamedTuple):
    bird: float  # the height of its centre
    speed: float  # in a frame; positive is falling, and 0 at first sight
    gap: float  # the height of the centre of the first gap that the bird has not cleared
    distance: float  # from the beak to that gap's pipes; below 0 while between them
    leeway: float  # how far from that centre the bird may be


@dataclass
class _Pipes:
    left: int
    moved: Map  # the rows in which the lookout has spiked
    top: int = 0  # of the gap
    bottom: int = SKY


class Tracker:
    """Follows one game at a time. The network holds `motion`, with `pixels` pixels."""

    pixels = PIXELS
    at_work: "WeakValueDictionary[Network, Tracker]" = WeakValueDictionary()  # for films

    def __init__(self, net: Network) -> None:
        self._motion = Motion(net, 1, PIXELS)
        self.at_work[net] = self
        self.reset()

    def reset(self) -> None:
        """Forget the last game."""
        self.columns = range(0)  # the bird's, once it is found
        self.scroll = self.pipe_width = 0  # until they are measured
        self._frames: list[Image] = []  # the last and the present
        self._wandered = True  # whether the retina has left its strips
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
        self._frames = [*self._frames[-1:], frame]
        if len(self._frames) < 2:
            return None
        if not self.columns:
            self._find_bird()
        if self._wandered:
            self._motion.reset(self._strips(self._frames[0]))
        self._fired, self._wandered = self._motion.see(self._strips(frame)).ravel(), False
        self._move_pipes()
        self._watch_entrance(self._fired[SKY:])
        if self.columns:
            self._follow_bird(self._fired[:SKY])
        if self._bird is None or not self._pipes:
            return None
        pipes = self._pipes[0]
        gap, leeway = (pipes.top + pipes.bottom) / 2, (pipes.bottom - pipes.top - BIRD_HEIGHT) / 2
        return Sight(self._bird, self._speed, gap, pipes.left - self.columns.stop, leeway)

    @property
    def column(self) -> int:
        """Of the strip through the bird."""
        return self.columns[int(BIRD_STRIP * len(self.columns))] if self.columns else 0

    def _strips(self, frame: Image) -> Image:
        size = 1, SKY // LOOKOUT_ROW
        lookout = cv2.resize(frame[:SKY, -1:], size, interpolation=cv2.INTER_AREA)
        return np.concatenate([frame[:SKY, self.column, None], lookout])

    def _scan(self, part: Any) -> Map:
        """What has moved in this part of the frame, taken a retina's worth at a time."""
        before, now = (frame[part] for frame in self._frames)
        rows, columns = now.shape[:2]
        shape = -(-rows * columns // PIXELS), PIXELS, 1, *now.shape[2:]
        maps, self._wandered = [], True
        for past, present in zip(np.resize(before, shape), np.resize(now, shape), strict=True):
            self._motion.reset(past)
            maps.append(self._motion.see(present))
        return np.resize(maps, (rows, columns))

    def _pipe_columns(self, within: int) -> NDArray[np.intp]:
        """The columns that have moved, of so many at the right edge."""
        moved = self._scan(np.s_[:SKY:PIPE_ROW, -within:])
        return WIDTH - within + np.flatnonzero(moved.any(axis=0))

    def _find_bird(self) -> None:
        """It is what moves, and is not tall like a pipe."""
        moved = self._scan(np.s_[:SKY:BIRD_ROW, :-ENTRANCE])
        spans = len(moved) - moved[::-1].argmax(axis=0) - moved.argmax(axis=0)
        columns = np.flatnonzero(spans * BIRD_ROW <= 3 * BIRD_HEIGHT)  # a still one spans all
        if columns.size:
            self.columns = range(columns[0], columns[-1] + 1)

    def _move_pipes(self) -> None:
        """The first pipe's front edge, in two frames, gives the speed. Its back gives the width."""
        if not self._pipes:
            return
        first = self._pipes[0]
        if not self.scroll and (moved := self._pipe_columns(2 * MOST_SCROLL)).size:
            self.scroll = max(first.left - int(moved[0]), 0)
        for pipes in self._pipes:
            pipes.left -= self.scroll
        if first.left > WIDTH - ENTRANCE:
            return
        if not self.pipe_width and (moved := self._pipe_columns(ENTRANCE)).size:
            self.pipe_width = int(moved[-1]) + 1 - self.scroll - first.left
        if first.left + self.pipe_width <= self.columns.start:
            del self._pipes[0]

    def _watch_entrance(self, moved: Map) -> None:
        """A gap is the longest run of rows that stay silent while its pipes pass the lookout."""
        if not moved.any():
            return
        if not self._pipes or self._pipes[-1].left <= WIDTH - ENTRANCE:
            columns = self._pipe_columns(2 * MOST_SCROLL)
            self._pipes.append(_Pipes(int(columns.min(initial=WIDTH - 1)), moved.copy()))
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
        if self._pipes and self._pipes[0].left <= self.column + self.scroll:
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
