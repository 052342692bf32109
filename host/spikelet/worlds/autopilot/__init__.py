"""A simulated ArduCopter that speaks MAVLink over UDP on loopback, in real time.

It is a model of the behaviours that matter to a companion computer, and not ArduPilot's code.
"""

import itertools
import math
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Literal, Self

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from spikelet_firmware.robots.drone.vectors import plus, turned

from ..drone.camera import Vector
from . import messages
from .copter import Copter
from .vehicle import CRITICAL, Vehicle
from .wire import Wire

STEP_S = 0.02
STREAM_HZ = 4
BOOT_S = 40.0
MUTABLE = {"heartbeats", "telemetry", "all"}
NO_POSITION, NO_VELOCITY, NO_YAW, NO_YAW_RATE = 0x7, 0x38, 0x400, 0x800  # bits of a type_mask
BODY_FRAMES = (mavlink.MAV_FRAME_BODY_NED, mavlink.MAV_FRAME_BODY_OFFSET_NED)
ACCEPTED, FAILED = mavlink.MAV_RESULT_ACCEPTED, mavlink.MAV_RESULT_FAILED


class Autopilot(Vehicle):
    """A `Vehicle` on a link. It runs inside a `with` block. Connect to `url`.

    `height` is in metres, `heading` in radians, and `wind` scales a light breeze. For a poor link,
    set `wire.delay_s`, and `most_hz`, above which no message is streamed, whatever is asked. With a
    `wire` of the caller's own, the caller can also keep the time, by `advance` and `talk`.
    """

    def __init__(
        self,
        seed: int = 0,
        height: float = 2.0,
        armed: bool = True,
        mode: str = "GUIDED",
        heading: float = 0.0,
        wind: float = 1.0,
        system: int = 1,
        wire: Any = None,
    ) -> None:
        super().__init__(Copter(seed, height, heading, wind), armed, mode)
        self.parameters["SYSID_THISMAV"] = self._system = system
        self._received: list[tuple[float, Any]] = []
        self.wire = wire or Wire()
        self.url = self.wire.url
        self.most_hz = math.inf
        self._announced = mode
        self._muted: set[str] = set()
        self._strangers: list[str] = []
        self._text_numbers = itertools.cycle(range(1, 1 << 16))
        self._due: dict[str, float] = {}
        self._start_up()
        self._running = False
        self._lock = threading.RLock()
        self._thread = threading.Thread(target=self._run, name="autopilot", daemon=True)

    def __enter__(self) -> Self:
        self._flown_until, self._running = time.monotonic(), True
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self.paused():
            self._running = False
        self._thread.join()
        self.wire.close()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """It catches up with the clock and the wire, and then says nothing until the block ends."""
        with self._lock:
            self._catch_up()
            yield

    @property
    def received(self) -> list[tuple[float, Any]]:
        """(time, message) for all that has come off the wire by now."""
        with self.paused():
            return self._received.copy()

    @property
    def position(self) -> Vector:
        """North, east and down, in metres from the ground below the start."""
        return np.array(self.copter.position)

    @property
    def velocity(self) -> Vector:
        return np.array(self.copter.velocity)

    def mute(self, kinds: str | Iterable[str] = "all") -> None:
        """Stop sending "heartbeats", "telemetry" or "all". It still listens. `()` undoes this."""
        muted = {kinds} if isinstance(kinds, str) else set(kinds)
        if muted - MUTABLE:
            raise ValueError(f"only {sorted(MUTABLE)} can be muted, not {kinds}")
        with self.paused():
            self._muted = muted

    def set_parameter(self, name: str, value: float) -> None:
        """As a ground station would, so that every link hears of it."""
        if name in self.parameters:
            self.parameters[name] = value
        self._tell_parameter(name)

    def add_stranger(self, kind: Literal["gimbal", "vehicle"]) -> None:
        """Share the link with our own gimbal, or with a disarmed copter far away. Neither mutes."""
        self._strangers.append(kind)

    def reboot(self, ready_in_s: float = BOOT_S) -> None:
        """It forgets the rates that it was asked for, and has no position for a while."""
        with self.paused():
            super().reboot(ready_in_s)
            self._start_up()

    def advance(self, dt: float) -> None:
        super().advance(dt)
        self.uptime_s += dt

    def _start_up(self) -> None:
        self._periods = {"HEARTBEAT": 1.0, **dict.fromkeys(messages.STREAMED, 1 / STREAM_HZ)}
        self.uptime_s = 0.0  # as flown; by the host's clock, a stall would look like a jump

    def _run(self) -> None:
        while self._running:
            self.wire.wait(max(0.0, self._flown_until + STEP_S - time.monotonic()))
            with self._lock:
                self._catch_up()

    def _catch_up(self) -> None:
        if not self._running:
            return
        peers, arrived = len(self.wire.peers), self.wire.receive()
        while self._flown_until + STEP_S <= time.monotonic():
            self.advance(STEP_S)
            self._flown_until += STEP_S
        self.watch()  # or a trouble that began since the last step would be reported as all well
        if len(self.wire.peers) != peers:
            self._due.clear()
        self.talk(arrived)

    def talk(self, arrived: list[Any]) -> None:
        """Obey and answer these messages, and send those that are due."""
        self._handle(arrived)
        self._stream()

    def _stream(self) -> None:
        if self.mode != self._announced:  # at once, and so ahead of the text that says why
            self._announced = self.mode
            self._due.pop("HEARTBEAT", None)
        for kind, period in self._periods.items():
            if self._is_due(kind, max(period, 1 / self.most_hz)):
                self._report(kind)
        while self.texts:
            for chunk in messages.texts(*self.texts.popleft(), next(self._text_numbers)):
                self._say(chunk)
        if self._strangers and self._is_due("strangers", 1 / STREAM_HZ):
            send = self.wire.send
            if "gimbal" in self._strangers:
                send(messages.gimbal_heartbeat(), self._system, mavlink.MAV_COMP_ID_GIMBAL)
            if "vehicle" in self._strangers:
                other = Vehicle(Copter(0, height=0, heading=2, wind=0), False, "LOITER")
                other.copter.position = 300, -200, 0
                send(messages.heartbeat(other), self._system + 1)
                for kind in messages.STREAMED:
                    if message := messages.telemetry(kind, other, 0):
                        send(message, self._system + 1)

    def _is_due(self, name: str, period: float) -> bool:
        now = time.monotonic()
        due = self._due.get(name, now)
        if due <= now:
            self._due[name] = due + period if due + period > now else now + period
        return due <= now

    def _report(self, kind: str) -> None:
        if kind == "HEARTBEAT":
            if "heartbeats" not in self._muted:
                self._say(messages.heartbeat(self))
        elif "telemetry" not in self._muted:
            self._say(messages.telemetry(kind, self, round(1000 * self.uptime_s)))

    def _say(self, message: Any) -> None:
        if message and "all" not in self._muted:
            self.wire.send(message, self._system)

    def _handle(self, arrived: list[Any]) -> None:
        for message in arrived:
            self._received.append((time.monotonic(), message))
            handler = getattr(self, "_on_" + message.get_type().lower(), None)
            if handler and getattr(message, "target_system", 0) in (0, self._system):
                handler(message)

    def _on_timesync(self, request: Any) -> None:
        if not request.tc1:
            self._say(mavlink.MAVLink_timesync_message(round(1e9 * self.uptime_s) + 1, request.ts1))

    def _on_set_position_target_local_ned(self, target: Any) -> None:
        copter, mask, frame = self.copter, target.type_mask, target.coordinate_frame
        if self.mode != "GUIDED" or not self.armed:
            return
        if copter.landed:
            copter.hold()  # and so a take-off is called off
            return
        place, velocity = (target.x, target.y, target.z), (target.vx, target.vy, target.vz)
        if frame in BODY_FRAMES:
            place, velocity = turned(place, copter.heading), turned(velocity, copter.heading)
        turn_rate = 0.0 if mask & NO_YAW_RATE else target.yaw_rate
        if mask & NO_YAW and mask & NO_YAW_RATE:
            turn_rate = None
        if not mask & NO_POSITION:
            absolute = frame == mavlink.MAV_FRAME_LOCAL_NED
            copter.go_to(place if absolute else plus(copter.position, place), turn_rate)
        elif not mask & NO_VELOCITY:
            copter.fly(velocity, max(0.1, self.parameters.get("GUID_TIMEOUT", 3)), turn_rate)
        else:
            copter.hold()

    def _on_set_mode(self, request: Any) -> None:
        self._change_mode(request.custom_mode)

    def _change_mode(self, number: int) -> bool:
        names = [name for name, known in messages.MODES.items() if known == number]
        return bool(names) and self.change_mode(names[0])

    def _on_command_long(self, command: Any) -> None:
        sender = command.get_srcSystem(), command.get_srcComponent()
        result = self._obey(command)
        self._say(mavlink.MAVLink_command_ack_message(command.command, result, 0, 0, *sender))

    def _obey(self, command: Any) -> Any:
        """Returns the result to acknowledge."""
        first, second = command.param1, command.param2
        kind = messages.BY_ID.get(first)
        match command.command:
            case mavlink.MAV_CMD_DO_SET_MODE:
                return ACCEPTED if self._change_mode(second) else FAILED
            case mavlink.MAV_CMD_COMPONENT_ARM_DISARM:
                return ACCEPTED if self.arm(bool(first)) else FAILED
            case mavlink.MAV_CMD_RUN_PREARM_CHECKS:
                if self.arming_problem:
                    self.texts.append((CRITICAL, f"PreArm: {self.arming_problem}"))
            case mavlink.MAV_CMD_NAV_TAKEOFF:
                return ACCEPTED if self.take_off(command.param7) else FAILED
            case mavlink.MAV_CMD_NAV_LAND:
                self.mode = "LAND"
            case mavlink.MAV_CMD_SET_MESSAGE_INTERVAL if kind:
                self._set_rate(kind, 1e6 / second if second else STREAM_HZ)
            case mavlink.MAV_CMD_REQUEST_MESSAGE if kind:
                self._report(kind)
            case _:
                return mavlink.MAV_RESULT_UNSUPPORTED
        return ACCEPTED

    def _on_request_data_stream(self, request: Any) -> None:
        for kind in messages.STREAMS.get(request.req_stream_id, ()):
            self._set_rate(kind, request.req_message_rate if request.start_stop else 0)

    def _set_rate(self, kind: str, hertz: float) -> None:
        if self.most_hz == math.inf:  # or asking again would get round the cap
            self._due.pop(kind, None)
        if hertz > 0:
            self._periods[kind] = 1 / hertz
        else:
            self._periods.pop(kind, None)

    def _on_param_request_list(self, _: Any) -> None:
        for name in list(self.parameters):
            self._tell_parameter(name)

    def _on_param_request_read(self, request: Any) -> None:
        names, index = list(self.parameters), request.param_index
        self._tell_parameter(names[index] if 0 <= index < len(names) else request.param_id)

    def _on_param_set(self, request: Any) -> None:
        self.set_parameter(request.param_id, request.param_value)

    def _tell_parameter(self, name: str) -> None:
        names = list(self.parameters)
        if name in names:
            value = name.encode(), self.parameters[name], mavlink.MAV_PARAM_TYPE_REAL32
            self._say(mavlink.MAVLink_param_value_message(*value, len(names), names.index(name)))
