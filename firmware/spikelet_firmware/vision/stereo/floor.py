"""Finds the floor in a disparity map: a plane that a drone could be flying level above."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .disparity import Disparity

LEAST_AREA = 0.04  # of the image's
LEAST_SLOPE = 0.01  # disparity gained per row: the baseline over the camera's height
TOLERANCE = 0.12  # of the floor's disparity, plus a pixel; SGBM makes steps of a slope
HIGHEST_HORIZON = -0.1  # in image heights from the top; a board that leans back has it far higher


class Floor(NamedTuple):
    """Its disparity is `across * x + down * y + offset`."""

    across: float
    down: float
    offset: float

    def horizon(self, width: int) -> float:
        """The row, in the middle of the image, that level flight heads for."""
        return -(self.offset + self.across * width / 2) / self.down

    def disparity(self, shape: tuple[int, ...]) -> Disparity:
        y, x = np.indices(shape, np.float32)
        return np.asarray(self.across * x + self.down * y + self.offset, np.float32)


def find_floor(disparity: Disparity) -> Floor | None:
    """RANSAC, for a possible floor that has little beneath it."""
    rows, columns = np.nonzero(np.isfinite(disparity))
    low = np.flatnonzero(rows > len(disparity) / 2)
    if len(low) < LEAST_AREA * disparity.size:
        return None
    rng = np.random.default_rng(0)  # the same frames must give the same answer
    sample = rng.choice(low, 400)
    points = np.stack([columns[sample], rows[sample], np.ones(len(sample))], axis=1)
    values = disparity[rows[sample], columns[sample]]
    triples = rng.integers(len(sample), size=(200, 3))
    triples = triples[np.abs(np.linalg.det(points[triples])) > 1]
    planes = np.linalg.solve(points[triples], values[triples, None])[..., 0]
    planes = planes[_possible(planes, disparity.shape)]
    above = (values - planes @ points.T) / (TOLERANCE * values + 1)
    on = np.abs(above) < 0.5
    support = np.sum(on * (1 - 2 * np.abs(above)) - (above < -1), axis=1)
    if support.max(initial=0) / len(sample) * len(low) < LEAST_AREA * disparity.size:
        return None
    best = on[support.argmax()]
    plane = np.linalg.lstsq(points[best], values[best], rcond=None)[0]
    return Floor(*plane.tolist()) if _possible(plane, disparity.shape) else None


def _possible(planes: NDArray[np.float64], shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """It comes nearer down the image, is about level across it, and has its horizon in view."""
    across, down, offset = planes.T
    highest = across * shape[1] / 2 + down * HIGHEST_HORIZON * shape[0] + offset
    return np.asarray((down > np.maximum(LEAST_SLOPE, 3 * np.abs(across))) & (highest <= 0))
