"""Checks for the usual troubles of a brick. Each gives (ok, what, cure)."""

from spikelet_shared import files
from spikelet_shared.errors import SpikeletError

from . import colour, devices

LOW_VOLTS = 6.5  # ev3dev switches off at about 5 to 6 V, by the kind of battery
BUSY_LOAD = 1.5


def examine(folder: str, ports: "dict[str, str]") -> "list[tuple[bool, str, str]]":
    checks = _sensors(folder, ports) + _motors() + [_battery(), _load()]
    return [(ok, what, "" if ok else cure) for ok, what, cure in checks]


def _sensors(folder: str, ports: "dict[str, str]") -> "list[tuple[bool, str, str]]":
    sensors = devices.plugged(devices.SENSORS)
    listed = ", ".join("{} on {}".format(sensors[port][0], port) for port in sorted(sensors))
    checks = [(bool(sensors), "sensors: " + (listed or "none"), "push each plug in till it clicks")]
    for job in sorted(ports):
        try:
            devices.find_sensor(job, ports[job], [])
        except SpikeletError as error:
            checks.append((False, str(error), "move its cable, or change robot." + job))
    try:
        colour.load(folder)
    except SpikeletError as error:
        checks.append((False, str(error), "calibrate again"))
    else:
        own = files.exists(folder + colour.FILE)
        checks.append((True, "colours: " + ("calibrated" if own else "not calibrated"), ""))
    return checks


def _motors() -> "list[tuple[bool, str, str]]":
    checks = []
    motors = devices.plugged(devices.MOTORS)
    for port in sorted(motors):
        running = "running" in devices.get(motors[port][1], "state")
        what = "motor on {}: {}".format(port, "running" if running else "stopped")
        cure = "if no program is running: echo stop | tee /sys/class/tacho-motor/*/command"
        checks.append((not running, what, cure))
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
