"""A two-wheeled EV3 on a floor with walls: a world that a project can use as it is.

Places are in centimetres from the floor's bottom left corner. A heading is anticlockwise from x.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from functools import partial
from random import Random
from typing import Any

from spikelet_firmware.robots.ev3 import checks, colour
from spikelet_firmware.tasks.settings import above, between, one_of, ranges
from spikelet_shared.errors import SpikeletError

from .floor import load
from .laps import Laps
from .motor import LAG_MS
from .robot import Readings, SimulatedEv3
from .walls import Walls

# The sizes of the driving base in LEGO's education kit, roughly.
WHEEL_CM, AXLE_CM, EYE_AHEAD_CM, RADIUS_CM = 5.6, 12.0, 7.0, 8.0
MARGIN_CM = 25  # between the picture and the room's walls
BUMPER_COS = 0.3  # the bumper feels walls up to 73 degrees from straight ahead
ROOM_LIGHT = 6
PRESS_S = 0.2
POSE_S = 0.2  # between places in the log
BEACON_HEADING, BEACON_CM = 25, 200  # the readings at the side, and at the end of its reach
WHOLE_LINE = 0.8  # of the length of a line that is no loop, which the axle never drives in full

Pose = tuple[float, float, float]
Varying = float | Sequence[float]  # a number, or [low, high] to draw one from in each episode


def _is_numbers(value: object, length: int) -> bool:
    number = between(-1e6, 1e6)[0]
    return isinstance(value, list | tuple) and len(value) == length and all(map(number, value))


def _is_press(press: Any) -> bool:
    pair = isinstance(press, list | tuple) and len(press) == 2
    return pair and _is_numbers(press[:1], 1) and press[1] in checks.BUTTONS


def _or_none(allowed: Any) -> Any:
    return lambda value: value is None or allowed[0](value), allowed[1]


def _or_range(allowed: Any) -> Any:
    def is_range(value: Any) -> bool:
        return _is_numbers(value, 2) and all(map(allowed[0], value)) and value[0] <= value[1]

    return lambda v: allowed[0](v) or is_range(v), allowed[1] + ", or [low, high] of such numbers"


class RoverWorld:
    """A `World` for `sim`. docs/reference/worlds.md describes its settings.

    A subclass may add to `readings` and `outcome`, and read `x`, `y`, `heading` and `time_s`,
    and call `move_beacon`.
    """

    VARYING = (  # the settings that may be [low, high]
        *("seconds", "lag_ms", "slip", "noise", "delay_ms"),
        *("brightness", "backlash_deg", "gyro_drift"),
    )

    @ranges(
        "world",
        width_cm=_or_none(between(10, 2000)),
        walls=(lambda v: all(_is_numbers(w, 4) for w in v), "a list of [x1, y1, x2, y2]"),
        start=_or_none((partial(_is_numbers, length=3), "[x, y, heading in degrees]")),
        seconds=_or_range(above(0)),
        colour_sensors=_or_none(
            (
                lambda v: (
                    isinstance(v, Mapping) and v and all(map(between(-30, 30)[0], v.values()))
                ),
                "up to 30 centimetres to the left by port, such as { 1 = 2, 4 = -2 }",
            )
        ),
        beacon=_or_none((partial(_is_numbers, length=2), "[x, y]")),
        presses=(
            lambda v: all(map(_is_press, v)),
            f"a list of [second, button], with buttons of {', '.join(checks.BUTTONS)}",
        ),
        swap_wheels_s=_or_none(between(0)),
        lag_ms=_or_range(between(0)),
        slip=_or_range(between(0, 0.5)),
        noise=_or_range(between(0)),
        delay_ms=_or_range(between(0, 10_000)),
        brightness=_or_range(between(0, 4)),
        backlash_deg=_or_range(between(0, 90)),
        gyro_drift=_or_range(between(-100, 100)),
        goal=_or_none(one_of("line", "no bump")),
    )
    def __init__(
        self,
        seed: int,
        floor: str = "peanut",
        width_cm: float | None = None,
        walls: Sequence[Sequence[float]] = (),
        start: Sequence[float] | None = None,
        seconds: Varying = 120,
        colour_sensors: Mapping[Any, float] | None = None,
        beacon: Sequence[float] | None = None,
        presses: Sequence[Sequence[Any]] = (),
        swap_wheels_s: float | None = None,
        lag_ms: Varying = LAG_MS,
        slip: Varying = 0.03,
        noise: Varying = 1,
        delay_ms: Varying = 20,
        brightness: Varying = 1,
        backlash_deg: Varying = 4,
        gyro_drift: Varying = 0,
        goal: str | None = None,
    ) -> None:
        self.rng = Random(seed)
        self._floor = load(floor, width_cm)
        low = -MARGIN_CM
        right, top = self._floor.width_cm + MARGIN_CM, self._floor.height_cm + MARGIN_CM
        corners = [(low, low), (right, low), (right, top), (low, top)]
        self._walls = Walls([*((*corners[i - 1], *corners[i]) for i in range(4)), *walls])
        self._room = low, right, top
        for x, y, x2, y2 in walls:  # its point nearest the origin, if it is level or upright
            self._check_place("walls", sorted((x, 0, x2))[1], sorted((y, 0, y2))[1])
        self._beacon: Sequence[float] | None = None
        if beacon:
            RoverWorld.move_beacon(self, *beacon)
        if start:
            self._check_place("start", *start[:2])
        if start and self._walls.nearest(start[0], start[1])[0] < RADIUS_CM:
            raise SpikeletError(f"world.start: in a wall; keep {RADIUS_CM:g} cm from each")
        self._eyes = {
            int(checks.sensor_port(port, "world.colour_sensors")[-1]): left_cm
            for port, left_cm in (colour_sensors or {}).items()
        }
        self._start, self._presses = start, presses
        self._goal = goal or ("line" if self._floor.line else "no bump")
        self._swap_s = math.inf if swap_wheels_s is None else swap_wheels_s
        given = seconds, lag_ms, slip, noise, delay_ms, brightness, backlash_deg, gyro_drift
        self._varying = dict(zip(RoverWorld.VARYING, given, strict=True))
        self._wear = [self.rng.random() for _ in checks.WHEELS]  # no two are alike
        self._palette = colour.Palette(colour.DEFAULTS)
        self._logged_picture = False
        self.time_s = 0.0  # through all episodes

    def start(self, episode: int) -> SimulatedEv3:
        self._draw_settings()
        self.x, self.y, self.heading = self._sensed = self._first_pose()
        self._poses = deque([self._sensed])  # the newest first, as far back as the delay
        self._began_s = self._logged_s = self.time_s
        self._steps = self._bumps = 0
        self._driven_cm = self._clear_cm = self._turning = 0.0
        self._angles = [0.0, 0.0]
        self._touching = self._bumper = False
        self._laps = self._floor.line and Laps(self._floor.line)
        self.robot = SimulatedEv3(self._step)
        self.robot._kit.lag_ms = self._lag_ms
        self._sensors = self._fit_sensors()
        self.robot._readings = self.readings()  # a real robot can read before its first cycle
        return self.robot

    def readings(self) -> Readings:
        """What the sensors read in this cycle, as `SimulatedEv3` takes it."""
        return self._sensors

    def outcome(self) -> dict[str, Any]:
        """`success_is` says what `success` means here. Settings that vary have their values."""
        line, laps = self._floor.line, self._laps
        if self._goal == "no bump":
            success, meaning = not self._bumps, "no bump"
        elif line and laps and not line.hubs:
            success, meaning = laps.followed_cm > WHOLE_LINE * line.edge_cm / 2, "the whole line"
        else:
            success, meaning = bool(laps and laps.times_s), "a lap"
        return {
            "success": success,
            "success_is": meaning,
            "line": "none found" if not line else "closed" if line.hubs else "open",
            "steps": self._steps,
            "bumps": self._bumps,
            "driven_m": round(self._driven_cm / 100, 2),
            **(laps.outcome() if laps else {}),
            **self._drawn,
        }

    def move_beacon(self, x: float, y: float) -> None:
        """Put the infrared beacon at this place."""
        self._check_place("beacon", x, y)
        self._beacon = x, y

    def _check_place(self, setting: str, x: float, y: float) -> None:
        low, right, top = self._room
        if not (low <= x <= right and low <= y <= top):
            raise SpikeletError(
                f"world.{setting}: outside the room; x is from {low} to {right:g}, "
                f"and y from {low} to {top:g}"
            )

    def _draw_settings(self) -> None:
        self._drawn = {
            name: round(self.rng.uniform(*value), 3)
            for name, value in self._varying.items()
            if isinstance(value, Sequence)
        }
        now: dict[str, Any] = self._varying | self._drawn
        self._seconds, self._lag_ms, self._delay_ms = now["seconds"], now["lag_ms"], now["delay_ms"]
        self._slip, self._noise, self._brightness = now["slip"], now["noise"], now["brightness"]
        self._play_deg, self._gyro_drift = now["backlash_deg"] / 2, now["gyro_drift"]
        if "slip" in self._drawn:
            self._wear = [self.rng.random() for _ in checks.WHEELS]

    def _first_pose(self) -> Pose:
        """With the sensor on the line and facing either way along it, or else in the middle."""
        floor, rng = self._floor, self.rng
        if self._start:
            return self._start[0], self._start[1], math.radians(self._start[2])
        if floor.line is None:
            return floor.width_cm / 2, floor.height_cm / 2, rng.uniform(0, math.tau)
        x, y, heading = floor.line.along(rng.random())
        heading += rng.choice((0, math.pi)) + rng.uniform(-0.1, 0.1)
        return x - EYE_AHEAD_CM * math.cos(heading), y - EYE_AHEAD_CM * math.sin(heading), heading

    def _step(self) -> Readings | None:
        cycle_ms = self.robot._kit.cycle_ms
        if self._steps * cycle_ms >= self._seconds * 1000:
            return None
        if not self._steps or self.time_s - self._logged_s > POSE_S - 1e-6:
            self._log()
        self._steps += 1
        self.time_s = self._began_s + self._steps * cycle_ms / 1000
        self._move(cycle_ms)
        self._delay(self._delay_ms / cycle_ms)
        if self._laps:
            x, y = _eye(self.x, self.y, self.heading)
            self._laps.add(x, y, self.time_s - self._began_s, self._driven_cm)
        return self.readings()

    def _move(self, cycle_ms: float) -> None:
        left, right = self._rolled_cm(0, "left"), self._rolled_cm(1, "right")
        if self.time_s > self._swap_s:
            left, right = right, left
        turn, forward = (right - left) / AXLE_CM, (left + right) / 2
        self._turning = turn * 1000 / cycle_ms
        pieces = 1 + int(2 * abs(forward) / RADIUS_CM)  # so that it never jumps a wall
        for _ in range(pieces):
            self._advance(forward / pieces, turn / pieces)

    def _rolled_cm(self, index: int, wheel: str) -> float:
        """A wheel stands while its motor takes up the play in the gears. They start in mesh."""
        kit, play = self.robot._kit, self._play_deg
        angle = kit.motors[kit.wheels[wheel]].angle
        if angle and not self._angles[index]:
            self._angles[index] = -math.copysign(play, angle)
        ahead = angle - self._angles[index]
        degrees = ahead - play if ahead > play else ahead + play if ahead < -play else 0
        self._angles[index] += degrees
        grip = 1 - self._slip * self._wear[index] - 2 * self._slip * self.rng.random()
        return degrees * (math.pi * WHEEL_CM / 360) * grip if grip > 0 else 0

    def _advance(self, forward: float, turn: float) -> None:
        """Against a wall it slides along, and its wheels spin."""
        x, y = self.x, self.y
        self.x += forward * math.cos(self.heading + turn / 2)
        self.y += forward * math.sin(self.heading + turn / 2)
        self.heading += turn
        self._clear_cm -= abs(forward)
        if self._clear_cm <= 0:  # otherwise no wall can be in reach yet
            far, to_x, to_y = self._walls.nearest(self.x, self.y)
            self._clear_cm = far - RADIUS_CM - 0.1
            touching = self._clear_cm <= 0
            self._bumps += touching and not self._touching
            ahead = to_x * math.cos(self.heading) + to_y * math.sin(self.heading)
            self._touching, self._bumper = touching, touching and ahead > BUMPER_COS * far
            for _ in range(3):  # out of one wall may be into another
                if 0 < far < RADIUS_CM - 1e-6:
                    self.x -= to_x * (RADIUS_CM / far - 1)
                    self.y -= to_y * (RADIUS_CM / far - 1)
                    far, to_x, to_y = self._walls.nearest(self.x, self.y)
        self._driven_cm += math.hypot(self.x - x, self.y - y)

    def _delay(self, cycles: float) -> None:
        poses = self._poses
        poses.appendleft((self.x, self.y, self.heading))
        if len(poses) > cycles + 2:
            poses.pop()
        (x, y, heading), old, part = poses[-2], poses[-1], cycles % 1
        self._sensed = (
            x + (old[0] - x) * part,
            y + (old[1] - y) * part,
            heading + (old[2] - heading) * part,
        )

    def _log(self) -> None:
        """A "floor" note opens each episode's "pose" notes. Only the first has the picture."""
        floor, note = self._floor, self.robot._kit.note
        if not self._steps:
            picture = {} if self._logged_picture else {"png": floor.png()}
            note(
                "floor",
                size_cm=[floor.width_cm, floor.height_cm],
                walls=self._walls.ends,
                **picture,
            )
        self._logged_picture, self._logged_s = True, self.time_s
        place = {"x_cm": round(self.x, 1), "y_cm": round(self.y, 1)}
        note(
            "pose", t=round(self.time_s, 3), **place, heading_deg=round(math.degrees(self.heading))
        )

    def _fit_sensors(self) -> Readings:
        sensors: Readings = {
            "light": lambda: self._noisy(ROOM_LIGHT * self._brightness, 0.5, 100),
            "touch": lambda: self._bumper,
            "distance": self._distance,
            "gyro_angle": lambda: round(
                self._gyro_drift * self.time_s - math.degrees(self._sensed[2])
            ),
            "gyro_rate": lambda: round(
                self._gyro_drift - math.degrees(self._turning) + self.rng.gauss(0, self._noise)
            ),
            "beacon": self._find_beacon,
            "remote": (),
            "buttons": self._presses and self._buttons,
        }
        eyes = {"reflection": self._reflection, "rgb": self._rgb, "colour": self._colour}
        for name, read in eyes.items():
            ported: Readings = {
                (name, port): partial(read, left) for port, left in self._eyes.items()
            }
            sensors |= ported or {name: partial(read, 0)}
        return sensors

    def _buttons(self) -> list[str]:
        return [button for at, button in self._presses if 0 <= self.time_s - at < PRESS_S]

    def _noisy(self, value: float, deviation: float, most: int) -> int:
        return max(0, min(round(value + self.rng.gauss(0, deviation * self._noise)), most))

    def _reflection(self, left_cm: float) -> int:
        reflected = self._floor.reflected(*_eye(*self._sensed, left_cm))
        return self._noisy(self._brightness * reflected, 1, 100)

    def _rgb(self, left_cm: float) -> list[int]:
        x, y = _eye(*self._sensed, left_cm)
        raw = [self._floor.raw(x, y, channel) for channel in range(3)]
        return [self._noisy(self._brightness * value, 2, 1020) for value in raw]

    def _colour(self, left_cm: float) -> str | None:
        return self._palette.name(self._rgb(left_cm))

    def _distance(self) -> float:
        """From the front of the robot, as the ultrasonic sensor gives it: 3 to 255."""
        return max(
            3.0, self._noisy(10 * (self._walls.ahead(*self._sensed) - RADIUS_CM), 5, 2550) / 10
        )

    def _find_beacon(self) -> tuple[int, int] | None:
        if not self._beacon:
            return None
        x, y, heading = self._sensed
        far, way = (
            math.dist(self._beacon, (x, y)),
            math.atan2(self._beacon[1] - y, self._beacon[0] - x),
        )
        right = math.remainder(heading - way, math.tau) / (math.pi / 2)
        if abs(right) > 1 or far > min(BEACON_CM, self._walls.ahead(x, y, way)):
            return None
        return round(BEACON_HEADING * right), self._noisy(far, 2, BEACON_CM)


class LineWorld(RoverWorld):
    """The world of `line-follow`, in which a floor without a line is no success."""

    def __init__(self, seed: int, goal: str | None = "line", **settings: Any) -> None:
        super().__init__(seed, goal=goal, **settings)


def _eye(x: float, y: float, heading: float, left_cm: float = 0) -> tuple[float, float]:
    """The place under a colour sensor."""
    cos, sin = math.cos(heading), math.sin(heading)
    return x + EYE_AHEAD_CM * cos - left_cm * sin, y + EYE_AHEAD_CM * sin + left_cm * cos
