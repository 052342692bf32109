"""The motors, as ev3dev's tacho-motor class offers them."""

from spikelet_shared.errors import SpikeletError

from . import devices
from .checks import GIVE_UP_MS, WHEELS, motor_port
from .clock import now_ms
from .devices import get, put

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def find(port: str) -> None:
    if port not in devices.plugged(devices.MOTORS):
        raise SpikeletError("no motor on {}: plug one in".format(port))


def wheels(settings: "dict[str, Any]") -> "list[str]":
    """The ports of the left and the right wheel."""
    named = [settings["left"], settings["right"]]
    taken = named + [settings["carousel"]]
    free = sorted(port for port in devices.plugged(devices.MOTORS) if port not in taken)
    if len(free) > named.count(None):
        free = [port for port in free if port in ("outB", "outC")]
    if len(free) < named.count(None):
        raise SpikeletError(
            "drive: plug the wheels into B and C, or set robot.left and robot.right"
        )
    return [port or free.pop(0) for port in named]


def choose(name: str, settings: "dict[str, Any]", known: "list[Motor]") -> "Motor":
    """The motor that a task calls `name`: one of those `known`, or else a new one."""
    ports, backwards = {}, settings["reversed"]
    if name in WHEELS or any(each in WHEELS for each in backwards):
        ports = dict(zip(WHEELS, wheels(settings)))
    port = ports[name] if name in WHEELS else motor_port(name, "motor")
    for motor in known:
        if motor.port == port:
            return motor
    find(port)
    return Motor(port, port in [ports.get(each, each) for each in backwards])


class Motor:
    """`speed` is the per cent that it was last told to run at, or None after a `move`.

    `goal` is the angle that a move is to reach and hold, or None.
    """

    def __init__(self, port: str, backwards: bool) -> None:
        self.port, self._backwards = port, backwards
        self.name = "motor on " + port
        self.speed = 0  # type: float | None
        self.goal = None  # type: int | None
        self._gave_up = False
        self._stalled_at_ms = None  # type: int | None
        self._angle = 0
        self._handles = []  # type: list[Any]

    def attach(self) -> None:
        """Whatever another program has left in it is reset. Its angle outlasts a pulled cable."""
        if self._handles:
            try:
                self.angle()
            except devices.faults():
                pass  # it was this cable, so the last reading has to do
        self.detach()
        device = devices.plugged(devices.MOTORS).get(self.port, ("", None))[1]
        if device is None:
            raise OSError(19)
        self._command = device.set_attr_string(None, "command", "reset\n")
        put(device, "polarity", "inversed" if self._backwards else "normal")
        self._max_speed = int(get(device, "max_speed"))
        self._counts = int(get(device, "count_per_rot"))
        self._speed_sp = devices.handle(device, "speed_sp")
        self._position = devices.handle(device, "position")
        self._others = {
            name: devices.handle(device, name)
            for name in ("position_sp", "speed", "state", "stop_action")
        }
        self._handles = [self._command, self._speed_sp, self._position]
        self._handles += self._others.values()
        self._zero = _number(self._position) - self._angle * self._counts // 360
        _write(self._others["stop_action"], b"brake\n")
        _write(self._command, b"stop\n")

    def detach(self) -> None:
        while self._handles:
            self._handles.pop().close()

    def resume(self) -> None:
        """After `attach`, go on with what it was told."""
        if self.goal is not None:
            self._turn_by(self.goal - self._angle)
        elif self.speed:
            self.run(self.speed)

    def check(self) -> None:
        """A motor at a steady speed gets no writes, so nothing else would miss it."""
        self._speed_sp.seek(0)
        if not self._speed_sp.read(1):
            raise OSError(19)
        if self.goal is not None and self.moving():
            self.angle()  # all that will be known of it, should its cable come out

    def run(self, speed: float) -> None:
        if self.speed is None:
            _write(self._others["stop_action"], b"brake\n")
            self.goal, self._gave_up = None, False
        self.speed = speed
        _write(self._speed_sp, b"%d\n" % int(speed * self._max_speed / 100))
        _write(self._command, b"run-forever\n" if speed else b"stop\n")

    def move(self, degrees: int, speed: float) -> None:
        """The driver counts a move that follows another from that one's goal."""
        goal = degrees + (self.angle() if self.goal is None else self.goal)
        self._move_speed = speed
        self._turn_by(degrees)
        self.speed, self.goal, self._gave_up = None, goal, False

    def moving(self) -> bool:
        """The driver would push for ever, so a move that stays stalled is given up here."""
        if self.goal is None:
            return False
        state = self._state()
        if b"stalled" not in state:
            self._stalled_at_ms = None
        elif self._stalled_at_ms is None:
            self._stalled_at_ms = now_ms()
        elif now_ms() - self._stalled_at_ms >= GIVE_UP_MS:
            self.run(0)
            self.speed, self._gave_up = None, True
            return False
        return b"running" in state and b"holding" not in state

    def stalled(self) -> bool:
        return self._gave_up or b"stalled" in self._state()

    def angle(self) -> int:
        self._angle = (_number(self._position) - self._zero) * 360 // self._counts
        return self._angle

    def measured_speed(self) -> int:
        return _number(self._others["speed"]) * 360 // self._counts

    def _turn_by(self, degrees: int) -> None:
        self._stalled_at_ms = None
        _write(self._others["stop_action"], b"hold\n")
        _write(self._others["position_sp"], b"%d\n" % (degrees * self._counts // 360))
        _write(self._speed_sp, b"%d\n" % (int(self._move_speed * self._max_speed / 100) or 1))
        _write(self._command, b"run-to-rel-pos\n")

    def _state(self) -> "Any":
        self._others["state"].seek(0)
        return self._others["state"].read(60).split(b"\n")[0]


def _number(handle: "Any") -> int:
    handle.seek(0)
    return int(handle.read(12))


def _write(handle: "Any", text: bytes) -> None:
    handle.seek(0)
    handle.write(text)
