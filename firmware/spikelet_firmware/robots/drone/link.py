"""The MAVLink link to one ArduPilot autopilot. All that dronekit needs worked around is here."""

import collections
import collections.abc
import errno
import math
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spikelet_shared.errors import SpikeletError

vars(collections).setdefault("MutableMapping", collections.abc.MutableMapping)  # gone in 3.10

import dronekit  # noqa: E402
from dronekit.mavlink import MAVConnection  # noqa: E402
from pymavlink import mavutil  # noqa: E402
from pymavlink.dialects.v20 import ardupilotmega as mavlink  # noqa: E402

Vector = tuple[float, float, float]

NETWORK = ("udpin:", "udpout:", "tcp:")
AUTOPILOT, COMPANION = 1, 191  # component ids
VELOCITY_AND_YAW_RATE = 1479  # with the usual 3527 the nose follows the velocity
COPTER_GUIDED = 4
HEARTBEAT_WAIT_S = 6.0
CONNECT_WAIT_S = 2.0  # for each of pymavlink's few attempts
TELEMETRY = ("LOCAL_POSITION_NED", "GLOBAL_POSITION_INT", "ATTITUDE")
RATES_HZ = {
    "HEARTBEAT": 10,  # it carries the mode, and so the news that the pilot has taken over
    "LOCAL_POSITION_NED": 25,
    "GLOBAL_POSITION_INT": 10,
    "ATTITUDE": 10,
    "SYS_STATUS": 4,
}


@dataclass(frozen=True)
class State:
    """What the autopilot last said. Vectors are north, east, down; what it has not said is NaN."""

    armed: bool
    mode: str
    position: Vector
    velocity: Vector
    height: float  # above the place of arming
    heading: float  # radians from north
    battery: int | None  # percent
    heartbeat_age: float
    telemetry_age: float
    battery_age: float

    @property
    def guided(self) -> bool:
        return self.armed and self.mode == "GUIDED"

    @property
    def speed(self) -> float:
        return math.hypot(*self.velocity)


class _Vehicle(dronekit.Vehicle):  # type: ignore[misc]
    """dronekit believes every sender, so a gimbal or another vehicle would set mode and `armed`."""

    def __init__(self, handler: Any) -> None:
        self.system_id = handler.target_system
        self.heard: dict[str, tuple[float, Any]] = {}
        self.other_vehicles: set[int] = set()
        self.garbled = False
        self.departures = 0
        self.last_departure = ""
        super().__init__(handler)

    def notify_message_listeners(self, name: str, message: Any) -> None:
        if name == "BAD_DATA":
            self.garbled = True
        elif message.get_srcComponent() != AUTOPILOT:
            return
        elif message.get_srcSystem() != self.system_id:
            self.other_vehicles.add(message.get_srcSystem())
        elif name != "PARAM_VALUE":  # on seeing one, dronekit would fetch the other thousand
            if name == "HEARTBEAT":
                self._hear_heartbeat(message)
            else:
                super().notify_message_listeners(name, message)
            self.heard[name] = (time.monotonic(), message)

    def _hear_heartbeat(self, message: Any) -> None:
        """dronekit keeps the old mode if it does not know the new one, and that may be GUIDED."""
        was_guided = self.armed and self.mode.name == "GUIDED"
        self._flightmode = mavutil.mode_string_v10(message)
        self._armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        if was_guided and not (self.armed and self.mode.name == "GUIDED"):
            self.last_departure = self.mode.name if self.armed else "disarmed"
            self.departures += 1


def speak_as_companion(port: Any, writer: Any, system_id: int, hang_up: Callable[[], None]) -> Any:
    """Give a pymavlink port our identity and MAVLink 2. Returns its new encoder."""
    port.mav = mavlink.MAVLink(writer, system_id, COMPANION)
    port.mav.robust_parsing = True
    port.first_byte = False  # or pymavlink guesses the protocol again, from noise
    port.handle_eof = port.handle_disconnect = hang_up  # or it prints for ever
    return port.mav


