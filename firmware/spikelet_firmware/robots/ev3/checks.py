"""What a task may ask of an EV3. The real brick and the simulated one refuse the same things."""

from spikelet_shared.errors import SpikeletError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

LED_COLOURS = ("green", "orange", "red", None)
BUTTONS = ("up", "down", "left", "right", "enter")  # the back button ends the program
REMOTE_KEYS = ("red_up", "red_down", "blue_up", "blue_down", "beacon")
WHEELS = ("left", "right")
GIVE_UP_MS = 500  # a move ends when its motor has been stalled for so long
ZEROING_MS = 1000  # for which a gyro at rest is watched
NO_BEACON = (0, 200)  # dead ahead and at the end of its reach: how a sensor may say "not seen"


def _port(given: object, prefix: str, marks: str, where: str) -> str:
    for mark in marks:
        if str(given).lower() in (mark.lower(), prefix + mark.lower()):
            return prefix + mark
    raise SpikeletError('{}: no port "{}"; use one of {}'.format(where, given, ", ".join(marks)))


def sensor_port(given: object, where: str) -> str:
    """Make "in1" from 1 or "in1"."""
    return _port(given, "in", "1234", where)


def motor_port(given: object, where: str) -> str:
    """Make "outA" from "A" or "outA"."""
    return _port(given, "out", "ABCD", where)


def per_cent(speed: float) -> float:
    """A speed within -100 and 100. One that is NaN stops the motor."""
    try:
        if -100 <= speed <= 100:
            return speed
        return 100 if speed > 0 else -100 if speed < 0 else 0
    except TypeError:
        pass
    raise SpikeletError("a motor's speed must be a number, in per cent, not {!r}".format(speed))


def _within(value: "Any", least: int, most: int, what: str) -> int:
    if not (isinstance(value, (int, float)) and least <= value <= most):
        raise SpikeletError("{} must be from {} to {}, not {!r}".format(what, least, most, value))
    return round(value)


def move(degrees: float, speed: float) -> "tuple[int, float]":
    """Whole degrees, with the sign of the way to turn, and a speed above 0."""
    whole, speed = _within(degrees, -1000000, 1000000, "move: degrees"), per_cent(speed)
    if not speed:
        raise SpikeletError("move: at a speed of 0 it would never end")
    return (whole, speed) if speed > 0 else (-whole, -speed)


def tone(hz: float, ms: float) -> "tuple[int, int]":
    return _within(hz, 100, 10000, "beep: hz"), _within(ms, 1, 10000, "beep: ms")


def channel(given: "Any") -> int:
    if given not in (1, 2, 3, 4):
        raise SpikeletError("no infrared channel {!r}; use one of 1, 2, 3, 4".format(given))
    return int(given)


def led(colour: "str | None") -> "str | None":
    if colour not in LED_COLOURS:
        raise SpikeletError(
            "the LEDs cannot show {!r}; choose green, orange, red or None".format(colour)
        )
    return colour
