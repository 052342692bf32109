"""A simulated ArduCopter that speaks MAVLink over UDP on loopback, in real time.

It is a model of the behaviours that matter to a companion computer, and not ArduPilot's code.
"""

import select
import socket
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, Literal, Self

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from ..drone.camera import Vector
from . import messages
from .copter import Copter

STEP_S = 0.02
STREAM_HZ = 4
PARAMETERS = {
    "SYSID_THISMAV": 1, "SYSID_MYGCS": 255, "GUID_TIMEOUT": 3, "GUID_OPTIONS": 0,
    "FS_GCS_ENABLE": 0, "FS_THR_ENABLE": 1, "FS_EKF_ACTION": 1, "FENCE_ENABLE": 0,
    "ARMING_CHECK": 1, "BATT_MONITOR": 4, "BATT_FS_LOW_ACT": 0, "SERIAL2_PROTOCOL": 2,
    "SERIAL2_BAUD": 921,
}  # fmt: skip
MUTABLE = {"heartbeats", "telemetry", "all"}
NO_POSITION, NO_VELOCITY, NO_YAW, NO_YAW_RATE = 0x7, 0x38, 0x400, 0x800  # bits of a type_mask
BODY_FRAMES = (mavlink.MAV_FRAME_BODY_NED, mavlink.MAV_FRAME_BODY_OFFSET_NED)
ACCEPTED, FAILED = mavlink.MAV_RESULT_ACCEPTED, mavlink.MAV_RESULT_FAILED


