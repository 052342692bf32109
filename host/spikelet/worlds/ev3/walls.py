"""Straight walls, which stop a round robot and which its distance sensor sees."""

import math
from collections.abc import Iterable, Sequence


class Walls:
    def __init__(self, ends: Iterable[Sequence[float]]) -> None:
        """Each wall is (x1, y1, x2, y2)."""
        self.ends = [[float(value) for value in wall] for wall in ends]
        self._walls = [(x, y, x2 - x, y2 - y) for x, y, x2, y2 in self.ends]

    def nearest(self, x: float, y: float) -> tuple[float, float, float]:
        """How far the nearest point of any wall is, and the way to it along x and y."""
        found = []
        for wall_x, wall_y, along_x, along_y in self._walls:
            share = (x - wall_x) * along_x + (y - wall_y) * along_y
            share = min(1.0, max(0.0, share / (along_x**2 + along_y**2 or 1)))
            to_x, to_y = wall_x + share * along_x - x, wall_y + share * along_y - y
            found.append((math.hypot(to_x, to_y), to_x, to_y))
        return min(found)

    def ahead(self, x: float, y: float, heading: float) -> float:
        """How far a ray goes before it meets a wall."""
        ray_x, ray_y, least = math.cos(heading), math.sin(heading), math.inf
        for wall_x, wall_y, along_x, along_y in self._walls:
            if across := ray_x * along_y - ray_y * along_x:
                far = ((wall_x - x) * along_y - (wall_y - y) * along_x) / across
                share = ((wall_x - x) * ray_y - (wall_y - y) * ray_x) / across
                if 0 <= far < least and 0 <= share <= 1:
                    least = far
        return least
