"""The one set of checks, for `doctor`, the wait before a task, the take-off and the flight."""

import math
import time
from collections.abc import Collection, Iterator
from typing import NamedTuple

from .eye import Eye
from .inbox import Inbox
from .limits import Limits
from .rules import VITAL
from .state import FIX_3D, GLITCH, State
from .stops import SafetyStop
from .takeover import in_charge, taken_over
from .timing import PING_S

BATTERY_SILENCE_S = 5.0
GUST = 1.0  # m/s that the aircraft may exceed the speed limit by
LATENESS = ("heartbeat", "telemetry", "link", "camera", "task")  # a stall looks like each of these
STALL_MEMORY_S = 1.0
FASTER = "raise the link's baud rate, or have the ground station ask for less"
SENSORS = {  # for each variance: the check's name, the sensor, and the cure
    "compass": ("compass", "compass", "calibrate it, away from metal and power wires"),
    "pos_vert": ("height", "height", "shield the barometer from light and wind"),
    "pos_horiz": ("glitch", "position", "wait, away from walls and metal"),
    "velocity": ("glitch", "velocity", "wait, away from walls and metal"),
}


class Trouble(NamedTuple):
    name: str  # as a stop and robot.allow give it
    what: str
    cure: str

    def stop(self) -> SafetyStop:
        return SafetyStop(self.name, f"{self.what}; {self.cure}")


def troubles(state: State, limits: Limits) -> Iterator[Trouble]:
    """All that is wrong with the aircraft, wherever it is and whoever flies it. Causes first."""
    if state.heartbeat_age > limits.heartbeat_s:
        yield Trouble("heartbeat", f"none for {limits.heartbeat_s:g} s", "check the link")
        return
    if state.failure:
        name = "thrust" if "thrust" in state.failure.lower() else "airframe"
        cure = "land, and check the motors, the propellers and the load"
        yield Trouble(name, f'the autopilot said "{state.failure}"', cure)
    if state.estimator or state.telemetry_age <= limits.telemetry_s:  # or nothing is known of it
        yield from _position(state)
    if state.estimated or not state.estimator:  # or no position is to be expected
        yield from _link(state, limits)
    if state.battery is not None and state.battery < limits.battery_percent:
        limit = f"robot.battery_percent = {limits.battery_percent:g}"
        yield Trouble("battery", f"{state.battery}% is below {limit}", "change the battery")
    for rule in VITAL:
        if not rule.holds(state.parameters):
            yield Trouble(rule.name, *rule.finding(state.parameters)[1:])
    if state.estimated and not state.height_known:
        what = "the place of arming is not known, since home is not where the autopilot started"
        yield Trouble("home", what, "land, and start the program before taking off")


def _position(state: State) -> Iterator[Trouble]:
    if state.on_gps and state.fix < FIX_3D:
        yield Trouble("fix", "the GPS fix is lost, so the position is a guess", "use ALT_HOLD")
    for variance, value in state.rejected.items():
        name, sensor, cure = SENSORS[variance]
        what = f"the estimator disbelieves the {sensor}, whose variance is {value:.1f}"
        yield Trouble(name, what, cure)
    if state.jump_rad:
        what = f"the heading jumped by {math.degrees(state.jump_rad):.0f} degrees"
        yield Trouble("compass", what, SENSORS["compass"][2])
    if state.estimator & GLITCH:
        what = "the autopilot reports a GPS glitch or a compass error"
        yield Trouble("glitch", what, "wait, away from walls and metal")
    if not state.estimated:
        cure = "it needs about 40 s after boot, away from walls and metal"
        yield Trouble("estimator", "the estimator has no position from GPS or optical flow", cure)
    if state.jump_m:
        yield Trouble("jump", f"the position jumped by {state.jump_m:.1f} m", "let it settle")


