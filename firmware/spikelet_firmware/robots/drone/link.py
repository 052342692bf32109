"""The MAVLink link to one ArduPilot autopilot. All that dronekit needs worked around is here."""

import collections
import collections.abc
import errno
import itertools
import math
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from spikelet_shared.errors import SpikeletError

from .inbox import AUTOPILOT, CHUNK, COMPANION, Inbox
from .state import State
from .stops import SafetyStop
from .upkeep import RATES_HZ, Upkeep
from .vectors import ZERO, Vector

vars(collections).setdefault("MutableMapping", collections.abc.MutableMapping)  # gone in 3.10

import dronekit  # noqa: E402
from dronekit.mavlink import MAVConnection  # noqa: E402
from pymavlink.dialects.v20 import ardupilotmega as mavlink  # noqa: E402

NETWORK = ("udpin:", "udpout:", "tcp:")
VELOCITY_AND_YAW_RATE = 1479  # with the usual 3527 the nose follows the velocity
MODES = {"GUIDED": 4, "RTL": 6, "LAND": 9}
SYSTEM_ID = "SYSID_THISMAV (MAV_SYSID from 4.7)"
HEARTBEAT_WAIT_S = 6.0
CONNECT_WAIT_S = 2.0  # for each of pymavlink's few attempts
REOPEN_S = 1.0


class _Vehicle(dronekit.Vehicle):  # type: ignore[misc]
    """Messages go to the inbox, and not to dronekit's listeners.

    Those believe every sender, so a gimbal would set `armed`. They keep the old mode if they do
    not know the new one, and on seeing one parameter they fetch the other thousand.
    """

    def __init__(self, handler: Any, inbox: Inbox) -> None:
        self.system_id, self.inbox = handler.target_system, inbox
        self.other_vehicles: set[int] = set()
        self.garbled = False
        super().__init__(handler)

    def notify_message_listeners(self, name: str, message: Any) -> None:
        if name == "BAD_DATA":
            self.garbled = True
        elif message.get_srcComponent() != AUTOPILOT:
            return
        elif message.get_srcSystem() != self.system_id:
            self.other_vehicles.add(message.get_srcSystem())
        else:
            self.inbox.hear(message)


def speak_as_companion(port: Any, writer: Any, system_id: int, hang_up: Callable[[], None]) -> Any:
    """Give a pymavlink port our identity and MAVLink 2. Returns its new encoder."""
    port.mav = mavlink.MAVLink(writer, system_id, COMPANION)
    port.mav.robust_parsing = True
    port.first_byte = False  # or pymavlink guesses the protocol again, from noise
    port.handle_eof = port.handle_disconnect = hang_up  # or it prints for ever
    return port.mav


