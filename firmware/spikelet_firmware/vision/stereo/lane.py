"""The space that a drone sweeps as it flies straight on, and where a stereo camera sees it."""

from math import radians, tan
from typing import NamedTuple

import numpy as np

from .disparity import Disparity
from .masks import Mask
from .obstacles import FAR

CLEARANCE_M = 0.15  # kept all round the drone


class Lane(NamedTuple):
    baseline_m: float
    view_deg: float
    width_m: float  # the drone's
    height_m: float
    length_m: float

    @property
    def focal(self) -> float:
        """In image widths."""
        return 0.5 / tan(radians(self.view_deg) / 2)

    @property
    def sight_m(self) -> float:
        """Nothing farther off is measured."""
        return self.focal * self.baseline_m / FAR

    def disparity(self, distance_m: float, width: int) -> float:
        return self.focal * width * self.baseline_m / min(distance_m, self.sight_m)

    def holds(self, disparity: Disparity, heading: float) -> Mask:
        """The pixels whose points are in it. It leads to the row `heading`, in image heights."""
        height, width = disparity.shape
        pixels_per_m = disparity / self.baseline_m
        aside = np.arange(width) - width / 2 - disparity / 2  # the left eye is off the middle
        below = np.arange(height)[:, None] - heading * height
        return np.asarray(
            (disparity >= self.disparity(self.length_m, width))
            & (np.abs(aside) < (self.width_m / 2 + CLEARANCE_M) * pixels_per_m)
            & (np.abs(below) < (self.height_m / 2 + CLEARANCE_M) * pixels_per_m)
        )
