"""The space round a drone, in metres: what its stereo camera shows there, and has shown.

Places are right, up and forward of the drone, and are carried along by its own moves.
"""

import numpy as np
from numpy.typing import NDArray

from .lane import CLEARANCE_M, Lane
from .obstacles import FAR, Survey
from .way import LEAST_MEASURED, heading_row

Places = NDArray[np.float64]

SIDE = 0.32  # of the view, at each border, which must be measured before a step that way
STRIDE = 3  # pixels from one sample to the next
FEWEST = 8  # samples that make a thing; fewer are false matches
REMEMBERED_M = 4.0


class Space:
    def __init__(self, lane: Lane) -> None:
        self.lane = lane
        self._half = np.array([lane.width_m, lane.height_m, lane.width_m]) / 2 + CLEARANCE_M
        self._places: Places = np.empty((0, 3))
        self._spread = np.ones(2)  # of the view: how far right and up it reaches per metre ahead
        self._measured: dict[tuple[int, int], bool] = {}  # each side of the view, as (right, up)

    def see(self, seen: Survey) -> None:
        """What is in view replaces what was known of that space. The rest is remembered."""
        height, width = seen.disparity.shape
        focal, heading = self.lane.focal * width, heading_row(seen) * height
        self._spread = np.array([width, height]) / 2 / focal
        sampled = seen.disparity[::STRIDE, :: -STRIDE if seen.eyes.swapped else STRIDE]
        rows, columns = np.nonzero(sampled > FAR * width)
        rays = np.c_[
            STRIDE * columns - width / 2, heading - STRIDE * rows, np.full(len(rows), focal)
        ]
        places = rays * self.lane.baseline_m / sampled[rows, columns, None]
        places[:, 0] -= self.lane.baseline_m / 2  # the left eye's place
        old = self._places
        out_of_view = (np.abs(old[:, :2]) > self._spread * old[:, 2:]).any(axis=1)
        kept = out_of_view & (np.abs(old).max(axis=1, initial=0) < REMEMBERED_M)
        self._places = np.concatenate([old[kept], places])

        known = np.isfinite(seen.disparity) & (seen.problem is None)
        y, x = (round(SIDE * side) for side in known.shape)
        sides = {
            (-1, 0): known[y:-y, :x],
            (1, 0): known[y:-y, -x:],
            (0, 1): known[:y, x:-x],
            (0, -1): known[-y:, x:-x],
        }
        self._measured = {way: part.mean() >= LEAST_MEASURED for way, part in sides.items()}

    def move(self, forward: float = 0.0, right: float = 0.0, up: float = 0.0) -> None:
        self._places = self._places - (right, up, forward)

    def room_ahead(self) -> float:
        """How far it is to the first thing that the drone would touch, or to the end of sight."""
        within = (np.abs(self._places[:, :2]) < self._half[:2]).all(axis=1)
        ahead = np.sort(self._places[within & (self._places[:, 2] > 0), 2])
        return float(ahead[FEWEST - 1]) if len(ahead) >= FEWEST else self.lane.sight_m

    def allows(self, way: tuple[int, int], step_m: float) -> bool:
        """Whether a step that way, as (right, up), is into free space for all that can be known.

        The camera cannot see beside the drone. So nothing may be remembered there, and that side
        of the view must be measured and empty where the step's lane comes into it, since a wall,
        floor or ceiling there would reach back to the drone.
        """
        axis = way.index(0) ^ 1
        along, across = sum(way) * self._places[:, axis], self._places[:, 1 - axis]
        reach = step_m + self._half[axis]
        in_view = (reach + self.lane.baseline_m / 2) / self._spread[axis] + CLEARANCE_M
        lane = (along > self._half[axis] - CLEARANCE_M) & (along < reach)
        lane &= np.abs(across) < self._half[1 - axis]
        lane &= (self._places[:, 2] > -self._half[2]) & (self._places[:, 2] < in_view)
        return bool(self._measured.get(way) and lane.sum() < FEWEST)
