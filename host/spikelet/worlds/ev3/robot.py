"""A simulated EV3, with the real one's methods."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

from spikelet_firmware.robots.ev3 import checks
from spikelet_firmware.robots.ev3.sensors import JOBS, METHODS
from spikelet_shared.errors import SpikeletError

from .motor import LAG_MS, STALL_MS, Motor

Readings = dict[Any, Any]
DEVICES = {  # the sensor that gives each reading
    **dict.fromkeys(("colour", "rgb", "reflection"), "colour"),
    **dict.fromkeys(("distance", "beacon", "remote"), "distance"),
    **dict.fromkeys(("gyro_angle", "gyro_rate"), "gyro"),
    **{"light": "light", "touch": "touch"},
}
MOST_GYRO_RATE = 440


class Kit:
    """What a simulated EV3 keeps to itself, apart from the names that its subclasses may use."""

    def __init__(self) -> None:
        self.cycle_ms, self.lag_ms = 40.0, float(LAG_MS)
        self.note: Callable[..., None] = lambda kind, **facts: None
        self.wheels = {"left": "outB", "right": "outC"}
        self.motors: defaultdict[str, Motor] = defaultdict(Motor)
        self.moves: dict[str, set[str]] = {}  # by port, the task's names for each motor on a move
        self.devices: dict[int, str] = {}  # what the task takes each sensor port to hold
        self.ports: dict[str, int] = {}  # where it takes the world's only one of a kind to be
        self.named: dict[str, int] = {}  # the ports that the settings give to sensors' jobs
        self.gyro_zeros: dict[Any, float] = {}
        self.gyro_drifts: dict[Any, float] = {}  # by port, in degrees a second
        self.time_s = 0.0

    def port(self, name: str) -> str:
        return self.wheels[name] if name in checks.WHEELS else checks.motor_port(name, "motor")


def connect(robot: object, settings: Mapping[str, Any], dt_ms: float, note: Any) -> None:
    """Give a world's robot its checked `[robot]` settings, the network's tick and the log."""
    if isinstance(robot, SimulatedEv3):
        kit = robot._kit
        kit.cycle_ms, kit.note = settings["cycle_ms"] or dt_ms, note
        kit.named = {job: int(settings[job][-1]) for job in JOBS if settings[job]}
        named = [settings[wheel] for wheel in checks.WHEELS]
        free = [port for port in ("outB", "outC") if port not in named]
        kit.wheels = {wheel: settings[wheel] or free.pop(0) for wheel in checks.WHEELS}


class SimulatedEv3:
    """`step` moves the world on by one cycle. It returns what the sensors then read, or None to
    end the episode.

    The readings are a dict by method, such as {"touch": False}. Two sensors of a kind have keys
    such as ("reflection", 1). A function in place of a value is called when the task reads it.
    Under "blocked" the world may list the motors that cannot turn in the next cycle.

    The world reads the task's commands from `led`, `wheels`, `motors`, `tone` and `screen`.
    """

    tone: tuple[int, int] | None = None  # the last beep's hz and ms
    screen: str | None = None  # the last line shown

    def __init__(self, step: Callable[[], Readings | None]) -> None:
        self._step = step
        self._readings: Readings | None = {}
        self.led: str | None = None
        self.wheels = (0.0, 0.0)
        self.motors: dict[str, float] = {}

    @cached_property
    def _kit(self) -> Kit:
        return Kit()

    def next_cycle(self) -> bool:
        kit = self._kit
        kit.time_s = round(kit.time_s + kit.cycle_ms / 1000, 9)
        blocked = self._readings and "blocked" in self._readings and self._read("blocked")
        for port, motor in kit.motors.items():
            if blocked and port in map(kit.port, blocked):
                motor.strain(kit.cycle_ms)
            else:
                motor.turn(kit.cycle_ms, kit.lag_ms)
        self._readings = self._step()
        for port, names in list(kit.moves.items()) if kit.moves else ():
            motor = kit.motors[port]
            if motor.goal is None:
                stuck_ms = motor.stuck_ms  # a move that gave up stays stalled
                self.__run(min(names), 0)
                motor.stuck_ms = stuck_ms
        return self._readings is not None

    def elapsed_s(self) -> float:
        """For the world: the length of this robot's cycles so far, the one under way included."""
        return self._kit.time_s

    def colour(self, port: int | None = None) -> Any:
        return self.__sense("colour", port)

    def rgb(self, port: int | None = None) -> Any:
        return self.__sense("rgb", port)

    def light(self, port: int | None = None) -> Any:
        return self.__sense("light", port)

    def reflection(self, port: int | None = None) -> Any:
        return self.__sense("reflection", port)

    def touch(self, port: int | None = None) -> Any:
        return self.__sense("touch", port)

    def distance(self, port: int | None = None) -> Any:
        return self.__sense("distance", port)

    def gyro_angle(self, port: int | None = None) -> Any:
        kit, key = self._kit, self.__key("gyro_angle", port)
        angle = self._read(key) - kit.gyro_drifts.get(_port_of(key), 0) * kit.time_s
        return angle - kit.gyro_zeros.setdefault(key, angle)

    def gyro_rate(self, port: int | None = None) -> Any:
        if "gyro_angle" in (self._readings or {}) and not self._kit.gyro_zeros:
            SimulatedEv3.gyro_angle(self)  # the angle counts from the first reading of either
        key = self.__key("gyro_rate", port)
        rate = max(-MOST_GYRO_RATE, min(self._read(key), MOST_GYRO_RATE))
        return rate - self._kit.gyro_drifts.get(_port_of(key), 0)

    def zero_gyro(self, port: int | None = None) -> None:
        kit, rates = self._kit, []
        for _ in range(max(1, round(checks.ZEROING_MS / kit.cycle_ms))):
            if not self.next_cycle():
                return
            rates.append(self._read(key := self.__key("gyro_rate", port)))
        kit.gyro_drifts[_port_of(key)] = sum(rates) / len(rates)
        kit.gyro_zeros.pop(angle := self.__key("gyro_angle", port), None)
        if angle in (self._readings or {}):
            SimulatedEv3.gyro_angle(self, port)

    def beacon(self, channel: int = 1, port: int | None = None) -> Any:
        seen = self.__infrared("beacon", channel, port)
        return None if seen is None or tuple(seen) == checks.NO_BEACON else seen

    def remote(self, channel: int = 1, port: int | None = None) -> tuple[str, ...]:
        return _held(self.__infrared("remote", channel, port), checks.REMOTE_KEYS, "remote")

    def buttons(self) -> tuple[str, ...]:
        held = self._read("buttons") if "buttons" in (self._readings or {}) else ()
        return _held(held, checks.BUTTONS, "buttons")

    def leds(self, colour: str | None) -> None:
        self.led = checks.led(colour)

    def beep(self, hz: float = 500, ms: float = 100) -> None:
        self.tone = checks.tone(hz, ms)

    def show(self, text: object) -> None:
        self.screen = str(text)

    def drive(self, left: float, right: float) -> None:
        kit = self._kit
        if kit.moves:
            self.__run("left", left)
            self.__run("right", right)
        else:  # the same, and much quicker
            self.wheels = left, right = float(checks.per_cent(left)), float(checks.per_cent(right))
            kit.motors[kit.wheels["left"]].run(left)
            kit.motors[kit.wheels["right"]].run(right)

    def motor(self, port: str, speed: float) -> None:
        self.__run(port, speed)

    def move(self, port: str, degrees: float, speed: float = 50) -> None:
        degrees, speed = checks.move(degrees, speed)
        kit = self._kit
        motor = kit.motors[kit.port(port)]
        # As in ev3dev's driver, a move that follows a move counts from that one's goal.
        goal = degrees + (motor.angle if motor.goal is None else motor.goal)
        names = self.__run(port, speed * ((goal > motor.angle) - (goal < motor.angle)))
        if motor.speed:
            motor.goal, kit.moves[kit.port(port)] = goal, names

    def moving(self, port: str) -> bool:
        return self._kit.motors[self._kit.port(port)].goal is not None

    def stalled(self, port: str) -> bool:
        return self._kit.motors[self._kit.port(port)].stuck_ms > STALL_MS

    def motor_angle(self, port: str) -> float:
        return round(self._kit.motors[self._kit.port(port)].angle)

    def motor_speed(self, port: str) -> float:
        return round(self._kit.motors[self._kit.port(port)].rate)

    def __run(self, name: str, speed: float) -> set[str]:
        """Returns the motor's names: this one, and any under which it was on a move."""
        kit = self._kit
        port, speed = kit.port(name), float(checks.per_cent(speed))
        names = {name, *kit.moves.pop(port, ())}
        for each in names:
            if each in checks.WHEELS:
                left, right = getattr(self, "wheels", (0.0, 0.0))
                self.wheels = (speed, right) if each == "left" else (left, speed)
            else:
                self.motors[each] = speed
        kit.motors[port].run(speed)
        return names

    def __infrared(self, sensor: str, channel: int, port: int | None) -> Any:
        """A reading is that of channel 1, or a dict by channel."""
        channel, reading = checks.channel(channel), self.__sense(sensor, port)
        return (reading if isinstance(reading, dict) else {1: reading}).get(channel)

    def __sense(self, sensor: str, port: int | None) -> Any:
        return self._read(self.__key(sensor, port))

    def __key(self, sensor: str, port: int | None) -> Any:
        readings, kit = self._readings or {}, self._kit
        if port is None and sensor in readings:
            return sensor
        given = [n for n in range(1, 5) if (sensor, n) in readings]
        if port is None:
            if not given:
                return sensor
            free = [n for n in given if n not in kit.named.values()] or given
            port = kit.named.get(METHODS.get(sensor, sensor), free[-1 if sensor == "light" else 0])
            if port in given:
                return sensor, port
        number, device = int(checks.sensor_port(port, sensor)[-1]), DEVICES[sensor]
        if (other := kit.devices.setdefault(number, device)) != device:
            raise SpikeletError(f"no {device} sensor on in{number}: it holds the {other} sensor")
        if number in given:
            return sensor, number
        if sensor not in readings:
            if given:
                ports = " and ".join(f"in{n}" for n in given)
                raise SpikeletError(f"no {device} sensor on in{number}: the world has {ports}")
            return sensor, number
        if kit.ports.setdefault(sensor, number) != number:
            raise SpikeletError(
                f"no {device} sensor on in{number}: the world has one, "
                f"which the task has read on in{kit.ports[sensor]}"
            )
        return sensor

    def _read(self, sensor: Any) -> Any:
        readings = self._readings or {}
        if sensor not in readings:
            what = f'"{sensor}" reading' if isinstance(sensor, str) else f"{sensor} reading"
            raise SpikeletError(
                f"no {what}: the world must give one, and next_cycle() must come first"
            )
        reading = readings[sensor]
        return reading() if callable(reading) else reading


def _port_of(key: Any) -> int | None:
    """Of a reading's key."""
    return None if isinstance(key, str) else int(key[1])


def _held(given: Any, known: tuple[str, ...], sensor: str) -> tuple[str, ...]:
    if not given:
        return ()
    given = {given} if isinstance(given, str) else set(given)
    for key in given.difference(known):
        raise SpikeletError(f'the world\'s "{sensor}" has {key!r}; use {", ".join(known)}')
    return tuple(key for key in known if key in given)