class Link:
    """Open once the autopilot's heartbeat is heard. Any thread may send.

    It keeps the messages coming at their `rates`, and the parameters up to date.
    """

    def __init__(
        self,
        address: str,
        baud: int,
        system_id: int = 1,
        rates: Mapping[str, float] = RATES_HZ,
    ) -> None:
        self.inbox = Inbox()
        self.upkeep = Upkeep(self.inbox, rates)
        self._address, self._baud, self._target = address, baud, (system_id, AUTOPILOT)
        self._writing = threading.Lock()
        self._text_numbers = itertools.cycle(range(1, 256))
        self._attach()
        try:
            self._await_heartbeat(address, baud)
        except BaseException:
            self.close()
            raise

    def state(self) -> State:
        return self.inbox.state()

    def revive(self) -> None:
        """Try to open the port again if it has gone, as USB and TCP do in a reboot."""
        if not self._handler._alive and time.monotonic() - self._attached > REOPEN_S:
            self.close()
            with suppress(SpikeletError):
                self._attach()

    def send_velocity(self, velocity: Vector, turn_rate: float = 0.0) -> None:
        """Forward, right and down in m/s, and rad/s. A task reaches this only through `Safety`."""
        if not math.isfinite(sum(velocity) + turn_rate):
            raise SafetyStop("fault", f"a setpoint of {velocity} m/s and {turn_rate} rad/s")
        message = self._vehicle.message_factory.set_position_target_local_ned_encode(
            0,
            *self._target,
            mavlink.MAV_FRAME_BODY_NED,
            VELOCITY_AND_YAW_RATE,
            *ZERO,  # position
            *velocity,
            *ZERO,  # acceleration
            0,  # yaw
            turn_rate,
        )
        self._vehicle.send_mavlink(message)

    def tell(self, text: str, warning: bool = False) -> None:
        """The autopilot logs it, and passes it on to every ground station."""
        severity = mavlink.MAV_SEVERITY_WARNING if warning else mavlink.MAV_SEVERITY_NOTICE
        data = f"Spikelet: {text}".encode("ascii", "replace")[: 5 * CHUNK]
        if len(data) <= CHUNK:
            self._mav.statustext_send(severity, data)
            return
        number = next(self._text_numbers)
        for index, start in enumerate(range(0, len(data) + 1, CHUNK)):  # a short chunk ends it
            self._mav.statustext_send(severity, data[start : start + CHUNK], number, index)

    # Each of these returns the command's number, under which the inbox keeps the answer.

    def set_mode(self, mode: str) -> int:
        custom = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
        return self._command(mavlink.MAV_CMD_DO_SET_MODE, custom, MODES[mode])

    def arm(self, armed: bool = True) -> int:
        """Never by force, so the autopilot does not disarm in the air."""
        return self._command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, armed)

    def take_off(self, height: float) -> int:
        return self._command(mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, height)

    def ask_pre_arm_checks(self) -> int:
        """It then says which of them fail."""
        return self._command(mavlink.MAV_CMD_RUN_PREARM_CHECKS)

    def write(self, packet: bytes) -> None:
        """For the encoder. A dead link shows as a lost heartbeat, so a failure is not raised."""
        with self._writing, suppress(OSError):
            self._port.write(packet)

    def close(self) -> None:
        self._handler._accept_input = False  # a busy link would keep the reader from ending
        self._vehicle.close()

    def _attach(self) -> None:
        self._attached = time.monotonic()
        self._handler = _open(self._address, self._baud, self._target[0])
        self._port = self._handler.master
        # dronekit's own encoder queues what it sends, and drops the queue when it closes.
        self._mav = speak_as_companion(self._port, self, self._target[0], _hang_up)
        beat = self._mav.heartbeat_send  # dronekit would pose as a ground station
        self._mav.heartbeat_send = lambda _, *rest: beat(mavlink.MAV_TYPE_ONBOARD_CONTROLLER, *rest)
        self._vehicle = _Vehicle(self._handler, self.inbox)
        self._handler.forward_loop(self._keep_up)
        self._handler.start()

    def _keep_up(self, _: object) -> None:
        """On dronekit's thread, each time that it has read all there is."""
        if "HEARTBEAT" not in self.inbox.heard:
            return
        if stamp := self.upkeep.ping_due():
            self._mav.timesync_send(0, stamp)
        for name, rate in self.upkeep.rates_due().items():
            number = getattr(mavlink, "MAVLINK_MSG_ID_" + name)
            self._command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, number, 1e6 / rate)
        for name in self.upkeep.parameters_due():
            self._mav.param_request_read_send(*self._target, name.encode(), -1)

    def _command(self, command: int, *values: float) -> int:
        self._mav.command_long_send(*self._target, command, 0, *values, *[0] * (7 - len(values)))
        return command

    def _await_heartbeat(self, address: str, baud: int) -> None:
        deadline = time.monotonic() + HEARTBEAT_WAIT_S
        while "HEARTBEAT" not in self.inbox.heard:
            if time.monotonic() > deadline:
                raise SpikeletError(f"{address}: {self._explain_silence(address, baud)}")
            time.sleep(0.02)

    def _explain_silence(self, address: str, baud: int) -> str:
        if others := sorted(self._vehicle.other_vehicles):
            return (
                f"no heartbeat from system {self._target[0]}, only from {others}; "
                f"set robot.system_id to the autopilot's {SYSTEM_ID}"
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
        with connect_timeout(), redirect_stdout(None):  # pymavlink prints each retry
            return MAVConnection(device, baud, system_id, system_id, COMPANION)
    except (OSError, ValueError) as error:
        cure = "check robot.link, and that the autopilot is on and no other program has the port"
        if serial and getattr(error, "errno", None) == errno.EACCES:
            cure = "run `sudo usermod -aG dialout $USER`, and turn the serial console off"
        raise SpikeletError(f"{address}: cannot open the link ({error}); {cure}") from None