class Link:
    """Open once the autopilot's heartbeat is heard. Any thread may send."""

    def __init__(self, address: str, baud: int, system_id: int = 1) -> None:
        self._handler = _open(address, baud, system_id)
        self._port = self._handler.master
        self._writing = threading.Lock()
        # dronekit's own encoder queues what it sends, and drops the queue when it closes.
        self._mav = speak_as_companion(self._port, self, system_id, _hang_up)
        beat = self._mav.heartbeat_send  # dronekit would pose as a ground station
        self._mav.heartbeat_send = lambda _, *rest: beat(mavlink.MAV_TYPE_ONBOARD_CONTROLLER, *rest)
        self._vehicle = _Vehicle(self._handler)
        self._target = (system_id, AUTOPILOT)
        self._handler.start()
        try:
            self._await_heartbeat(address, baud)
            self.request_telemetry()
        except BaseException:
            self.close()
            raise

    @property
    def departures(self) -> tuple[int, str]:
        """How often it has stopped being armed in GUIDED, however briefly, and last for what."""
        return self._vehicle.departures, self._vehicle.last_departure

    def state(self) -> State:
        heard, now = self._vehicle.heard.copy(), time.monotonic()

        def age(name: str) -> float:
            return now - heard[name][0] if name in heard else math.inf

        def read(name: str, *fields: str) -> Any:
            return tuple(getattr(heard[name][1], f) if name in heard else math.nan for f in fields)

        (battery,) = read("SYS_STATUS", "battery_remaining")
        return State(
            armed=self._vehicle.armed,
            mode=self._vehicle.mode.name,
            position=read("LOCAL_POSITION_NED", "x", "y", "z"),
            velocity=read("LOCAL_POSITION_NED", "vx", "vy", "vz"),
            height=read("GLOBAL_POSITION_INT", "relative_alt")[0] / 1000,
            heading=read("ATTITUDE", "yaw")[0],
            battery=battery if battery >= 0 else None,
            heartbeat_age=age("HEARTBEAT"),
            telemetry_age=max(map(age, TELEMETRY)),
            battery_age=age("SYS_STATUS"),
        )

    def last_words(self) -> str:
        """The autopilot's latest text, such as why it will not arm."""
        heard = self._vehicle.heard.get("STATUSTEXT")
        return str(heard[1].text) if heard else ""

    def request_telemetry(self) -> None:
        for name, rate in RATES_HZ.items():
            number = getattr(mavlink, "MAVLINK_MSG_ID_" + name)
            self._command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, number, 1e6 / rate)

    def send_velocity(self, forward: float, right: float, down: float) -> None:
        """In m/s, with the heading held. Only the safety layer calls this."""
        position = acceleration = (0, 0, 0)
        yaw_and_rate = (0, 0)
        message = self._vehicle.message_factory.set_position_target_local_ned_encode(
            0,
            *self._target,
            mavlink.MAV_FRAME_BODY_NED,
            VELOCITY_AND_YAW_RATE,
            *position,
            *(forward, right, down),
            *acceleration,
            *yaw_and_rate,
        )
        self._vehicle.send_mavlink(message)

    def enter_guided(self) -> None:
        custom = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
        self._command(mavlink.MAV_CMD_DO_SET_MODE, custom, COPTER_GUIDED)

    def arm(self) -> None:
        self._command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)

    def take_off(self, height: float) -> None:
        self._command(mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, height)

    def write(self, packet: bytes) -> None:
        """For the encoder. A dead link shows as a lost heartbeat, so a failure is not raised."""
        with self._writing, suppress(OSError):
            self._port.write(packet)

    def close(self) -> None:
        self._handler._accept_input = False  # a busy link would keep the reader from ending
        self._vehicle.close()

    def _command(self, command: int, *values: float) -> None:
        self._mav.command_long_send(*self._target, command, 0, *values, *[0] * (7 - len(values)))

    def _await_heartbeat(self, address: str, baud: int) -> None:
        deadline = time.monotonic() + HEARTBEAT_WAIT_S
        while "HEARTBEAT" not in self._vehicle.heard:
            if time.monotonic() > deadline:
                raise SpikeletError(f"{address}: {self._explain_silence(address, baud)}")
            time.sleep(0.02)

    def _explain_silence(self, address: str, baud: int) -> str:
        if others := sorted(self._vehicle.other_vehicles):
            return (
                f"no heartbeat from system {self._target[0]}, only from {others}; "
                "set robot.system_id to the autopilot's SYSID_THISMAV"
            )
        if address.startswith(NETWORK):
            return "no heartbeat; check that the autopilot is on and uses robot.link's port"
        rate = "set robot.baud to the autopilot's SERIALn_BAUD (often 921600 or 57600)"
        if self._vehicle.garbled:
            return f"no heartbeat, only noise at {baud} baud; {rate}"
        return (
            f"no heartbeat at {baud} baud; check robot.link, that TX and RX are crossed and that "
            f"SERIALn_PROTOCOL is 2, and {rate}"
        )


@contextmanager
def connect_timeout() -> Iterator[None]:
    """pymavlink takes none, so it has to be every new socket's default for a moment."""
    usual = socket.getdefaulttimeout()
    socket.setdefaulttimeout(CONNECT_WAIT_S)
    try:
        yield
    finally:
        socket.setdefaulttimeout(usual)


def _hang_up() -> None:
    raise ConnectionError("the autopilot closed the connection")


def _open(address: str, baud: int, system_id: int) -> Any:
    serial = not address.startswith(NETWORK)
    # pymavlink would play an ordinary file as a log, and take a path with a colon for UDP.
    if serial and not Path(address).is_char_device():
        raise SpikeletError(
            f"{address}: no such serial port; set robot.link to /dev/serial0 (Pi 3 or 4), "
            "/dev/ttyAMA0 (Pi 5) or /dev/ttyACM0 (USB), and enable the port in raspi-config"
        )
    try:
        device = os.path.realpath(address) if serial else address
        with connect_timeout():
            return MAVConnection(device, baud, system_id, system_id, COMPANION)
    except (OSError, ValueError) as error:
        cure = "check robot.link, and that the autopilot is on and no other program has the port"
        if serial and getattr(error, "errno", None) == errno.EACCES:
            cure = "run `sudo usermod -aG dialout $USER`, and turn the serial console off"
        raise SpikeletError(f"{address}: cannot open the link ({error}); {cure}") from None
