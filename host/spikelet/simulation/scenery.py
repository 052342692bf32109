"""What stands in a built-in drone world, for films and reports."""

from typing import Any

import numpy as np

from ..worlds.drone import window
from ..worlds.drone.course import CourseWorld
from ..worlds.drone.obstacle import ObstacleWorld

WALL_M = 1.0  # as much of a window's wall as is shown on each side


def from_above(world: Any) -> list[list[float]]:
    """Lines of [right, forward, right, forward], in metres."""
    lines: list[Any] = []
    if isinstance(world, CourseWorld):
        opening, frame = world._gate.opening[0] / 2, world._gate.frame[0] / 2
        for x, _, z in world.centres:
            lines += [(x + side * opening, z, x + side * frame, z) for side in (-1, 1)]
    elif isinstance(world, window.WindowWorld):
        opening, z = world._gate.opening[0] / 2, window.DISTANCE
        lines = [(side * opening, z, side * (opening + WALL_M), z) for side in (-1, 1)]
    elif isinstance(world, ObstacleWorld):
        corners = world.corners()[:, ::2]
        lines = [(*corners[i - 1], *corners[i]) for i in range(len(corners))]
    return [np.round(line, 3).tolist() for line in lines]
