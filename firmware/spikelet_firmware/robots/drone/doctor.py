"""Checks for the usual troubles of a drone. Each gives (ok, what, cure).

The autopilot is listened to and asked for parameters. It is never commanded, and nothing is set.
"""

import glob
import os
import time
from collections.abc import Callable
from contextlib import closing, redirect_stdout, suppress
from pathlib import Path
from typing import Any, NamedTuple

from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from spikelet_shared.errors import SpikeletError

from ... import system
from ...program.session import Session
from ..camera.device import Camera, open_camera, stored_calibration
from .link import AUTOPILOT, NETWORK, connect_timeout, speak_as_companion

Check = tuple[bool, str, str]

BAUDS = 921600, 115200, 57600, 460800, 230400, 500000, 1500000
FIRST_LISTEN_S, LISTEN_S = 3.0, 1.3  # heartbeats come once a second
PARAMETER_TRIES, PARAMETER_S = 3, 0.7
WATCH_S, SLOWEST_FPS = 1.0, 5
PI_MODEL, BOOT_LINE = Path("/proc/device-tree/model"), Path("/proc/cmdline")
PROCESSES = Path("/proc")
SERIAL_SETUP = "in `sudo raspi-config`, Serial Port: login shell no, hardware yes; then reboot"


class Parameter(NamedTuple):
    name: str
    good: Callable[[float], bool]
    cure: str


PARAMETERS = (
    Parameter(
        "GUID_TIMEOUT", lambda s: s <= 1, "0.5: if the Pi dies, the drone flies on this long"
    ),
    Parameter("FS_THR_ENABLE", bool, "3 (land) or 1 (return), for when the pilot's radio is lost"),
    Parameter("BATT_MONITOR", bool, "suit your power module, or no battery limit can work"),
    Parameter("BATT_FS_LOW_ACT", bool, "1 (land) or 2 (return), for when the battery is low"),
    Parameter("FENCE_ENABLE", bool, "1, with FENCE_RADIUS and FENCE_ALT_MAX to suit the site"),
)


def examine(session: Session, settings: dict[str, Any]) -> list[Check]:
    """`settings` are the robot's, with their defaults filled in."""
    if not system.lock(session.data):  # listening would take the link away from a flight
        return [(False, "the program is running, so nothing else was checked", "`spikelet stop`")]
    link = settings["link"]
    serial = not link.startswith(NETWORK)
    checks = _port(link) if serial else []
    if all(ok for ok, _, _ in checks):
        checks += _autopilot(link, settings["baud"] if serial else None, settings["system_id"])
    checks += _camera(settings, session.data)
    return [(ok, what, "" if ok else cure) for ok, what, cure in checks]


def _port(port: str) -> list[Check]:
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


def _autopilot(link: str, baud: int | None, system_id: int) -> list[Check]:
    """`baud` is None on a network."""
    noise = 0
    for rate in [baud, *(other for other in BAUDS if baud and other != baud)]:
        try:
            with closing(_open(link, rate, system_id)) as wire:
                if heard := _listen(wire, system_id, FIRST_LISTEN_S if rate == baud else LISTEN_S):
                    what = "heartbeat: heard" + (f" at {rate} baud" if rate else "")
                    found = rate == baud, what, f"set robot.baud = {rate}, not {baud}"
                    return [found, *_vehicle(wire, heard, system_id)]
                noise += wire.mav.total_bytes_received
        except (OSError, ValueError, OverflowError) as error:
            if rate == baud:  # otherwise it is a rate that this port cannot do
                return [(False, f"link {link}: {error}", "check robot.link, and the other end")]
    if baud is None:
        cure = "start the autopilot, and have it send to this address"
    elif noise:
        cure = "bytes arrive, but no heartbeat: set SERIAL2_PROTOCOL = 2 and SERIAL2_BAUD = 921"
    else:
        cure = "nothing arrives: power the autopilot, wire its TX to the Pi's RX, join the grounds"
    return [(False, f"heartbeat: none on {link}" + (" at any usual rate" if baud else ""), cure)]


def _open(link: str, baud: int | None, system_id: int) -> Any:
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


def _vehicle(wire: Any, heard: dict[int, int], system_id: int) -> list[Check]:
    if system_id not in heard:
        what = f"autopilot: system {system_id} is silent, but {sorted(heard)} answers"
        return [(False, what, "set robot.system_id to your autopilot's SYSID_THISMAV")]
    if heard[system_id] != mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA:
        return [(False, "autopilot: not ArduPilot", "only ArduCopter is supported")]
    values = _read_parameters(wire, system_id, AUTOPILOT)
    if not values:
        return [(False, "parameters: no answer", "wire the Pi's TX to the autopilot's RX")]
    return [
        (good(values[name]), f"{name} = {values[name]:g}", f"set it to {cure}")
        if name in values
        else (False, f"{name}: no answer", "check it in a ground station; use a recent ArduCopter")
        for name, good, cure in PARAMETERS
    ]


def _read_parameters(wire: Any, *vehicle: int) -> dict[str, float]:
    values: dict[str, float] = {}
    missing = {parameter.name for parameter in PARAMETERS}
    for _ in range(PARAMETER_TRIES):
        for name in missing:
            wire.mav.param_request_read_send(*vehicle, name.encode(), -1)
        deadline = time.monotonic() + PARAMETER_S
        while missing and (answer := _receive(wire, "PARAM_VALUE", deadline)):
            ours = (answer.get_srcSystem(), answer.get_srcComponent()) == vehicle
            if ours and answer.param_id in missing:
                missing.remove(answer.param_id)
                values[answer.param_id] = answer.param_value
    return values


def _camera(settings: dict[str, Any], data: str) -> list[Check]:
    stereo, calibration = settings.get("stereo"), settings.get("calibration")
    try:
        with closing(open_camera(settings["camera"], stereo, calibration, data)) as camera:
            checks = [_frames(camera)]
    except SpikeletError as error:
        what, _, cure = str(error).partition("; ")
        return [(False, what, cure or "check robot.camera and robot.calibration")]
    if stereo is not None and camera.live:
        known = calibration or stored_calibration(data)
        checks.append(
            (bool(known), f"stereo calibration: {known or 'none'}", "`spikelet calibrate`")
        )
    return checks


def _frames(camera: Camera) -> Check:
    first = camera.newest()
    assert first  # or it would not have opened
    what = "camera: {1} x {0}".format(*first.images[0].shape)
    if not camera.live:
        return True, what + ", a recording", ""
    time.sleep(WATCH_S)
    last = camera.newest() or first
    fps = (last.number - first.number) / WATCH_S
    if fps and all((old == new).all() for old, new in zip(first.images, last.images)):
        return False, what + ", but the picture never changes", "uncover it, or plug it in again"
    cure = "give it more light, which shortens the exposure, or a USB port of its own"
    return fps >= SLOWEST_FPS, f"{what}, {fps:.0f} frames a second", cure
