"""Whether the autopilot is ready: all that a flight checks, and some advice besides."""

import time
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from spikelet_shared.errors import SpikeletError

from ..checks import troubles
from ..handover import ABOUT_ARMING
from ..limits import Limits
from ..link import Link
from ..rules import VITAL, advice
from ..state import FIX_3D, State
from ..takeover import quoted
from .port import Check

LISTEN_S, RATES_S, REASON_S = 8.0, 1.5, 1.0
SLOWEST_HZ, LONGEST_TRIP_S = 3.5, 0.4


def examine_autopilot(settings: dict[str, Any]) -> list[Check]:
    try:
        link = Link(settings["link"], settings["baud"], settings["system_id"])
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
        *_flight(state, settings),
        *_readiness(state, texts),
        *(rule.finding(state.parameters) for rule in VITAL if rule.holds(state.parameters)),
        *advice(state, settings),
    ]


def _link(state: State) -> Iterator[Check]:
    if state.period_s:  # without a position there is nothing to count, and that is named below
        good = state.period_s <= 1 / SLOWEST_HZ and state.round_trip_s <= LONGEST_TRIP_S
        cure = "wire the Pi straight to TELEM2 at 921600 baud, with no radio or router between"
        yield good, f"link: {state.describe_link()}", cure


def _position(state: State) -> Iterator[Check]:
    if state.on_gps or not state.estimated:
        fixed = state.fix >= FIX_3D
        what = f"GPS: {'a 3D fix' if fixed else 'no fix'}, {state.satellites} satellites"
        if fixed or not state.on_gps:  # a fix that was lost is a trouble of the flight's
            yield fixed, what, "go into the open and wait; indoors, set up optical flow"
    if state.estimated:
        source = "GPS" if state.on_gps else "optical flow, or another source than GPS"
        yield True, f"estimator: has a position from {source}", ""
    if state.clearance < float("inf"):
        yield True, f"rangefinder: {state.clearance:.2f} m, so it guards robot.floor_m", ""


def _flight(state: State, settings: dict[str, Any]) -> Iterator[Check]:
    if state.alarmed:
        cure = "turn the radio on, or change the battery; a ground station names it"
        yield False, "failsafe: one is in force", cure
    for name, what, cure in troubles(state, Limits.of(settings)):
        waived = name in settings["allow"]
        what = what if what.startswith(name) else f"{name}: {what}"
        yield waived, what + " (waived by robot.allow)" * waived, cure


def _readiness(state: State, texts: list[str]) -> Iterator[Check]:
    if state.armable is None:
        cure = "set ARMING_CHECK to 1, or from 4.7 ARMING_SKIPCHK to 0"
        yield False, "pre-arm checks: turned off", cure
    elif state.armable:
        yield True, "pre-arm checks: passed", ""
    else:
        said = quoted(list(filter(ABOUT_ARMING.search, texts)))
        yield False, f"pre-arm checks: failed{said}", "mend that; a ground station shows more"
