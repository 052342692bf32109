"""The `robot.*` settings of an EV3."""

from spikelet_shared.errors import SpikeletError

from . import checks, rig
from .sensors import JOBS, KINDS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SETTINGS = {
    "cycles": None,  # stop after so many
    "cycle_ms": None,  # the network's tick unless given
    "left": None,  # the wheels' ports A to D: B and C, or else the only two motors
    "right": None,
    "reversed": (),  # the motors that are built in backwards
    "carousel": None,  # the port of the motor that turns the blocks
    "reward_light": None,  # the address of the Pi that runs reward_light.py
    "colours": rig.COLOURS,  # the blocks to calibrate
    "spare_kb": None,  # of heap for the task's own data; the bundle's launcher sees to it
}  # type: dict[str, Any]
NUMBERS = ("cycles", "cycle_ms", "spare_kb")
SETTINGS.update({job: None for job in JOBS})  # a sensor's port, found unless given


def checked_settings(settings: "dict[str, Any]") -> "dict[str, Any]":
    chosen = dict(SETTINGS)
    for key, value in settings.items():
        where = "robot." + key
        if key not in SETTINGS:
            known = ", ".join(sorted(SETTINGS))
            raise SpikeletError("{}: no such setting; there are {}".format(where, known))
        if value is None or value is False:
            continue
        if key in JOBS:
            value = checks.sensor_port(value, where)
        elif key in ("left", "right", "carousel"):
            value = checks.motor_port(value, where)
        elif key == "reversed":
            motors = value if isinstance(value, (list, tuple)) else [value]
            value = [m if m in checks.WHEELS else checks.motor_port(m, where) for m in motors]
        elif key in NUMBERS and not (isinstance(value, (int, float)) and value > 0):
            raise SpikeletError("{}: must be a number above 0, not {!r}".format(where, value))
        elif key == "cycles" and value % 1:  # the count would never reach it
            raise SpikeletError("{}: must be a whole number, not {!r}".format(where, value))
        elif key == "colours" and not (
            isinstance(value, (list, tuple)) and value and all(str(c).isalpha() for c in value)
        ):
            raise SpikeletError(where + ": must be a list of one-word names")
        chosen[key] = value
    uses = {}  # type: dict[str, str]
    for key in list(JOBS) + ["left", "right", "carousel"]:
        kind = KINDS.get(key, key)
        if chosen[key] and uses.setdefault(chosen[key], kind) != kind:
            raise SpikeletError("robot: two settings name one port; give each its own")
    return chosen
