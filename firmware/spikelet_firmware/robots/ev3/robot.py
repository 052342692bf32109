"""A LEGO EV3 running ev3dev. `protocol.py` says what each of its methods means.

A `session` has `net`, `data` (a folder), `uses`, `say(text)`, `busy()` and `keep_going()`.
"""

from . import checks, devices, rig
from .clock import Clock
from .colour import load
from .parts import Parts
from .sensors import Sensor
from .settings import checked_settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .colour import Palette  # noqa: F401

__all__ = ["Ev3", "calibrate", "check_software", "checked_settings", "connect", "doctor"]

TIMING_MS = 4000  # between notes of the timing so far; each costs as much as a cycle


def connect(session: "Any", **settings: "Any") -> "Ev3":
    """The robot, given any of `settings.SETTINGS`."""
    robot = Ev3(session, checked_settings(settings))
    robot.prepare(session.uses)
    return robot


def calibrate(session: "Any", **settings: "Any") -> None:
    """Ask for each block in turn, and store its colour in `session.data`."""
    from . import calibration

    chosen = checked_settings(settings)
    chosen.update(cycles=None, cycle_ms=calibration.CYCLE_MS, carousel=None, reward_light=None)
    robot = Ev3(session, chosen)
    try:
        calibration.guide(session, robot, chosen["colours"])
    finally:
        robot.close()


def doctor(session: "Any", **settings: "Any") -> "list[tuple[bool, str, str]]":
    """(ok, what, cure) for the sensors, motors, battery and CPU load."""
    from .doctor import examine

    return examine(session, checked_settings(settings))


def check_software() -> None:
    """For the self-test, which needs no cable and may also run on a laptop."""
    if devices.on_brick():
        devices.library()


