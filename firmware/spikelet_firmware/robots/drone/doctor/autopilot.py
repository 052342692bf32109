"""Whether the autopilot is ready, and its parameters make a flight safe."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from typing import Any, NamedTuple

from spikelet_shared.errors import SpikeletError

from ..handover import ABOUT_ARMING
from ..limits import quoted
from ..link import Link
from ..parameters import ALT_MAX, CIRCLE, Fence
from ..state import FIX_3D, State
from .port import Check

LISTEN_S, RATES_S, REASON_S = 8.0, 1.5, 1.0
SLOWEST_HZ, LONGEST_TRIP_S = 3.5, 0.4
CONTINUES_IN_GUIDED = 4  # a bit of FS_OPTIONS
RETURNS = (1, 3)  # as FENCE_ACTION; the second falls back on it
RENAMED = {"SYSID_MYGCS": "MAV_GCS_SYSID", "RTL_ALT": "RTL_ALT_M"}  # in 4.7


class Rule(NamedTuple):
    name: str
    good: Callable[[float], bool]
    cure: str


RULES = (
    Rule("GUID_TIMEOUT", lambda s: s <= 1, "0.5: if the Pi dies, the drone flies on this long"),
    Rule("FS_THR_ENABLE", bool, "3 (land) or 1 (return), for when the pilot's radio is lost"),
    Rule(
        "FS_OPTIONS",
        lambda bits: not int(bits) & CONTINUES_IN_GUIDED,
        "4 less, or the drone stays in GUIDED when the pilot's radio is lost",
    ),
    Rule("FS_EKF_THRESH", bool, "0.8, or a lost position brings no failsafe"),
    Rule("BATT_MONITOR", bool, "suit your power module, or no battery limit can work"),
    Rule("BATT_FS_LOW_ACT", bool, "1 (land) or 2 (return), for when the battery is low"),
    Rule("FENCE_ENABLE", bool, "1, with FENCE_RADIUS and FENCE_ALT_MAX to suit the site"),
)
NAMES = (
    *(rule.name for rule in RULES if rule.name != "FENCE_ENABLE"),  # a flight reads that too
    *("BATT_LOW_VOLT", "BATT_LOW_MAH", "FENCE_ACTION", *RENAMED, *RENAMED.values()),
)


def examine_autopilot(settings: dict[str, Any]) -> list[Check]:
    try:
        link = Link(settings["link"], settings["baud"], settings["system_id"], parameters=NAMES)
    except SpikeletError as error:
        what, _, cure = str(error).partition("; ")
        return [(False, what, cure)]
    with closing(link):
        began = time.monotonic()
        time.sleep(RATES_S)
        while not link.upkeep.fetched and time.monotonic() - began < LISTEN_S:
            time.sleep(0.05)
        if not link.inbox.parameters:
            return [(False, "parameters: no answer", "wire the Pi's TX to the autopilot's RX")]
        if link.state().armable is False:
            link.ask_pre_arm_checks()
            time.sleep(REASON_S)
        state, texts = link.state(), link.inbox.texts(began)
    return [
        *_link(state),
        *_position(state),
        *_readiness(state, texts),
        *_rules(state.parameters),
        *_ground_station(state.parameters, settings["system_id"]),
        *_battery(state),
        *_fence(state, settings),
    ]


def _link(state: State) -> Iterator[Check]:
    if state.period_s:  # without a position there is nothing to count, and that is named below
        good = state.period_s <= 1 / SLOWEST_HZ and state.round_trip_s <= LONGEST_TRIP_S
        cure = "wire the Pi straight to TELEM2 at 921600 baud, with no radio or router between"
        yield good, f"link: {state.describe_link()}", cure


def _position(state: State) -> Iterator[Check]:
    stop = state.distrust()
    if state.on_gps or stop:
        fixed = state.fix >= FIX_3D
        what = f"GPS: {'a 3D fix' if fixed else 'no fix'}, {state.satellites} satellites"
        yield fixed, what, "go into the open and wait; indoors, set up optical flow"
    source = "GPS" if state.on_gps else "optical flow, or another source than GPS"
    what = f"estimator: {stop.detail if stop else 'has a position from ' + source}"
    yield not stop, what, "wait: it needs about 40 s after boot, away from walls and metal"


def _readiness(state: State, texts: list[str]) -> Iterator[Check]:
    if state.critical:
        cure = "turn the radio on, or change the battery; a ground station names it"
        yield False, "failsafe: one is in force", cure
    if state.armable is None:
        cure = "set ARMING_CHECK to 1, or from 4.7 ARMING_SKIPCHK to 0"
        yield False, "pre-arm checks: turned off", cure
    elif state.armable:
        yield True, "pre-arm checks: passed", ""
    else:
        said = quoted(list(filter(ABOUT_ARMING.search, texts)))
        yield False, f"pre-arm checks: failed{said}", "mend that; a ground station shows more"


def _rules(values: Mapping[str, float]) -> Iterator[Check]:
    for name, good, cure in RULES:
        if name in values:
            yield good(values[name]), f"{name} = {values[name]:g}", f"set it to {cure}"
        else:
            yield False, f"{name}: no answer", "check it in a ground station; use ArduCopter 4.6"


def _ground_station(values: Mapping[str, float], system_id: int) -> Iterator[Check]:
    for name in values.keys() & {"SYSID_MYGCS", RENAMED["SYSID_MYGCS"]}:
        cure = "set it to your ground station's id, or the Pi's heartbeat hides the loss of that"
        yield values[name] != system_id, f"{name} = {values[name]:g}", cure


def _battery(state: State) -> Iterator[Check]:
    values = state.parameters
    if not values.get("BATT_MONITOR"):
        return
    volts, charge = values.get("BATT_LOW_VOLT", 0), values.get("BATT_LOW_MAH", 0)
    counted = state.battery is not None  # that takes a current sensor, and BATT_CAPACITY
    level = f"{state.battery}%" if counted else "no level, so robot.battery_percent cannot work"
    what = f"battery: {level}; BATT_LOW_VOLT = {volts:g}, BATT_LOW_MAH = {charge:g}"
    cure = "set BATT_LOW_VOLT to about 3.5 V a cell, or the battery failsafe never comes"
    yield volts > 0 or (charge > 0 and counted), what, cure


def _fence(state: State, settings: dict[str, Any]) -> Iterator[Check]:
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
    climb = min(values.get("RTL_ALT_M", values.get("RTL_ALT", 1500) / 100), fence.ceiling_m)
    climbs = action in RETURNS and climb > ceiling
    what = f"FENCE_ACTION = {action:g}" + f": a breach returns home at {climb:g} m" * climbs
    name = "RTL_ALT_M" if "RTL_ALT_M" in values else "RTL_ALT"
    cure = "set it to 4 (brake) or 2 (land)" + f", or {name} below robot.ceiling_m" * climbs
    yield bool(action) and not climbs, what, cure