def _link(state: State, limits: Limits) -> Iterator[Trouble]:
    numbers = sum(state.position + state.velocity) + state.height + state.heading + state.turn_rate
    late_s = state.position_age + state.round_trip_s
    if state.period_s + state.round_trip_s >= limits.telemetry_s:
        what = f"the link gives {state.describe_link()}, which is too late to steer by"
        yield Trouble("link", what, FASTER)
    elif state.telemetry_age > limits.telemetry_s or not math.isfinite(numbers):
        yield Trouble("telemetry", "the position is stale", "check the link")
    elif late_s > limits.telemetry_s + state.period_s:
        if state.telemetry_age > limits.telemetry_s / 2:
            yield Trouble("telemetry", "the position is stale", "check the link")
        else:
            yield Trouble("link", f"messages queue up, and come {late_s:.1f} s late", FASTER)
    elif state.unanswered_s > limits.telemetry_s + 2 * PING_S:
        what = "the autopilot does not answer"
        yield Trouble("link", what, "check that the Pi's TX reaches it")
    elif state.battery is not None and state.battery_age > BATTERY_SILENCE_S:
        yield Trouble("telemetry", "the battery reading is stale", "check the link")


class Watch:
    """The checks of one run, less those that are `waived`.

    From `take_charge` on, one thread at a time must `check` several times a second.
    """

    def __init__(self, inbox: Inbox, eye: Eye, limits: Limits, waived: Collection[str]) -> None:
        self._inbox, self._eye, self.limits, self._waived = inbox, eye, limits, waived
        self.take_charge()

    def take_charge(self) -> None:
        """The run's time counts from now, and its radius from here."""
        self.departures, self.centre = self._inbox.departures, self.state().position
        self._began = self._checked = time.monotonic()
        self._stall = -math.inf, 0.0  # when the last one ended, and its length

    @property
    def in_charge(self) -> bool:
        return in_charge(self._inbox, self.departures)

    def waives(self, name: str) -> bool:
        return name in self._waived

    def state(self) -> State:
        state = self._inbox.state()
        return state._replace(clearance=math.inf) if self.waives("rangefinder") else state

    def troubles(self, state: State) -> Iterator[Trouble]:
        yield from (each for each in troubles(state, self.limits) if not self.waives(each.name))
        if fault := self._eye.fault(self.limits.camera_s):
            what, _, cure = fault.partition("; ")
            yield Trouble("camera", what, cure or "check the camera")

    def check(self, state: State, flies: bool = True, idle_s: float = 0.0) -> None:
        """Raises the stop that is due. `idle_s` is the time since the task was last heard of.

        A dry run never `flies`, so it minds neither the mode nor the aircraft.
        """
        limits, now = self.limits, time.monotonic()
        gap_s, self._checked = now - self._checked, now
        if gap_s > limits.telemetry_s / 2:
            self._stall = now, gap_s
        try:
            if flies and (state.alarmed or not self.in_charge):
                raise taken_over(self._inbox, self.departures, state.alarmed)
            if flies and gap_s > limits.telemetry_s:
                raise self._stalled()
            for trouble in self.troubles(state):
                if flies or trouble.name in ("heartbeat", "camera"):
                    raise trouble.stop()
            if idle_s > limits.task_s:
                raise SafetyStop("task", f"it has hung for robot.task_s = {limits.task_s:g}")
        except SafetyStop as stop:
            if stop.event in LATENESS and now - self._stall[0] < STALL_MEMORY_S:
                raise self._stalled() from None
            raise
        if now - self._began > limits.run_s:
            raise SafetyStop("time", f"the run has lasted robot.run_s = {limits.run_s:g}")

    def check_place(self, state: State, lifting: bool = False) -> None:
        """While it is `lifting` off, it may be below the floor, and as fast as the autopilot is."""
        limits = self.limits
        if lifting:
            state = state._replace(height=max(state.height, limits.floor_m), clearance=math.inf)
        elif state.landed or state.idling:
            what = f"the aircraft is on the ground, at what it takes for {state.height:.1f} m"
            raise SafetyStop("ground", f"{what}; check the barometer, and disarm")
        limits.check_place("the aircraft is", state, state.position, self.centre)
        if state.speed > limits.speed + GUST and not lifting:
            limit = f"robot.speed = {limits.speed:g}"
            raise SafetyStop("speed", f"{state.speed:.1f} m/s is far above {limit}")

    def _stalled(self) -> SafetyStop:
        cure = "check the computer's load, its power supply and its temperature"
        return SafetyStop("stall", f"the program was held up for {self._stall[1]:.1f} s; {cure}")
