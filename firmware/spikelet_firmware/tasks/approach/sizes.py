"""The sizes of the gate, the drone and the camera's view, and whether the drone fits."""

from collections.abc import Mapping
from math import hypot, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spikelet_shared.errors import SpikeletError

from ...vision.gate.round import Round
from ..settings import above, between


class Sizes(NamedTuple):
    """The gate's are those of its opening. `view_deg` is the camera's, from left to right."""

    gate_width_m: float = 1.0  # or a round one's diameter
    gate_height_m: float = 0.8
    drone_width_m: float = 0.4
    drone_height_m: float = 0.15
    view_deg: float = 70.0

    def between_corners(self, is_round: bool) -> "Sizes":
        """A round gate's corners are those of the square inside it."""
        side = self.gate_width_m / sqrt(2)
        return self._replace(gate_width_m=side, gate_height_m=side) if is_round else self


SIZES = Sizes()
SIGHT_RANGES = dict(drone_width_m=above(0), drone_height_m=above(0), view_deg=between(10, 160))
SIZE_RANGES = dict(SIGHT_RANGES, gate_width_m=above(0), gate_height_m=above(0))


def fits(reach: ArrayLike, corners: ArrayLike, is_round: bool) -> NDArray[np.bool_]:
    """Whether what reaches so far sideways and up from an opening's middle is inside it.

    `corners` is the width and height between the opening's corners.
    """
    shares = np.abs(reach) / np.divide(corners, 2)
    return np.asarray((shares**2).sum(axis=-1) <= 2 if is_round else (shares <= 1).all(axis=-1))


def check(
    gate_width_m: float,
    gate_height_m: float,
    drone_width_m: float,
    drone_height_m: float,
    gate: Mapping[str, Any] | None = None,
) -> None:
    """That the drone fits. A task's `check` sees its settings before they are deployed."""
    sides = [
        ("width", gate_width_m, drone_width_m, ""),
        ("height", gate_height_m, drone_height_m, ""),
    ]
    if gate and gate.get("kind") == Round.kind:
        across = round(hypot(drone_width_m, drone_height_m), 3)
        sides = [("width", gate_width_m, across, " from corner to corner")]
    for side, opening, drone, how in sides:
        if drone >= opening:
            raise SpikeletError(
                f"task.drone_{side}_m: a drone of {drone:g} m{how} does not fit an opening of "
                f"{opening:g} m; correct it, or task.gate_{side}_m"
            )