class Autopilot:
    """Runs inside a `with` block. Connect to `url`; `received` has (time, message) off the wire.

    Set `mode`, `armed`, `battery` (percent) and `parameters` at any time, as the pilot or the
    aircraft would. `height` is in metres, `heading` in radians, and `wind` scales a light breeze.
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
    ) -> None:
        self.mode, self.armed, self.battery = mode, armed, 100.0
        self.parameters: dict[str, float] = {**PARAMETERS, "SYSID_THISMAV": system}
        self.received: list[tuple[float, Any]] = []
        self.copter = Copter(seed, height, heading, wind)
        self._system = system
        self._flying_mode = mode
        self._muted: set[str] = set()
        self._strangers: list[str] = []
        self._periods = {"HEARTBEAT": 1.0, **dict.fromkeys(messages.STREAMED, 1 / STREAM_HZ)}
        self._due: dict[str, float] = {}
        self._parsers: dict[Any, Any] = {}  # by the address of each peer
        self._packers: dict[tuple[int, int], Any] = {}  # by system and component
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self.url = f"udpout:127.0.0.1:{self._socket.getsockname()[1]}"
        self._boot = time.monotonic()
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="autopilot", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._thread.join()
        self._socket.close()

    @property
    def position(self) -> Vector:
        """North, east and down, in metres from the ground below the start."""
        return self.copter.position.copy()

    @property
    def velocity(self) -> Vector:
        return self.copter.velocity.copy()

    def mute(self, kinds: str | Iterable[str] = "all") -> None:
        """Stop sending "heartbeats", "telemetry" or "all". It still listens. `()` undoes this."""
        muted = {kinds} if isinstance(kinds, str) else set(kinds)
        if muted - MUTABLE:
            raise ValueError(f"only {sorted(MUTABLE)} can be muted, not {kinds}")
        self._muted = muted

    def add_stranger(self, kind: Literal["gimbal", "vehicle"]) -> None:
        """Share the link with our own gimbal, or with a disarmed copter far away. Neither mutes."""
        self._strangers.append(kind)

    def _run(self) -> None:
        flown_until = time.monotonic()
        while not self._closing:
            wait = max(0.0, flown_until + STEP_S - time.monotonic())
            readable = select.select([self._socket], [], [], wait)[0]
            self._follow_mode()
            while flown_until + STEP_S <= time.monotonic():
                self.copter.advance(STEP_S)
                flown_until += STEP_S
            if readable:
                self._receive()
            self._stream()

    def _follow_mode(self) -> None:
        """Every mode but GUIDED and LAND just holds its place."""
        if self.mode != self._flying_mode:
            self._flying_mode = self.mode
            self._due.pop("HEARTBEAT", None)  # ArduCopter announces a new mode at once
            self.copter.hold()
        if self.mode == "LAND" or not self.armed:
            self.copter.land()
            if self.mode == "LAND" and self.copter.landed:
                self.armed = False

    def _stream(self) -> None:
        for kind, period in self._periods.items():
            if self._is_due(kind, period):
                self._report(kind)
        if self._strangers and self._is_due("strangers", 1 / STREAM_HZ):
            if "gimbal" in self._strangers:
                self._send(messages.gimbal_heartbeat(), self._system, mavlink.MAV_COMP_ID_GIMBAL)
            if "vehicle" in self._strangers:
                other = Copter(0, height=0, heading=2, wind=0)
                other.position[:2] = 300, -200
                self._send(messages.heartbeat("LOITER", False), self._system + 1)
                for kind in messages.STREAMED:
                    self._send(messages.telemetry(kind, other, 5, 0), self._system + 1)

    def _is_due(self, name: str, period: float) -> bool:
        now = time.monotonic()
        due = self._due.get(name, now)
        if due <= now:
            self._due[name] = due + period if due + period > now else now + period
        return due <= now

    def _report(self, kind: str) -> None:
        if kind == "HEARTBEAT":
            if "heartbeats" not in self._muted:
                self._say(messages.heartbeat(self.mode, self.armed))
        elif "telemetry" not in self._muted:
            boot_ms = round(1000 * (time.monotonic() - self._boot))
            self._say(messages.telemetry(kind, self.copter, self.battery, boot_ms))

    def _say(self, message: Any) -> None:
        if "all" not in self._muted:
            self._send(message, self._system)

    def _send(self, message: Any, system: int, component: int = 1) -> None:
        if (system, component) not in self._packers:
            self._packers[system, component] = mavlink.MAVLink(None, system, component)
        packer = self._packers[system, component]
        packet = message.pack(packer)
        packer.seq = (packer.seq + 1) % 256
        for peer in self._parsers:
            with suppress(OSError):
                self._socket.sendto(packet, peer)

    def _receive(self) -> None:
        data, peer = self._socket.recvfrom(65535)
        if peer not in self._parsers:
            self._parsers[peer] = mavlink.MAVLink(None)
            self._parsers[peer].robust_parsing = True
            self._due.clear()
        for message in self._parsers[peer].parse_buffer(data) or ():
            self.received.append((time.monotonic(), message))
            handler = getattr(self, "_on_" + message.get_type().lower(), None)
            if handler and message.target_system in (0, self._system):
                handler(message)

    def _on_set_position_target_local_ned(self, target: Any) -> None:
        copter, mask, frame = self.copter, target.type_mask, target.coordinate_frame
        if self.mode != "GUIDED" or not self.armed or copter.landed:
            return
        place: Any = target.x, target.y, target.z
        velocity: Any = target.vx, target.vy, target.vz
        if frame in BODY_FRAMES:
            place, velocity = copter.from_body(*place), copter.from_body(*velocity)
        turn_rate = 0.0 if mask & NO_YAW_RATE else target.yaw_rate
        if mask & NO_YAW and mask & NO_YAW_RATE:
            turn_rate = None
        if not mask & NO_POSITION:
            absolute = frame == mavlink.MAV_FRAME_LOCAL_NED
            copter.go_to(place if absolute else copter.position + place, turn_rate)
        elif not mask & NO_VELOCITY:
            copter.fly(velocity, max(0.1, self.parameters.get("GUID_TIMEOUT", 3)), turn_rate)
        else:
            copter.hold()

    def _on_set_mode(self, request: Any) -> None:
        self._change_mode(request.custom_mode)

    def _change_mode(self, number: int) -> bool:
        names = [name for name, known in messages.MODES.items() if known == number]
        if names:
            self.mode = names[0]
            self._follow_mode()
        return bool(names)

    def _on_command_long(self, command: Any) -> None:
        self._say(mavlink.MAVLink_command_ack_message(command.command, self._obey(command)))

    def _obey(self, command: Any) -> Any:
        """Returns the result to acknowledge."""
        first, second, landed = command.param1, command.param2, self.copter.landed
        kind = messages.BY_ID.get(first)
        match command.command:
            case mavlink.MAV_CMD_DO_SET_MODE:
                return ACCEPTED if self._change_mode(second) else FAILED
            case mavlink.MAV_CMD_COMPONENT_ARM_DISARM:
                if self.armed != bool(first) and (not landed or (first and self.mode == "LAND")):
                    return FAILED
                self.armed = bool(first)
            case mavlink.MAV_CMD_NAV_TAKEOFF:
                if not (self.armed and self.mode == "GUIDED" and landed and command.param7 > 0):
                    return FAILED
                self.copter.take_off(command.param7)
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
        if request.param_id in self.parameters:
            self.parameters[request.param_id] = request.param_value
        self._tell_parameter(request.param_id)

    def _tell_parameter(self, name: str) -> None:
        names = list(self.parameters)
        if name in names:
            value = name.encode(), self.parameters[name], mavlink.MAV_PARAM_TYPE_REAL32
            self._say(mavlink.MAVLink_param_value_message(*value, len(names), names.index(name)))
