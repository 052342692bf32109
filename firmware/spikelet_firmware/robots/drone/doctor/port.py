"""Whether the port can be used, and our autopilot is heard on it."""

import glob
import os
import time
from contextlib import closing, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from ..inbox import AUTOPILOT
from ..link import SYSTEM_ID, connect_timeout, speak_as_companion

Check = tuple[bool, str, str]

BAUDS = 921600, 115200, 57600, 460800, 230400, 500000, 1500000
FIRST_LISTEN_S, LISTEN_S = 3.0, 1.3  # heartbeats come once a second
PI_MODEL, BOOT_LINE = Path("/proc/device-tree/model"), Path("/proc/cmdline")
PROCESSES = Path("/proc")
SERIAL_SETUP = "in `sudo raspi-config`, Serial Port: login shell no, hardware yes; then reboot"


def examine_port(port: str) -> list[Check]:
    what = f"port {port}: "
    device = os.path.realpath(port)
    if port == "/dev/serial0" and "Raspberry Pi 5" in _text(PI_MODEL) and device != "/dev/ttyAMA0":
        cure = 'for pins 8 and 10, set robot.link = "/dev/ttyAMA0"'
        return [(False, what + "on a Pi 5 this is the debug connector", cure)]
    if not os.path.exists(port):
        others = sorted(map(str, Path("/dev").glob("tty[AU][MCS][AMB]*")))  # AMA, ACM and USB
        cure = SERIAL_SETUP + (f"; or set robot.link to {' or '.join(others)}" if others else "")
        return [(False, what + "does not exist", cure)]
    if not Path(port).is_char_device():
        return [(False, what + "not a serial port", "set robot.link to one, like /dev/serial0")]
    words = _text(BOOT_LINE).split()
    consoles = [word[8:].split(",")[0] for word in words if word.startswith("console=")]
    if device in [os.path.realpath("/dev/" + name) for name in consoles]:
        return [(False, what + "the serial console uses it", SERIAL_SETUP)]
    if not os.access(port, os.R_OK | os.W_OK):
        cure = "run `sudo usermod -aG dialout $USER`, and log in again"
        return [(False, what + "permission denied", cure)]
    if user := _user_of(device):  # trying baud rates could cut off another task's flight
        return [(False, what + f"process {user} has it open", "`spikelet stop`, or end it")]
    return [(True, what + "usable", "")]


def _user_of(device: str) -> str | None:
    """The id of another process with the device open, of those that this user may see."""
    for descriptor in glob.iglob(f"{PROCESSES}/[0-9]*/fd/*"):
        process = Path(descriptor).parent.parent.name
        with suppress(OSError):
            if os.readlink(descriptor) == device and int(process) != os.getpid():
                return process
    return None


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(errors="replace")
    return ""


def find_autopilot(link: str, baud: int, system_id: int) -> tuple[list[Check], int | None]:
    """With the baud rate at which it is heard, if it is. On a network that is 0."""
    noise = 0
    for rate in [baud, *(other for other in BAUDS if baud and other != baud)]:
        try:
            with closing(_open(link, rate, system_id)) as wire:
                if heard := _listen(wire, system_id, FIRST_LISTEN_S if rate == baud else LISTEN_S):
                    what = "heartbeat: heard" + (f" at {rate} baud" if rate else "")
                    found = rate == baud, what, f"set robot.baud = {rate}, not {baud}"
                    wrong = _strangers(heard, system_id)
                    return [found, *wrong], None if wrong else rate
                noise += wire.mav.total_bytes_received
        except (OSError, ValueError, OverflowError) as error:
            if rate == baud:  # otherwise it is a rate that this port cannot do
                return [
                    (False, f"link {link}: {error}", "check robot.link, and the other end")
                ], None
    if not baud:
        cure = "start the autopilot, and have it send to this address"
    elif noise:
        cure = "bytes arrive, but no heartbeat: set SERIAL2_PROTOCOL = 2 and SERIAL2_BAUD = 921"
    else:
        cure = "nothing arrives: power the autopilot, wire its TX to the Pi's RX, join the grounds"
    what = f"heartbeat: none on {link}" + (" at any usual rate" if baud else "")
    return [(False, what, cure)], None


def _open(link: str, baud: int, system_id: int) -> Any:
    # pymavlink prints each retry to where the doctor's report goes.
    with connect_timeout(), redirect_stdout(None):
        wire = mavutil.mavlink_connection(os.path.realpath(link) if baud else link, baud)
    speak_as_companion(wire, wire, system_id, lambda: None)
    if link.startswith("udpout"):  # the other end learns our address from this
        kind = mavlink.MAV_TYPE_ONBOARD_CONTROLLER
        wire.mav.heartbeat_send(kind, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0)
    return wire


def _receive(wire: Any, kind: str, deadline: float) -> Any:
    while time.monotonic() < deadline:
        message = wire.recv_msg()
        if message is None:
            time.sleep(0.01)
        elif message.get_type() == kind:
            return message
    return None


def _listen(wire: Any, system_id: int, seconds: float) -> dict[int, int]:
    """The make of each vehicle's autopilot, by system id, until ours is heard."""
    heard: dict[int, int] = {}
    deadline = time.monotonic() + seconds
    while system_id not in heard and (heartbeat := _receive(wire, "HEARTBEAT", deadline)):
        if heartbeat.get_srcComponent() == AUTOPILOT:
            heard[heartbeat.get_srcSystem()] = heartbeat.autopilot
    return heard


def _strangers(heard: dict[int, int], system_id: int) -> list[Check]:
    if system_id not in heard:
        what = f"autopilot: system {system_id} is silent, but {sorted(heard)} answers"
        return [(False, what, f"set robot.system_id to your autopilot's {SYSTEM_ID}")]
    if heard[system_id] != mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA:
        return [(False, "autopilot: not ArduPilot", "only ArduCopter is supported")]
    return []
