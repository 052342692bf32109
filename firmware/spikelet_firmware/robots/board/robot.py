"""A robot whose sensors and motors are the functions of the project's own board.py."""

from utime import sleep_ms, ticks_add, ticks_diff, ticks_ms, ticks_us

from spikelet_shared.errors import SpikeletError

from .guard import HAS_WATCHDOG, Guard

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def connect(session: "Any", **settings: "Any") -> "Board":
    """`settings` are whole, and have been checked on the host."""
    return Board(session, settings, check_software())


def check_software() -> "Any":
    """Imports board.py, which sets up its pins, and stops its motors."""
    pins = __import__("board")
    pins.stop()
    return pins


def doctor(session: "Any", **settings: "Any") -> "list[tuple[bool, str, str]]":
    """Reads each sensor that the task uses. No motor moves."""
    pins = check_software()
    guards = "a timer and the watchdog" if HAS_WATCHDOG else "a timer, but no watchdog"
    lines = [(True, "on a hang, the motors are stopped by " + guards, "")]
    for name, port in session.uses:
        try:
            value = getattr(pins, name)(*([] if port is None else [port]))
        except TypeError:  # it takes a value, and so is no sensor
            continue
        lines.append((True, "{}: {}".format(name, value), ""))
    return lines


def _per_cent(speed: float) -> float:
    """As on an EV3, NaN stops the motor."""
    return speed if -100 <= speed <= 100 else 100 if speed > 0 else -100 if speed < 0 else 0


class Board:
    """`drive` and `motor` are passed on with care; any other method is board.py's function."""

    def __init__(self, session: "Any", settings: "dict[str, Any]", pins: "Any") -> None:
        self._session, self._pins, self._limit = session, pins, settings["cycles"]
        self._cycle_us = int(1000 * (settings["cycle_ms"] or session.net.dt_ms))
        self._guard = Guard(self._cycle_us // 1000 + int(settings["hang_ms"]), self._hang)
        self._speeds = {}  # type: dict[Any, Any]  # by a motor's port; None has both wheels'
        self._readings = {}  # type: dict[str, Any]
        self._hung, self._began_us = False, 0
        self._cycles = self._overruns = self._hangs = self._worst_us = self._work_us = 0
        self.resume()

    def __getattr__(self, name: str) -> "Any":
        """Only the first use of each name comes here."""
        if not hasattr(self._pins, name):
            raise SpikeletError("board.py has no function {}(); add it".format(name))
        function, readings = getattr(self._pins, name), self._readings

        def remembered(*arguments: object, **keywords: object) -> "Any":
            readings[name] = value = function(*arguments, **keywords)
            return value

        setattr(self, name, remembered)
        return remembered

    def next_cycle(self) -> bool:
        """Sleep until the next cycle. False when the task should end."""
        self._guard.seen_ms, self._hung = ticks_ms(), False
        if self._cycles == self._limit or not self._session.keep_going():
            return False
        self._work_us = work_us = ticks_diff(ticks_us(), self._began_us) if self._cycles else 0
        if work_us > self._worst_us:
            self._worst_us = work_us
        if self._cycles and -1000 < work_us <= self._cycle_us:  # it may have woken a little early
            self._began_us = ticks_add(self._began_us, self._cycle_us)
            sleep_ms((self._cycle_us - work_us) // 1000)  # sleep_us would not let the guard look
        else:  # lost time is not made up by hurrying
            self._overruns += self._cycles > 0
            self._began_us = ticks_us()
        self._cycles += 1
        return True

    def drive(self, left: float, right: float) -> None:
        if not self._hung:
            self._speeds[None] = left, right = _per_cent(left), _per_cent(right)
            self._pins.drive(left, right)

    def motor(self, port: str, speed: float) -> None:
        if not self._hung:
            self._speeds[port] = speed = _per_cent(speed)
            self._pins.motor(port, speed)

    def stop(self) -> None:
        self._speeds.clear()
        self._pins.stop()

    def pause(self) -> None:
        """Stand still until `resume`, however long that takes."""
        self._pins.stop()
        self._guard.stop()

    close = pause

    def resume(self) -> None:
        self._guard.start()
        self._began_us = ticks_us()
        if None in self._speeds:
            self._pins.drive(*self._speeds[None])
        for port, speed in self._speeds.items():
            if port is not None:
                self._pins.motor(port, speed)

    def _hang(self) -> None:
        """Until the next cycle, the task can no longer move anything."""
        self._hangs += self._cycles > 0 and not self._hung  # a task may take its time to start
        self._hung = True
        self.stop()

    def status(self) -> "dict[str, Any]":
        facts = {"cycles": self._cycles, "overruns": self._overruns, "hangs": self._hangs}
        facts["worst_ms"] = self._worst_us // 1000
        return facts

    def watched(self) -> "dict[str, Any]":
        return {
            "cycle_ms": self._cycle_us / 1000,
            "work_ms": self._work_us // 1000,
            "readings": {name: v for name, v in self._readings.items() if v is not None},
            "outputs": {port or "wheels": speed for port, speed in self._speeds.items()},
        }
