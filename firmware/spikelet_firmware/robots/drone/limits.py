"""The conditions of a flight. Each check raises the `SafetyStop` that names what is wrong."""

import math
import re
import time
from dataclasses import dataclass

from .inbox import Inbox
from .parameters import Fence
from .state import State
from .stops import SafetyStop
from .vectors import Vector

BATTERY_SILENCE_S = 5.0
NEWS_S = 3.0  # a text that is older has nothing to do with what has just happened
FAILSAFE = re.compile(r"failsafe|breached", re.IGNORECASE)
TROUBLE = re.compile(r"failsafe|fence|battery|ekf|reckon|crash|parachute|motor", re.IGNORECASE)
OVER = re.compile(r"cleared|^(pre)?arm:|is using|initialised|alignment|origin", re.IGNORECASE)
AGAIN = "start the program again to fly again"


@dataclass(frozen=True)
class Limits:
    """See settings.LIMITS."""

    speed: float
    turn_deg_s: float
    floor_m: float
    ceiling_m: float
    radius_m: float
    battery_percent: float
    run_s: float
    camera_s: float
    telemetry_s: float
    heartbeat_s: float
    task_s: float

    def check_heartbeat(self, state: State) -> None:
        if state.heartbeat_age > self.heartbeat_s:
            raise SafetyStop("heartbeat", f"none for {self.heartbeat_s:g} s; check the link")

    def check_battery(self, state: State) -> None:
        if state.battery is not None and state.battery_age > BATTERY_SILENCE_S:
            raise SafetyStop("telemetry", "the battery reading is stale; check the link")
        if state.battery is not None and state.battery < self.battery_percent:
            limit = f"robot.battery_percent = {self.battery_percent:g}"
            raise SafetyStop("battery", f"{state.battery}% is below {limit}")

    def check_link(self, state: State) -> None:
        if state.period_s + state.round_trip_s >= self.telemetry_s:
            raise SafetyStop(
                "link",
                f"the link gives {state.describe_link()}, which is too late to steer by; raise "
                "its baud rate, or have the ground station ask for less",
            )

    def check_position(self, state: State) -> None:
        if stop := state.distrust():
            raise stop
        self.check_link(state)
        if not self.located(state):
            raise SafetyStop("telemetry", "the position is stale; check the link")

    def check_place(self, what: str, state: State, place: Vector, start: Vector) -> None:
        height = state.height + state.position[2] - place[2]
        if height < self.floor_m:
            limit = f"robot.floor_m = {self.floor_m:g}"
            raise SafetyStop("floor", f"{what} at {height:.3g} m, below {limit}")
        if height > self.ceiling_m:
            limit = f"robot.ceiling_m = {self.ceiling_m:g}"
            raise SafetyStop("ceiling", f"{what} at {height:.3g} m, above {limit}")
        if (distance := math.dist(place[:2], start[:2])) > self.radius_m:
            limit = f"robot.radius_m = {self.radius_m:g}"
            raise SafetyStop("distance", f"{what} {distance:.3g} m from the start, beyond {limit}")

    def located(self, state: State) -> bool:
        numbers = (*state.position, *state.velocity, state.height, state.heading, state.turn_rate)
        return state.telemetry_age <= self.telemetry_s and all(map(math.isfinite, numbers))


def fence_objection(state: State, place: Vector) -> str:
    height = state.height + state.position[2] - place[2]
    return Fence.of(state).objection(height, math.dist(place[:2], state.home[:2]))


def check_command(inbox: Inbox, state: State, departures: int) -> None:
    """That neither the pilot nor a failsafe has taken over, since there were `departures`."""
    if inbox.departures != departures or state.alarmed:
        raise taken_over(inbox, departures, state.alarmed)


def taken_over(inbox: Inbox, departures: int, alarmed: bool = False) -> SafetyStop:
    """A new mode is announced before its reason, so this is worth asking again a moment later."""
    state, words = inbox.state(), troubles(inbox, time.monotonic() - NEWS_S)
    mode = inbox.last_departure if inbox.departures != departures else ""
    if alarmed or state.alarmed or any(map(FAILSAFE.search, words)):
        done = {"": "left the mode as it was", "disarmed": "turned the motors off"}
        what = "a fence failsafe" if state.fence_breached else "a failsafe"
        action = done.get(mode, f"switched to {mode}")
        return SafetyStop("failsafe", f"the autopilot is in {what}, and {action}{quoted(words)}")
    if mode == "disarmed":
        return SafetyStop("disarmed", f"the motors are off{quoted(words)}; {AGAIN}")
    return SafetyStop("pilot", f"the mode was switched to {mode or state.mode}; {AGAIN}")


def troubles(inbox: Inbox, since: float) -> list[str]:
    return [text for text in inbox.texts(since) if TROUBLE.search(text) and not OVER.search(text)]


def quoted(texts: list[str]) -> str:
    return ' (it said "' + '", "'.join(texts) + '")' if texts else ""