class Ev3:
    """If a cable comes out, the call that notices stops the motors and waits for it."""

    def __init__(self, session: "Any", settings: "dict[str, Any]") -> None:
        self._session = session
        self._cycle_ms = settings["cycle_ms"] or session.net.dt_ms
        self._clock = Clock(self._cycle_ms)
        self._parts = parts = Parts(session, settings, self._clock)
        self._sensors, self._motors = parts.sensors, parts.motors
        self._cycles, self._limit = 0, settings["cycles"]
        self._note_cycles = int(TIMING_MS / self._cycle_ms) + 1
        self._leds = self._buttons = None  # type: Any
        self._led = ""  # type: str | None
        self._line = None  # type: str | None
        self._palette = None  # type: Palette | None
        self._block = None  # type: str | None
        self._carousel = settings["carousel"]
        if self._carousel:
            parts.motor(self._carousel)
        self._link = settings["reward_light"] and rig.LightLink(settings["reward_light"])

    def prepare(self, uses: "Any") -> None:
        """Set up ahead what the task is known to call. The rest is set up at its first use."""
        self._parts.prepare(uses)
        methods = [method for method, _ in uses]
        if "colour" in methods:
            self._palette = load(self._session.data)
        if "leds" in methods:
            self._leds = devices.Leds()
        if "buttons" in methods or "beep" in methods:
            _panel()

    def next_cycle(self) -> bool:
        """Sleep until the next cycle. False when the task should end."""
        parts = self._parts
        if parts.ended or self._cycles == self._limit or not self._session.keep_going():
            return False
        self._clock.wait()
        self._cycles += 1
        for motor in parts.every_motor:
            try:
                motor.check()
            except parts.faults:
                parts.surely(motor, motor.check)
        if parts.speaker is not None:
            parts.speaker.tend()
        if self._carousel and rig.carousel_steps(self._cycles):
            self.move(self._carousel, rig.STEP_DEGREES, rig.STEP_SPEED)
        if not self._cycles % self._note_cycles and self._session.net:
            clock = self._clock
            self._session.net.note(
                "timing",
                cycles=self._cycles,
                overruns=clock.overruns,
                worst_ms=clock.worst_ms,
                ms=clock.age(),
            )
        return not parts.ended

    def colour(self, port: "int | None" = None) -> "str | None":
        if self._palette is None:
            self._palette = load(self._session.data)
        block = self._palette.name(self._read("colour", port, Sensor.values) or [0, 0, 0])
        if block is not self._block:  # MicroPython is slow to set an attribute
            self._block = block
        return block

    def rgb(self, port: "int | None" = None) -> "list[int]":
        return self._read("colour", port, Sensor.values) or [0, 0, 0]

    def light(self, port: "int | None" = None) -> float:
        return self._read("light", port, Sensor.scaled) or 0

    def reflection(self, port: "int | None" = None) -> float:
        return self._read("reflection", port, Sensor.scaled) or 0

    def touch(self, port: "int | None" = None) -> bool:
        return self._read("touch", port, Sensor.pressed) or False

    def distance(self, port: "int | None" = None) -> float:
        return self._read("distance", port, Sensor.scaled) or 0

    def gyro_angle(self, port: "int | None" = None) -> float:
        return self._read("gyro", port, Sensor.angle) or 0

    def gyro_rate(self, port: "int | None" = None) -> float:
        return self._read("gyro", port, Sensor.rate) or 0

    def zero_gyro(self, port: "int | None" = None) -> None:
        self._read("gyro", port, Sensor.zero)
        self._clock.restart()

    def beacon(self, channel: int = 1, port: "int | None" = None) -> "tuple[float, float] | None":
        return self._parts.read("beacon", port, Sensor.beacon, checks.channel(channel)) or None

    def remote(self, channel: int = 1, port: "int | None" = None) -> "tuple[str, ...]":
        return self._parts.read("remote", port, Sensor.keys, checks.channel(channel)) or ()

    def buttons(self) -> "tuple[str, ...]":
        if self._buttons is None:
            self._buttons = _panel().Buttons()
        return self._buttons.held()  # type: ignore[no-any-return]

    def leds(self, colour: "str | None") -> None:
        if colour == self._led:
            return
        if self._leds is None:
            self._leds = devices.Leds()
        self._leds.show(colour)
        self._led = colour
        if self._link and colour and self._block:
            self._link.tell(self._block, colour)

    def beep(self, hz: float = 500, ms: float = 100) -> None:
        if self._parts.speaker is None:
            self._parts.speaker = _panel().Speaker()
        self._parts.speaker.beep(*checks.tone(hz, ms))

    def show(self, text: object) -> None:
        if str(text) != self._line:
            self._line = str(text)
            print(self._line)  # brickrun puts standard output on the screen

    def drive(self, left: float, right: float) -> None:
        self.motor("left", left)
        self.motor("right", right)

    def motor(self, port: str, speed: float) -> None:
        motor = self._motors[port] if port in self._motors else self._parts.motor(port)
        speed = checks.per_cent(speed)
        if speed != motor.speed and not self._parts.ended:
            try:
                motor.run(speed)
            except self._parts.faults:
                self._parts.surely(motor, motor.run, speed)

    def move(self, port: str, degrees: float, speed: float = 50) -> None:
        motor = self._parts.motor(port)
        self._parts.surely(motor, motor.move, *checks.move(degrees, speed))

    def moving(self, port: str) -> bool:
        motor = self._parts.motor(port)
        return self._parts.surely(motor, motor.moving) or False

    def stalled(self, port: str) -> bool:
        motor = self._parts.motor(port)
        return self._parts.surely(motor, motor.stalled) or False

    def motor_angle(self, port: str) -> float:
        motor = self._parts.motor(port)
        return self._parts.surely(motor, motor.angle) or 0

    def motor_speed(self, port: str) -> float:
        motor = self._parts.motor(port)
        return self._parts.surely(motor, motor.measured_speed) or 0

    def status(self) -> "dict[str, Any]":
        return {
            "cycles": self._cycles,
            "overruns": self._clock.overruns,
            "worst_ms": self._clock.worst_ms,
            "unplugged": self._parts.unplugged,
            "ports": {sensor.job: sensor.port for sensor in self._parts.every_sensor},
        }

    def watched(self) -> "dict[str, Any]":
        """For `spikelet watch`, at the end of a cycle's work."""
        from .readings import outputs, readings

        facts = {"cycle_ms": self._cycle_ms, "work_ms": self._clock.spent()}  # type: dict[str, Any]
        facts["readings"] = readings(self._parts)
        if self._palette is not None:
            facts["readings"]["block"] = self._block
        facts["outputs"] = outputs(self._parts, self._led)
        return facts

    def close(self) -> None:
        """Stop the motors, and put the LEDs back as they were."""
        self._parts.close()
        for part in (self._leds, self._link, self._buttons):
            if part:
                part.close()
        self._leds = self._link = self._buttons = None

    def _read(self, job: str, port: "int | None", reading: "Any") -> "Any":
        """None only if the run was stopped while a cable was out."""
        key = job if port is None else (job, port)
        if key in self._sensors and self._sensors[key].handles:
            try:
                return reading(self._sensors[key])
            except self._parts.faults:
                pass
        return self._parts.read(job, port, reading)


def _panel() -> "Any":
    from . import panel

    return panel
