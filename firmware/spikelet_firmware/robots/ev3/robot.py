"""A LEGO EV3 running ev3dev. Speeds are in per cent, positive forwards.

A `session` has `net`, `data` (a folder), `say(text)` and `keep_going()`.
"""

from spikelet_shared.errors import SpikeletError

from . import devices, rig
from .clock import Clock, sleep_ms
from .colour import Palette, load  # noqa: F401

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

RETRY_MS = 250
TIMING_MS = 4000  # between notes of the timing so far; each costs as much as a cycle
SETTINGS = {
    "cycles": None,  # stop after so many
    "cycle_ms": None,  # the network's tick unless given
    "colour": None,  # these four are ports 1 to 4, found unless given
    "light": None,
    "touch": None,
    "distance": None,
    "left": None,  # the wheels' ports A to D: B and C, or else the only two motors
    "right": None,
    "carousel": None,  # the port of the motor that turns the blocks
    "reward_light": None,  # the address of the Pi that runs reward_light.py
    "colours": rig.COLOURS,  # the blocks to calibrate
}  # type: dict[str, Any]


def connect(session: "Any", **settings: "Any") -> "Ev3":
    """The robot, given any of `SETTINGS`. Each device is set up when the task first uses it."""
    return Ev3(session, checked_settings(settings))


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

    chosen = checked_settings(settings)
    return examine(session.data, {j: chosen[j] for j in devices.JOBS if chosen[j]})


def checked_settings(settings: "dict[str, Any]") -> "dict[str, Any]":
    chosen = dict(SETTINGS)
    for key, value in settings.items():
        where = "robot." + key
        if key not in SETTINGS:
            known = ", ".join(sorted(SETTINGS))
            raise SpikeletError("{}: no such setting; there are {}".format(where, known))
        if value is None or value is False:
            continue
        if key in devices.JOBS:
            value = devices.port_name(value, "in", where)
        elif key in ("left", "right", "carousel"):
            value = devices.port_name(value, "out", where)
        elif key in ("cycles", "cycle_ms") and not (isinstance(value, (int, float)) and value > 0):
            raise SpikeletError("{}: must be a number above 0, not {!r}".format(where, value))
        elif key == "cycles" and value % 1:  # the count would never reach it
            raise SpikeletError("{}: must be a whole number, not {!r}".format(where, value))
        elif key == "colours" and not (
            isinstance(value, (list, tuple)) and value and all(str(c).isalpha() for c in value)
        ):
            raise SpikeletError(where + ": must be a list of one-word names")
        chosen[key] = value
    ports = [chosen[k] for k in list(devices.JOBS) + ["left", "right", "carousel"] if chosen[k]]
    if len(set(ports)) < len(ports):
        raise SpikeletError("robot: two settings name one port; give each its own")
    return chosen


