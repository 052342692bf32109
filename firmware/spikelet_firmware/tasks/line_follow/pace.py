"""How fast to drive: a little faster for each second on the line, and slower after losing it."""

FIRST, MOST = 40, 220
RISE = 0.5  # a second
FIRST_RISE = 3.0  # until the first loss, so that a trained robot is soon up to speed
SETBACK, WARY_S = 6, 10
INNER = 0.15  # of the outer wheel's speed


class Pace:
    """Up to a `level` of 100 both wheels speed up. Beyond it only the inner one does, which makes
    the turns gentler, until they are too gentle for the track. `speed` is the outer wheel's most.
    """

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._wary_s, self._rise = 0, FIRST_RISE
        self._set(FIRST)

    def held(self) -> None:
        """The line has been held for another second."""
        if self._wary_s:
            self._wary_s -= 1
        else:
            self._set(min(self.level + self._rise, MOST))

    def lost(self) -> None:
        self._wary_s, self._rise = WARY_S, RISE
        self._set(max(FIRST, self.level - SETBACK))

    def _set(self, level: float) -> None:
        outer = min(level, 100)
        inner = INNER * outer + (level - outer) / 4
        outer, inner = round(outer * self._speed / 100), round(inner * self._speed / 100)
        self.level = level
        self.wheels = {"left": (inner, outer), "right": (outer, inner), None: (0, 0)}
