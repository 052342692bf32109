"""Times a rover's laps of the line on its floor. The task sees none of this."""

import math
from typing import Any

from .line import Line

LOST_CM = 4  # between the sensor and the line


class Laps:
    """A lap goes round each loop of the line, either way, and ends on passing where it began.

    Losing the line cancels the lap under way, and the next begins where the line is found.
    """

    def __init__(self, line: Line) -> None:
        self._line = line
        self.ends_s: list[float] = []
        self.times_s: list[float] = []
        self.lost = 0
        self._began: tuple[float, float, float] | None = None  # x, y and the time
        self._bearings: list[float] = []  # from each hub
        self._swept: list[float] = []  # round each
        self._apart = self._found_cm = self.followed_cm = 0.0

    def add(self, x: float, y: float, now_s: float, driven_cm: float) -> None:
        """Where the sensor is now, and how far the rover has come."""
        off_cm = self._line.away(x, y)
        if off_cm > LOST_CM:
            self.lost += self._began is not None
            self._began, self._found_cm = None, driven_cm
            return
        self.followed_cm = max(self.followed_cm, driven_cm - self._found_cm)
        if self._began:
            bearings, swept = self._bearings, self._swept
            for i, (hub_x, hub_y) in enumerate(self._line.hubs):
                bearing = math.atan2(y - hub_y, x - hub_x)
                swept[i] += math.remainder(bearing - bearings[i], math.tau)
                bearings[i] = bearing
            began_x, began_y, began_s = self._began
            before, self._apart = self._apart, math.hypot(x - began_x, y - began_y)
            passed = before <= self._apart < 2 * LOST_CM
            if passed and min(map(abs, swept), default=0) > 1.5 * math.pi:
                self.ends_s.append(round(now_s, 2))
                self.times_s.append(round(now_s - began_s, 2))
                self._began = None
        if not self._began and off_cm < LOST_CM / 2:
            self._began, self._swept = (x, y, now_s), [0.0] * len(self._line.hubs)
            self._bearings = [math.atan2(y - at_y, x - at_x) for at_x, at_y in self._line.hubs]

    def outcome(self) -> dict[str, Any]:
        return {
            "followed_m": round(self.followed_cm / 100, 2),
            "laps": len(self.times_s),
            "lap_s": self.times_s[-1] if self.times_s else None,
            "lost": self.lost,
            "lap_ends_s": self.ends_s,
            "lap_times_s": self.times_s,
        }
