"""Checks for the usual troubles of a brick. Each gives (ok, what, cure)."""

from spikelet_shared import files
from spikelet_shared.errors import SpikeletError

from . import colour, devices, motors, sensors
from .checks import WHEELS, motor_port, sensor_port
from .parts import motors_needed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

LOW_VOLTS = 6.5  # ev3dev switches off at about 5 to 6 V, by the kind of battery
BUSY_LOAD = 1.5
MOST_DRIFT = 0.5  # degrees a second


def examine(session: "Any", settings: "dict[str, Any]") -> "list[tuple[bool, str, str]]":
    """A run may go on meanwhile: then it only looks."""
    try:
        devices.library()
    except SpikeletError as error:
        return [_failed(error)]
    checks = _sensors(session.uses, settings) + [_colours(session.data)]
    checks += [] if session.busy() else _gyros()
    checks += _motors(session, settings) + [_battery(), _load()]
    return [(ok, what, "" if ok else cure) for ok, what, cure in checks]


def _failed(error: SpikeletError) -> "tuple[bool, str, str]":
    """Our messages say what is wrong, and then what to do."""
    if ": plug " in str(error):
        what, _, cure = str(error).partition(": ")
        what = "the wheels are not found" if what == "drive" else what
        return False, what, cure + "; a plug must click into place"
    what, _, cure = str(error).partition("; ")
    return False, what, cure or "run it on the brick"


def _sensors(uses: "Any", settings: "dict[str, Any]") -> "list[tuple[bool, str, str]]":
    found = devices.plugged(devices.SENSORS)
    listed = ", ".join("{} on {}".format(found[port][0], port) for port in sorted(found))
    checks = [(True, "sensors: " + (listed or "none"), "")]
    named = [(job, None) for job in sorted(sensors.JOBS) if settings[job]]
    needs = sensors.needed(uses)
    taken = []  # type: list[sensors.Sensor]
    for job, port in needs + [need for need in named if need not in needs]:
        try:
            taken.append(sensors.find(job, port and sensor_port(port, job), settings, taken))
        except SpikeletError as error:
            checks.append(_failed(error))
    return checks


def _gyros() -> "list[tuple[bool, str, str]]":
    """A gyro that moved while it started takes that movement for rest."""
    checks = []
    cure = "keep the robot still and plug the gyro in again, or call robot.zero_gyro() in the task"
    for port, found in sorted(devices.plugged(devices.SENSORS).items()):
        if found[0] in dict(sensors.JOBS["gyro"]):
            gyro = sensors.Sensor("gyro", port, found)
            try:
                gyro.attach()
                drift = gyro.zero()
                what = "gyro on {}: reads {:.1f} degrees a second at rest".format(port, drift)
                checks.append((abs(drift) <= MOST_DRIFT, what, cure))
            except devices.faults():
                checks.append((False, "gyro on {}: no reading".format(port), "plug it in again"))
            gyro.detach()
    return checks


def _colours(folder: str) -> "tuple[bool, str, str]":
    try:
        colour.load(folder)
    except SpikeletError as error:
        return False, str(error), "calibrate again"
    own = files.exists(folder + colour.FILE)
    return True, "colours: " + ("calibrated" if own else "not calibrated"), ""


def _motors(session: "Any", settings: "dict[str, Any]") -> "list[tuple[bool, str, str]]":
    checks = []
    found, in_use = devices.plugged(devices.MOTORS), session.busy()
    for port in sorted(found):
        running = "running" in devices.get(found[port][1], "state")
        what = "motor on {}: {}".format(port, "running" if running else "stopped")
        checks.append((in_use or not running, what, "no task is running; `spikelet stop` stops it"))
    named = [settings[key] for key in ("left", "right", "carousel") if settings[key]]
    for port in motors_needed(session.uses) + named:
        try:
            for each in motors.wheels(settings) if port in WHEELS else [port]:
                motors.find(motor_port(each, "motor"))
        except SpikeletError as error:
            check = _failed(error)
            if check not in checks:
                checks.append(check)
    return checks


def _battery() -> "tuple[bool, str, str]":
    for battery in devices.library().list_devices("power_supply", "lego*"):
        volts = int(devices.get(battery, "voltage_now")) / 1000000
        return volts >= LOW_VOLTS, "battery: {:.1f} V".format(volts), "charge or change it"
    return False, "battery: no reading", "restart the brick"


def _load() -> "tuple[bool, str, str]":
    load = float(files.read(devices.root() + "/proc/loadavg", 256).decode().split()[0])
    cure = (
        "a busy CPU overruns the UART, which resets the colour sensor: "
        "stop other programs (see top), or raise robot.cycle_ms"
    )
    return load < BUSY_LOAD, "CPU load: {:.2f}".format(load), cure
