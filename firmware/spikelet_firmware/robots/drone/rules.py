"""What the autopilot's parameters must be, and what they had better be."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from .parameters import ALT_MAX, CIRCLE, RENAMED, Fence
from .state import State

Finding = tuple[bool, str, str]  # whether it is as it should be, what it is, and the cure

LONGEST_TIMEOUT_S = 1.0
CONTINUES_IN_GUIDED = 4  # a bit of FS_OPTIONS
RETURNS = (1, 3)  # as FENCE_ACTION; the second falls back on it


class Rule(NamedTuple):
    name: str
    good: Callable[[float], bool]
    cure: str

    def holds(self, values: Mapping[str, float]) -> bool:
        return self.name in values and self.good(values[self.name])

    def finding(self, values: Mapping[str, float]) -> Finding:
        if self.name not in values:
            cure = "check it in a ground station; use ArduCopter 4.6"
            return False, f"{self.name}: no answer", cure
        return self.holds(values), f"{self.name} = {values[self.name]:g}", f"set it to {self.cure}"


# Breaking one of these could wreck the aircraft, so no task flies.
VITAL = (
    Rule(
        "GUID_TIMEOUT",
        lambda seconds: seconds <= LONGEST_TIMEOUT_S,
        "0.5: if the Pi dies, the drone flies on this long",
    ),
    Rule("FS_THR_ENABLE", bool, "3 (land) or 1 (return), for when the pilot's radio is lost"),
    Rule(
        "FS_OPTIONS",
        lambda bits: not int(bits) & CONTINUES_IN_GUIDED,
        "4 less, or the drone stays in GUIDED when the pilot's radio is lost",
    ),
    Rule("FS_EKF_THRESH", bool, "0.8, or a lost position brings no failsafe"),
    Rule("BATT_MONITOR", bool, "suit your power module, or no battery limit can work"),
)
WISE = (
    Rule("BATT_FS_LOW_ACT", bool, "1 (land) or 2 (return), for when the battery is low"),
    Rule("FENCE_ENABLE", bool, "1, with FENCE_RADIUS and FENCE_ALT_MAX to suit the site"),
)


def advice(state: State, settings: Mapping[str, Any]) -> Iterator[Finding]:
    """On the second lines of defence. A task flies without them, after a warning."""
    values = state.parameters
    yield from (rule.finding(values) for rule in WISE)
    yield from _ground_station(values, settings["system_id"])
    yield from _battery(state)
    yield from _fence(state, settings)
    climb, name = _return_height(state)
    if settings["end"] == "return" and climb > settings["ceiling_m"]:
        cure = f'set {name} below robot.ceiling_m, or robot.end to "land"'
        yield False, f'robot.end = "return": it climbs to {climb:g} m', cure


def _return_height(state: State) -> tuple[float, str]:
    """And the parameter that sets it."""
    values = state.parameters
    height = values.get("RTL_ALT_M", values.get("RTL_ALT", 1500) / 100)
    return min(height, Fence.of(state).ceiling_m), "RTL_ALT" + "_M" * ("RTL_ALT_M" in values)


def _ground_station(values: Mapping[str, float], system_id: int) -> Iterator[Finding]:
    for name in values.keys() & {"SYSID_MYGCS", RENAMED["SYSID_MYGCS"]}:
        cure = "set it to your ground station's id, or the Pi's heartbeat hides the loss of that"
        yield values[name] != system_id, f"{name} = {values[name]:g}", cure


def _battery(state: State) -> Iterator[Finding]:
    values = state.parameters
    if not values.get("BATT_MONITOR"):
        return
    volts, charge = values.get("BATT_LOW_VOLT", 0), values.get("BATT_LOW_MAH", 0)
    counted = state.battery is not None  # that takes a current sensor, and BATT_CAPACITY
    level = f"{state.battery}%" if counted else "no level, so robot.battery_percent cannot work"
    what = f"battery: {level}; BATT_LOW_VOLT = {volts:g}, BATT_LOW_MAH = {charge:g}"
    cure = "set BATT_LOW_VOLT to about 3.5 V a cell, or the battery failsafe never comes"
    yield volts > 0 or (charge > 0 and counted), what, cure


def _fence(state: State, settings: Mapping[str, Any]) -> Iterator[Finding]:
    values, fence = state.parameters, Fence.of(state)
    if not values.get("FENCE_ENABLE"):
        return
    floor, ceiling, radius = (settings[key] for key in ("floor_m", "ceiling_m", "radius_m"))
    objections = [fence.objection(*place) for place in ((floor, 0), (ceiling, 0))]
    objections.append(fence.objection(math.nan, radius))
    near = "; and ".join(dict.fromkeys(filter(None, objections)))
    cure = (
        f"set FENCE_ALT_MAX above {ceiling + fence.margin_m:g} and FENCE_RADIUS above "
        f"{radius + fence.margin_m:g}, or narrow robot.floor_m, robot.ceiling_m and robot.radius_m"
    )
    yield not near, f"fence: the task may fly {near or 'only within it and its margin'}", cure
    kinds = int(values.get("FENCE_TYPE", ALT_MAX | CIRCLE))
    if not kinds:
        yield False, "FENCE_TYPE = 0", "set it to 3, for a ceiling and a circle"
    action = values.get("FENCE_ACTION", RETURNS[0])
    climb, name = _return_height(state)
    climbs = action in RETURNS and climb > ceiling
    what = f"FENCE_ACTION = {action:g}" + f": a breach returns home at {climb:g} m" * climbs
    cure = "set it to 4 (brake) or 2 (land)" + f", or {name} below robot.ceiling_m" * climbs
    yield bool(action) and not climbs, what, cure
