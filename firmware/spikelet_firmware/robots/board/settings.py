"""The `robot.*` settings of a board."""

from spikelet_shared.errors import SpikeletError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NUMBERS = {  # the default, the least and the most
    "cycles": (None, 1, 1 << 29),  # stop after so many
    "cycle_ms": (None, 1, 60000),  # the network's tick unless given
    "hang_ms": (500, 10, 60000),  # for so long may a cycle be late, before the motors are stopped
    "save_s": (8, 1, 86400),  # between pauses, in which learning and the log go to the flash
    "log_kb": (160, 0, 1 << 16),  # of flash, for all logs
    "heap_kb": (190, 64, 1 << 16),  # what `bundle` takes the board to have
}


def checked_settings(settings: "dict[str, Any]") -> "dict[str, Any]":
    chosen = {key: NUMBERS[key][0] for key in NUMBERS}  # type: dict[str, Any]
    chosen["autostart"] = False
    for key, value in settings.items():
        problem = ""
        if key not in chosen:
            problem = "no such setting; there are " + ", ".join(sorted(chosen))
        elif key not in NUMBERS:
            problem = "" if type(value) is bool else "must be true or false"
        elif type(value) not in (int, float) or not NUMBERS[key][1] <= value <= NUMBERS[key][2]:
            problem = "must be from {1} to {2}, not {3!r}".format(*NUMBERS[key] + (value,))
        elif key == "cycles" and value % 1:
            problem = "must be a whole number"
        if problem:
            raise SpikeletError("robot.{}: {}".format(key, problem))
        chosen[key] = value
    return chosen
