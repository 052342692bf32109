"""Whether the camera's view is the one that the task was given, going by the drone's own moves.

A view that is set too wide makes a gate seem nearer than it is, so that it nears by less than the
drone flies. So does a gate that is larger than set, but that also seems to move less sideways.
"""

from math import atan, degrees, exp, log, radians, remainder, tan
from statistics import median

import numpy as np

from ...robots.drone.protocol import Telemetry
from ...robots.drone.vectors import as_seen
from ...vision.box import Image
from ...vision.gate.corners import side_lengths
from ...vision.gate.found import Corners
from .estimate import Floats

SPAN_M, SPAN_SHARE = (0.2, 0.6), 0.12  # of a move that tells anything, and of the distance
SLOWEST = 0.14  # m/s; the wind has too large a share in a slower move
ASIDE_M = 0.15
STEADY_DEG = 3.0  # of turning between two views that are compared
OFF, FAR_OFF = log(1.35), log(1.6)
OTHER_GATE = 0.1, 10  # beyond these ratios, the two views were not of one gate
ENOUGH_M = 0.45  # flown towards the gate or away from it

Sighting = tuple[Telemetry, Floats]  # the gate's apparent place: forward, right and up


def view_of(drone: object, view_deg: float) -> float:
    """A calibration's, or else the setting."""
    return getattr(drone, "view_deg", None) or view_deg


def wrong_view(view_deg: float, ratio: float, other: str) -> str:
    """Why a flight ends in which things seemed `ratio` times as far off as they were."""
    measured = degrees(2 * atan(tan(radians(view_deg) / 2) * ratio))
    return (
        f"the drone's own moves show a view of about {measured:.0f} degrees, not {view_deg:.0f}; "
        f"run `spikelet calibrate`, or correct task.view_deg, and check {other}"
    )


class ViewCheck:
    def __init__(self, view_deg: float, height_m: float) -> None:
        """`height_m` is that between the upper and the lower corners."""
        self._view_deg, self._height_m = view_deg, height_m
        self._anchor: Sighting | None = None
        self._errors: list[float] = []  # logarithms of the apparent over the true move ahead
        self._ahead_m = 0.0
        self._aside = np.zeros(2)  # sums of the true move times the apparent, and times itself

    def see(self, corners: Corners, image: Image, state: Telemetry) -> None:
        quad, (rows, columns) = np.array(corners, np.float32), image.shape[:2]
        focal, (x, y) = columns / 2 / tan(radians(self._view_deg) / 2), quad.mean(axis=0)
        scale = self._height_m / max(float(side_lengths(quad)[1::2].mean()), 1)
        now = state, scale * np.array([focal, x - columns / 2, rows / 2 - y])
        if self._anchor is None or self._compared(self._anchor, now):
            self._anchor = now

    @property
    def tried(self) -> bool:
        """Whether the drone has flown far enough for a wrong view to show."""
        return self._ahead_m >= ENOUGH_M

    @property
    def doubted(self) -> bool:
        """Whether the gate has neared by too much or too little, and not because of its size."""
        if not self._errors:
            return False
        error = median(self._errors)
        return abs(error) > FAR_OFF and abs(error - self._size_error()) > OFF

    def fault(self, patient: bool) -> str | None:
        """If `patient`, it waits for a move sideways, and for the last two ahead to agree."""
        if not self.doubted:
            return None
        error = median(self._errors)
        if patient and not (self._aside[1] and self.repeated):
            return None
        return wrong_view(self._view_deg, exp(error), "the gate's size")

    @property
    def repeated(self) -> bool:
        last = np.array(self._errors[-2:])
        return len(last) == 2 and bool((last * np.sign(median(self._errors)) > OFF).all())

    def _size_error(self) -> float:
        apparent, true = self._aside
        return log(apparent / true) if apparent > 0 else 0.0

    def _compared(self, then: Sighting, now: Sighting) -> bool:
        """False if it must wait for a longer move."""
        (start, before), (end, after) = then, now
        if abs(remainder(end.heading - start.heading, 360)) > STEADY_DEG:
            return True
        way = end.forward - start.forward, end.right - start.right, end.up - start.up
        forward, right, up = as_seen((way[0], way[1], 0.0), radians(end.heading))[:2] + way[2:]
        apparent, least_m = before - after, SLOWEST * (end.t - start.t)
        ahead = abs(forward) >= max(np.clip(SPAN_SHARE * after[0], *SPAN_M), least_m)
        if ahead:
            if not OTHER_GATE[0] < (ratio := apparent[0] / forward) < OTHER_GATE[1]:
                return True
            self._errors.append(log(ratio))
            self._ahead_m += abs(forward)
        elif abs(forward) > ASIDE_M:
            return abs(forward) < least_m
        aside = np.array([right, 0 if ahead else up])  # a pitched camera mixes up with forward
        if sideways := bool(np.hypot(*aside) >= max(ASIDE_M, least_m)):
            self._aside += aside @ apparent[1:], aside @ aside
        return ahead or sideways or max(abs(forward), *np.abs(aside)) < least_m
