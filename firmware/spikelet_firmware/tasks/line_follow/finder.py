"""Measures black and white, and finds the line. It works alike with the wheels swapped."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from ...robots.ev3.protocol import Ev3

    Wheels = tuple[float, float]

LEAST_CONTRAST = 15  # per cent of reflection
SEARCH_SPEED = 20  # at which the robot turns about 100 degrees a second on the spot
GLANCE_MS = 320


class Finder:
    """`black` and `white` are the least and the most reflection seen while searching."""

    def __init__(self, robot: "Ev3", cycle_ms: float) -> None:
        self._robot, self._cycle_ms = robot, cycle_ms
        self.black, self.white = 100.0, 0.0

    def calibrate(self) -> bool:
        """Glance to both sides, and go to the line. False if the run ends first.

        It does so twice, because a first sight of the line may be only of its grey edge.
        """
        return self._glance() and self.find([]) and self._glance() and self.find([])

    def _glance(self) -> bool:
        for ms, way in (GLANCE_MS, 1), (2 * GLANCE_MS, -1):
            for wheels in self._spin(ms, way):
                if self._drive(wheels) is None:
                    return False
        return True

    def find(self, trail: "list[Wheels]") -> bool:
        """Search until the sensor is on the line. `trail` is each cycle's drive since it left."""
        for wheels in self._search(trail):
            seen = self._drive(wheels)
            if seen is None:
                break
            if self.white - self.black >= LEAST_CONTRAST and 2 * seen < self.black + self.white:
                return True
        return False

    def _drive(self, wheels: "Wheels") -> "float | None":
        self._robot.drive(*wheels)
        if not self._robot.next_cycle():
            return None
        seen = self._robot.reflection()
        self.black, self.white = min(self.black, seen), max(self.white, seen)
        return seen

    def _search(self, trail: "list[Wheels]") -> "Iterator[Wheels]":
        """Back along the trail, then ever wider sweeps, and then across the floor."""
        for left, right in reversed(trail):
            yield -left / 2, -right / 2
            yield -left / 2, -right / 2
        way = -1
        for glances in 1, 2, 3, 5, 10:
            way = -way
            yield from self._spin(glances * GLANCE_MS, way)
        while True:
            for seconds in 1, 2, 3, 4, 6, 8:
                yield from self._hold(1000 * seconds, SEARCH_SPEED * 1.5, SEARCH_SPEED * 1.5)
                yield from self._hold(GLANCE_MS, -SEARCH_SPEED, -SEARCH_SPEED)  # off any wall
                yield from self._spin(4 * GLANCE_MS, 1)

    def _spin(self, ms: float, way: int) -> "Iterator[Wheels]":
        return self._hold(ms, way * SEARCH_SPEED, -way * SEARCH_SPEED)

    def _hold(self, ms: float, left: float, right: float) -> "Iterator[Wheels]":
        return ((left, right) for _ in range(int(ms / self._cycle_ms)))
