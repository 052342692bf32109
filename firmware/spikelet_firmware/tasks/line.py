"""What any follower of a line needs: to tell the line from the floor, and to find it when lost.

All is in whole numbers, since a small robot makes each float in software and on the heap.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..robots.ev3.protocol import Ev3

    Wheels = tuple[float, float]

LEAST_CONTRAST = 15  # per cent of reflection
SEEN = 10  # per cent of the way from floor to line, above which the line is in sight
ALIKE = 7  # per cent of that way, within which readings count as the same
SEARCH_SPEED = 20  # at which the robot turns about 100 degrees a second on the spot
EDGE_SPEED = 10
GLANCE_MS, SETTLE_MS = 320, 200
PLAIN_MS = 280  # for which only a plain surface reads the same, and not the line's edge
PATCH_MS = 3000  # what looks like the line for so long is a patch, or another floor
RETRIES = 3  # losses in a row, each within a second, after which it starts from further on
AHEAD_MS = 700  # of the search's speed, from the wheels to the sensor
TRAIL = 128  # cycles


class Line:
    """A line that is darker than its floor or lighter, under one colour sensor ahead of the wheels.

    It is `lost` after `patience_ms` straight ahead at full speed without a sight of it: later at a
    lower speed, and sooner in a turn. Nothing here depends on which wheel is the left one.
    """

    def __init__(self, robot: "Ev3", cycle_ms: float, patience_ms: float = 720) -> None:
        self._robot, self._cycle_ms = robot, cycle_ms
        self._patience = int(100 * patience_ms / cycle_ms)
        self._plain, self._patch = int(PLAIN_MS / cycle_ms) + 2, int(PATCH_MS / cycle_ms) + 2
        self._floor_q8 = self._contrast_q8 = 0  # from floor to line; 0 until it is calibrated
        self._older = self._old = self._share = self._alike = 0  # and for how long it has been so
        self._trail = [(0, 0)] * TRAIL  # type: list[Wheels]
        self._cycles = self._seen_at = self._rolled = 0
        self._retries = 0
        self.away = 0  # per cent of its patience that is used up
        self.lost = False

    def see(self, reflection: float) -> int:
        """How much of the line is under the sensor: about 0 on the floor, and 100 on the line."""
        now_q8, floor, contrast = int(reflection * 256), self._floor_q8, self._contrast_q8
        steady = self._steady(now_q8)
        if not contrast:
            return 0
        share = 100 * (steady - floor) // contrast
        if -ALIKE < share - self._share < ALIKE:
            self._alike += 1
        else:
            self._share, self._alike = share, 0
        if share < -SEEN or share > 100 or self._alike >= self._plain:
            self._adapt(share, steady)
        if share <= SEEN:
            self.away = 100 * self._rolled // self._patience
            self.lost = self.lost or self.away >= 100
        else:
            self._seen_at = self._cycles
            if self._rolled:
                self._rolled = self.away = 0
        return 100 * (now_q8 - floor) // contrast

    def drive(self, left: float, right: float) -> None:
        """As the robot's own `drive`, but remembered. Call it once in each cycle."""
        self._robot.drive(left, right)
        self._trail[self._cycles % TRAIL] = left, right
        self._cycles += 1
        self._rolled += int(max(abs(left), abs(right)) + 3 * abs(left - right) // 4)

    def find(self, to_edge: bool = True) -> bool:
        """Go to the line, and then always to the same edge of it. False if the run ends first."""
        self._retries = self._retries + 1 if self._seen_at * self._cycle_ms < 1000 else 0
        found = self._contrast_q8 != 0 and self._until(self._way_back(), True)
        if (
            found and self._retries > RETRIES
        ):  # with its wheels over the line, it will face along it
            self._retries = self._cycles = 0
            self._until(self._hold(AHEAD_MS, SEARCH_SPEED, SEARCH_SPEED), None)
            found = self._until(self._way_back(), True)
        while found is not None and not found:
            found = self._calibrate() and self._until(self._way_back(), True)
        if found and to_edge:
            self._until(self._hold(3 * GLANCE_MS, EDGE_SPEED, -EDGE_SPEED), False)
            self._until(self._hold(SETTLE_MS, 0, 0), None)
        self._cycles = self._seen_at = self._rolled = self.away = 0
        self.lost = False
        return bool(found)

    def _steady(self, now_q8: int) -> int:
        """The median of the last three readings, which no single stray one moves."""
        older, old = self._older, self._old
        self._older, self._old = old, now_q8
        return max(min(older, old), min(max(older, old), now_q8))

    def _adapt(self, share: int, steady_q8: int) -> None:
        """Move the nearer level towards a reading that is beyond it, or is of a plain surface."""
        floor, line = self._floor_q8, self._floor_q8 + self._contrast_q8
        if share < 50:
            floor += (steady_q8 - floor) >> 2
        elif self._alike > self._patch:
            self._contrast_q8, self.lost = 0, True
            return
        elif share > 100:
            line += (steady_q8 - line) >> 2
        if abs(line - floor) >= LEAST_CONTRAST << 7:
            self._floor_q8, self._contrast_q8 = floor, line - floor
            self._share = 100 * (steady_q8 - floor) // (line - floor)

    def _until(self, way: "Iterator[Wheels]", on_line: "bool | None") -> "bool | None":
        """Drive until the sensor is on the line, or coming off it. None if the run has ended."""
        for wheels in way:
            self._robot.drive(wheels[0], wheels[1])
            if not self._robot.next_cycle():
                return None
            if (self.see(self._robot.reflection()) > (50 if on_line else 75)) is on_line:
                return True
        return False

    def _calibrate(self) -> "bool | None":
        """Search until the sensor has crossed a stripe. None if the run has ended.

        A stripe has the same floor on both sides, which the edge of a shadow has not.
        """
        robot, length = self._robot, max(6, int(3 * GLANCE_MS / self._cycle_ms))
        self._cycles = 0
        for ms, left, right in _search():
            seen = []
            for _ in self._hold(ms, left, right):
                robot.drive(left, right)
                if not robot.next_cycle():
                    return None
                self._trail[self._cycles % TRAIL] = left, right
                self._cycles += 1
                seen.append(self._steady(int(robot.reflection() * 256)))
                if len(seen) >= length and self._take_stripe(seen[-length:]):
                    self._seen_at = self._cycles - length
                    return True
                del seen[:-length]
        return False

    def _take_stripe(self, seen: "list[int]") -> bool:
        ordered = sorted(seen)
        floor = ordered[len(seen) // 2]
        line = ordered[0] if 2 * floor > ordered[0] + ordered[-1] else ordered[-1]
        contrast = abs(line - floor)
        if contrast < LEAST_CONTRAST << 8 or 3 * abs(seen[0] - floor) > contrast:
            return False
        if 3 * abs(seen[-1] - floor) > contrast:
            return False
        self._floor_q8, self._contrast_q8, self._alike = floor, line - floor, 0
        return True

    def _way_back(self) -> "Iterator[Wheels]":
        """Back along its own trail to where it saw the line, and then a glance to each side."""
        for cycle in range(self._cycles - 1, max(self._seen_at - 9, self._cycles - TRAIL, -1), -1):
            left, right = self._trail[cycle % TRAIL]
            yield -left, -right
        for glances, way in (1, 1), (2, -1), (3, 1), (5, -1), (8, 1):
            yield from self._hold(glances * GLANCE_MS, way * SEARCH_SPEED, -way * SEARCH_SPEED)

    def _hold(self, ms: float, left: float, right: float) -> "Iterator[Wheels]":
        return ((left, right) for _ in range(int(ms / self._cycle_ms) or 1))


def _search() -> "Iterator[tuple[int, int, int]]":
    """Ever wider sweeps, and then across the floor: how long, and the wheels' speeds."""
    speed = SEARCH_SPEED
    yield 2 * GLANCE_MS, speed, -speed
    yield 5 * GLANCE_MS, -speed, speed
    yield 14 * GLANCE_MS, speed, -speed
    while True:
        for seconds in 2, 3, 4, 6, 8:
            yield 1000 * seconds, 3 * speed // 2, 3 * speed // 2
            yield GLANCE_MS, -speed, -speed  # off any wall
            yield 4 * GLANCE_MS, speed, -speed
