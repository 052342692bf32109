"""The sensors and motors that a task has in use. Each is set up once, and outlasts a cable."""

from spikelet_shared.errors import SpikeletError

from . import checks, devices, sensors
from .clock import sleep_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .clock import Clock
    from .motors import Motor

RETRY_MS = 250
TOO_MANY_SWITCHES = 6
# Each of these takes a port first.
MOTOR_METHODS = ("motor", "move", "moving", "stalled", "motor_angle", "motor_speed")


def motors_needed(uses: "Any") -> "list[Any]":
    """The ports and wheels that a task's calls name."""
    ports = [port for method, port in uses if method in MOTOR_METHODS and port is not None]
    return ports + (["left", "right"] if any(method == "drive" for method, _ in uses) else [])


class Parts:
    """`sensors` and `motors` are keyed as the task names them, so one part may have two keys."""

    def __init__(self, session: "Any", settings: "dict[str, Any]", clock: "Clock") -> None:
        self.faults = devices.faults()
        self.sensors = {}  # type: dict[Any, sensors.Sensor]
        self.motors = {}  # type: dict[str, Motor]
        self.every_sensor = []  # type: list[sensors.Sensor]
        self.every_motor = []  # type: list[Motor]
        self.speaker = None  # type: Any
        self.unplugged = 0
        self.ended = False
        self._session, self._settings, self._clock = session, settings, clock
        self._ready = {}  # type: dict[Any, sensors.Sensor]
        self._ready_motors = {}  # type: dict[str, Motor]
        self._switches = 0
        devices.stop_motors()  # a killed program leaves them running

    def prepare(self, uses: "Any") -> None:
        """Set up what the task's source names, which takes too long once the robot moves.

        The call may never come, so a part that is missing is no error yet.
        """
        for job, port in sensors.needed(uses):
            try:
                others = self._ready.values()
                sensor = self._find(job, port, others)
                if all(other.port != sensor.port for other in others):
                    sensor.attach()
                    self._ready[(job, port) if port else job] = sensor
            except self.faults + (SpikeletError,):
                pass
        for name in motors_needed(uses):
            try:
                if name not in self._ready_motors:
                    motor = self._find_motor(name)
                    motor.attach()
                    self._ready_motors[name] = motor
            except self.faults + (SpikeletError,):
                pass

    def read(self, job: str, port: "Any", reading: "Any", *arguments: int) -> "Any":
        """The slow way to a `Sensor`'s `reading`: on first use, or once the quick way failed."""
        key = job if port is None else (job, port)
        sensor = self.sensors.get(key) or self._add(key, job, port)
        if not sensor.handles and not self.ended:
            self._switch_to(sensor)
        return self.surely(sensor, reading, sensor, *arguments)

    def motor(self, name: str) -> "Motor":
        if name not in self.motors:
            motor = self._ready_motors.get(name) or self._find_motor(name)
            if motor not in self.every_motor:
                self.every_motor.append(motor)
                if motor not in self._ready_motors.values():
                    self.surely(motor, motor.attach)
                    self._clock.restart()
            self.motors[name] = motor
        return self.motors[name]

    def surely(self, part: "Any", action: "Any", *arguments: "Any") -> "Any":
        """Do `action`, waiting out pulled cables. None if the run was stopped meanwhile."""
        while not self.ended:
            try:
                return action(*arguments)
            except self.faults:
                self._wait_for(part)
        return None

    def close(self) -> None:
        self.ended = True
        devices.stop_motors()
        for sensor in self.every_sensor + list(self._ready.values()):
            sensor.detach()
        for motor in self.every_motor + list(self._ready_motors.values()):
            motor.detach()
        if self.speaker:
            self.speaker.close()
        self.speaker = None

    def _find(self, job: str, port: "Any", others: "Any") -> sensors.Sensor:
        named = None if port is None else checks.sensor_port(port, job)
        return sensors.find(job, named, self._settings, others)

    def _add(self, key: "Any", job: str, port: "Any") -> sensors.Sensor:
        sensor = self._ready.pop(key, None)
        if sensor is None:
            sensor = self._find(job, port, self.every_sensor)
            for other in self.every_sensor:
                if (other.job, other.port) == (job, sensor.port):
                    self.sensors[key] = other
                    return other
            self._switch_to(sensor)
            self._clock.restart()
        self.sensors[key] = sensor
        self.every_sensor.append(sensor)
        return sensor

    def _switch_to(self, sensor: sensors.Sensor) -> None:
        for key, other in list(self._ready.items()):
            if other.port == sensor.port:
                self._ready.pop(key).detach()
        for other in self.every_sensor:
            if other.port == sensor.port and other.handles:
                other.detach()
                self._switches += 1
                if self._switches == TOO_MANY_SWITCHES:
                    text = "{} and {} share {}, and each switch between them takes {} ms"
                    facts = other.job, sensor.job, sensor.port, sensors.SETTLE_MS
                    self._session.say(text.format(*facts))
        self.surely(sensor, sensor.attach)

    def _find_motor(self, name: str) -> "Motor":
        from .motors import choose

        return choose(name, self._settings, self.every_motor + list(self._ready_motors.values()))

    def _wait_for(self, part: "Any") -> None:
        devices.stop_motors()
        self.unplugged += 1
        self._session.say("The {} is unplugged: motors stopped until it is back".format(part.name))
        parts = [s for s in self.every_sensor if s.handles and s is not part]  # type: list[Any]
        parts += [motor for motor in self.every_motor if motor is not part] + [part]
        while self._session.keep_going():
            sleep_ms(RETRY_MS)
            if self.speaker:
                self.speaker.tend()
            try:
                for each in parts:  # no motor may start while another cable is out
                    each.attach()
                for each in self.every_motor:
                    each.resume()
            except self.faults:
                devices.stop_motors()
                if each is not part:
                    part = each
                    self._session.say("The {} is unplugged".format(part.name))
                continue
            self._session.say("The {} is back".format(part.name))
            self._clock.restart()
            return
        self.ended = True