class Ev3:
    """If a cable comes out, the call that notices stops the motors and waits for it."""

    def __init__(self, session: "Any", settings: "dict[str, Any]") -> None:
        self._faults = devices.faults()
        self._session, self._settings = session, settings
        cycle_ms = settings["cycle_ms"] or session.net.dt_ms
        self._clock = Clock(cycle_ms)
        self._cycles, self._limit = 0, settings["cycles"]
        self._note_cycles = int(TIMING_MS / cycle_ms) + 1
        self._unplugged = 0
        self._ended = False
        self._sensors = {}  # type: dict[str, devices.Sensor]
        self._motors = {}  # type: dict[str, devices.Motor]
        self._wheels = []  # type: list[str]
        self._leds = None  # type: devices.Leds | None
        self._led = ""  # type: str | None
        self._palette = None  # type: Palette | None
        self._block = None  # type: str | None
        devices.stop_motors()  # a killed program leaves them running
        self._carousel = settings["carousel"] and self._motor(settings["carousel"])
        self._link = settings["reward_light"] and rig.LightLink(settings["reward_light"])

    def next_cycle(self) -> bool:
        """Sleep until the next cycle. False when the task should end."""
        if self._ended or self._cycles == self._limit or not self._session.keep_going():
            return False
        self._clock.wait()
        self._cycles += 1
        if self._motors:
            for motor in self._motors.values():
                self._surely(motor, motor.check)
        if self._carousel and rig.carousel_steps(self._cycles):
            turn = self._carousel.turn
            self._surely(self._carousel, turn, rig.STEP_DEGREES, rig.STEP_SPEED)
        if not self._cycles % self._note_cycles and self._session.net:
            clock = self._clock
            self._session.net.note(
                "timing", cycles=self._cycles, overruns=clock.overruns, worst_ms=clock.worst_ms
            )
        return not self._ended

    def colour(self) -> "str | None":
        if self._palette is None:
            self._palette = load(self._session.data)
        block = self._palette.name(self._read("colour"))
        if block is not self._block:  # MicroPython is slow to set an attribute
            self._block = block
        return block

    def rgb(self) -> "list[int]":
        """The colour sensor's raw red, green and blue, each 0 to 1020."""
        return self._read("colour")

    def light(self) -> float:
        """Ambient light, in per cent."""
        return self._read("light")[0] * self._sensors["light"].scale

    def touch(self) -> bool:
        return self._read("touch")[0] != 0

    def distance(self) -> float:
        """In cm. From an infrared sensor it is rough, and at most 70."""
        return self._read("distance")[0] * self._sensors["distance"].scale

    def leds(self, colour: "str | None") -> None:
        if colour == self._led:
            return
        if not self._leds:
            self._leds = devices.Leds()
        self._leds.show(colour)
        self._led = colour
        if self._link and colour and self._block:
            self._link.tell(self._block, colour)

    def drive(self, left: float, right: float) -> None:
        if not self._wheels:
            self._wheels = self._find_wheels()
        self.motor(self._wheels[0], left)
        self.motor(self._wheels[1], right)

    def motor(self, port: str, speed: float) -> None:
        motor = self._motors.get(port) or self._motor(devices.port_name(port, "out", "motor"))
        speed = max(-100, min(speed, 100)) if speed == speed else 0
        if speed != motor.speed:
            motor.speed = speed
            self._surely(motor, motor.run, speed)

    def status(self) -> "dict[str, Any]":
        return {
            "cycles": self._cycles,
            "overruns": self._clock.overruns,
            "worst_ms": self._clock.worst_ms,
            "unplugged": self._unplugged,
            "ports": {job: sensor.port for job, sensor in self._sensors.items()},
        }

    def close(self) -> None:
        """Stop the motors, and put the LEDs back as they were."""
        self._ended = True
        devices.stop_motors()
        for part in self._parts():
            part.detach()
        if self._leds:
            self._leds.close()
        if self._link:
            self._link.close()
        self._leds = self._link = None

    def _parts(self) -> "list[Any]":
        parts = list(self._sensors.values())  # type: list[Any]
        return parts + list(self._motors.values())

    def _read(self, job: str) -> "list[int]":
        sensor = self._sensors[job] if job in self._sensors else self._sensor(job)
        try:
            return sensor.read() or [0, 0, 0]
        except self._faults:
            return self._surely(sensor, sensor.read) or [0, 0, 0]

    def _sensor(self, job: str) -> devices.Sensor:
        taken = [self._settings[other] for other in devices.JOBS]
        taken += [sensor.port for sensor in self._sensors.values()]
        port = devices.find_sensor(job, self._settings[job], taken)
        sensor = self._sensors[job] = devices.Sensor(job, port)
        self._surely(sensor, sensor.attach)
        self._clock.restart()
        return sensor

    def _motor(self, port: str) -> devices.Motor:
        if port not in self._motors:
            if port not in devices.plugged(devices.MOTORS):
                raise SpikeletError("no motor on {}: plug one in".format(port))
            motor = self._motors[port] = devices.Motor(port)
            self._surely(motor, motor.attach)
        return self._motors[port]

    def _find_wheels(self) -> "list[str]":
        named = [self._settings["left"], self._settings["right"]]
        taken = named + [self._settings["carousel"]]
        free = sorted(port for port in devices.plugged(devices.MOTORS) if port not in taken)
        if len(free) > named.count(None):
            free = [port for port in free if port in ("outB", "outC")]
        if len(free) < named.count(None):
            raise SpikeletError(
                "drive: plug the wheels into B and C, or set robot.left and robot.right"
            )
        return [port or free.pop(0) for port in named]

    def _surely(self, part: "Any", action: "Any", *arguments: "Any") -> "Any":
        """Do `action`, waiting out pulled cables. None if the run was stopped meanwhile."""
        while not self._ended:
            try:
                return action(*arguments)
            except self._faults:
                self._wait_for(part)
        return None

    def _wait_for(self, part: "Any") -> None:
        devices.stop_motors()
        self._unplugged += 1
        self._session.say("The {} is unplugged: motors stopped until it is back".format(part.name))
        while self._session.keep_going():
            sleep_ms(RETRY_MS)
            try:
                for each in self._parts():  # no motor may start while another cable is out
                    each.attach()
                for motor in self._motors.values():
                    motor.run(motor.speed)
            except self._faults:
                devices.stop_motors()
                if each is not part:
                    part = each
                    self._session.say("The {} is unplugged".format(part.name))
                continue
            self._session.say("The {} is back".format(part.name))
            self._clock.restart()
            return
        self._ended = True
