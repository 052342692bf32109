"""Times a rover's laps of the line on its floor. The task sees none of this."""

import math
from typing import Any

from .floor import Floor

LOST_CM = 4  # between the sensor and the line


class Laps:
    """A lap goes once round the loop, either way, and ends on passing the place where it began.

    Losing the line cancels the lap under way, and the next begins where the line is found.
    """

    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        self.ends_s: list[float] = []
        self.times_s: list[float] = []
        self.lost = 0
        self._began: tuple[float, float, float] | None = None  # x, y and the time
        self._bearing = self._swept = self._apart = 0.0
        self._found_cm = self._followed_cm = 0.0

    def add(self, x: float, y: float, now_s: float, driven_cm: float) -> None:
        """Where the sensor is now, and how far the rover has come."""
        off_cm, hub = self._floor.from_line(x, y), self._floor.hub
        if off_cm > LOST_CM:
            self.lost += self._began is not None
            self._began, self._found_cm = None, driven_cm
            return
        self._followed_cm = max(self._followed_cm, driven_cm - self._found_cm)
        bearing = math.atan2(y - hub[1], x - hub[0]) if hub else 0.0
        if self._began:
            self._swept += math.remainder(bearing - self._bearing, math.tau)
            before, self._apart = self._apart, math.dist(self._began[:2], (x, y))
            if abs(self._swept) > 1.5 * math.pi and before <= self._apart < 2 * LOST_CM:
                self.ends_s.append(round(now_s, 2))
                self.times_s.append(round(now_s - self._began[2], 2))
                self._began = None
        if not self._began and off_cm < LOST_CM / 2:
            self._began, self._swept = (x, y, now_s), 0.0
        self._bearing = bearing

    def outcome(self) -> dict[str, Any]:
        return {
            "followed_m": round(self._followed_cm / 100, 2),
            "laps": len(self.times_s),
            "lap_s": self.times_s[-1] if self.times_s else None,
            "lost": self.lost,
            "lap_ends_s": self.ends_s,
            "lap_times_s": self.times_s,
        }
