"""Where the ground is. Levels are metres down from the estimator's origin, which never moves.

The autopilot's own heights count from home, which a ground station can move at any time.
"""

import math
from collections import deque

AGREEING_M = 0.3
BELOW_S = 0.5  # what a rangefinder sees for less, such as the bar of a gate, is not the ground


class Ground:
    """`level` is that of the place of arming if it is `known`, and until then the first home's."""

    def __init__(self) -> None:
        self.level = self.home = math.nan
        self.known = False
        self._flown = False
        self._below: deque[tuple[float, float]] = deque(maxlen=50)  # when, and the level

    def see_aircraft(self, level: float, armed: bool, landed: bool) -> None:
        """A landing with the motors still on does not move the place of arming."""
        self._flown = armed and (self._flown or not landed)
        if landed and not (self._flown and self.known) and math.isfinite(level):
            self.level, self.known = level, True

    def see_home(self, level: float) -> None:
        """For a program that starts in the air. The origin is where the autopilot was switched
        on, and home is where it armed unless it was moved. If they agree, neither is wrong."""
        self.home = level
        if not self.known and abs(level) <= AGREEING_M:
            self.level, self.known = level, True
        elif math.isnan(self.level):
            self.level = level

    def see_below(self, level: float, now: float) -> None:
        if math.isfinite(level):
            self._below.append((now, level))

    def below(self, now: float) -> float:
        """The lowest level that a rangefinder has lately seen."""
        lately = (level for at, level in self._below.copy() if now - at < BELOW_S)
        return max(lately, default=math.inf)
