"""The drone's settings: the [robot] table of a project."""

import math
import re
from difflib import get_close_matches
from typing import Any

from spikelet_shared.errors import SpikeletError

from .rules import VITAL

LIMITS = {
    "speed": 1.0,  # m/s
    "turn_deg_s": 90.0,
    "floor_m": 0.5,  # heights are above the place of arming
    "ceiling_m": 5.0,
    "radius_m": 10.0,  # over the ground, from where the task began
    "battery_percent": 25,
    "run_s": 300.0,
    "camera_s": 1.0,  # these four: how long each may be silent
    "telemetry_s": 1.0,
    "heartbeat_s": 2.0,
    "task_s": 3.0,
}
SETTINGS: dict[str, Any] = {
    "link": "/dev/serial0",
    "baud": 921600,
    "system_id": 1,
    "camera": 0,
    "stereo": None,
    "calibration": None,
    "frames_mb": 0,
    "take_off_m": 1.5,
    "end": "hover",
    "allow": (),
    **LIMITS,
}
ENDS = ("hover", "land", "return")
PARAMETERS = tuple(rule.name for rule in VITAL)
WAIVABLE = (*PARAMETERS, "home", "fix", "compass", "height", "thrust", "airframe", "rangefinder")
MAY_BE_ZERO = ("frames_mb", "battery_percent", "floor_m")
HIGHEST = {
    "system_id": 255,
    "battery_percent": 100,
    "speed": 5,
    "turn_deg_s": 180,
    "baud": 12_000_000,
}


def checked_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """`settings` with the defaults filled in."""
    for key in settings.keys() - SETTINGS.keys():
        close = get_close_matches(key, SETTINGS, 1)
        hint = f'did you mean "{close[0]}"?' if close else "there are " + ", ".join(SETTINGS)
        raise SpikeletError(f"robot.{key}: no such setting; {hint}")
    chosen = SETTINGS | {key: value for key, value in settings.items() if value is not None}
    for key in ("baud", "system_id", "frames_mb", "take_off_m", *LIMITS):
        _check_number(key, chosen[key])
    if chosen["floor_m"] >= chosen["ceiling_m"]:
        raise SpikeletError("robot.floor_m: must be below robot.ceiling_m")
    if chosen["end"] not in ENDS:
        ends = '"hover", "land" or "return"'
        raise SpikeletError(f"robot.end: must be {ends}, not {chosen['end']!r}")
    _check_link(chosen["link"])
    return chosen | {"allow": _checked_waivers(chosen["allow"])}


def _checked_waivers(allow: Any) -> list[str]:
    """A list of names, or one string with commas between them, in either case."""
    names = allow.replace(",", " ").split() if isinstance(allow, str) else allow
    if not isinstance(names, list | tuple):
        raise SpikeletError(f'robot.allow: must be a list such as ["home"], not {allow!r}')
    known = {name.lower(): name for name in WAIVABLE}
    for name in names:
        if str(name).lower() not in known:
            close = get_close_matches(str(name).lower(), known, 1)
            hint = f'did you mean "{known[close[0]]}"?' if close else "only " + ", ".join(WAIVABLE)
            raise SpikeletError(f"robot.allow: no check {name!r} can be waived; {hint}")
    return list(dict.fromkeys(known[name.lower()] for name in names))


def _check_number(key: str, value: Any) -> None:
    whole, zero = key in ("baud", "system_id"), key in MAY_BE_ZERO
    if (
        isinstance(value, int if whole else int | float)
        and not isinstance(value, bool)
        and (0 < value < math.inf or (zero and value == 0))
        and value <= HIGHEST.get(key, math.inf)
    ):
        return
    kind = f"a {'whole ' if whole else ''}number {'from' if zero else 'above'} 0"
    most = f", at most {HIGHEST[key]}" if key in HIGHEST else ""
    raise SpikeletError(f"robot.{key}: must be {kind}{most}, not {value!r}")


def _check_link(link: Any) -> None:
    if isinstance(link, str):
        network = re.fullmatch(r"(?:udpin|udpout|tcp):[^:]+:([0-9]{1,5})", link)
        if link.startswith("/") or (network and 0 < int(network[1]) < 65536):
            return
    raise SpikeletError(
        "robot.link: must be a serial port such as /dev/serial0, or udpin:HOST:PORT, "
        f"udpout:HOST:PORT or tcp:HOST:PORT, not {link!r}"
    )
