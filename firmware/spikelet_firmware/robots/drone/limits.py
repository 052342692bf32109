"""The limits of a flight, and the speed at which the aircraft can still stop inside them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .rules import LONGEST_TIMEOUT_S
from .settings import LIMITS
from .state import State
from .steering import Motion
from .stops import SafetyStop
from .vectors import ZERO, Vector, plus

# `Motion` brakes the harder the faster it goes, but the autopilot has a limit. Fitted to
# ArduCopter 4.6.2: of the way that takes, the model already has this many seconds' worth, and a
# build-up of the braking that takes no longer than the second figure.
MODELLED_S, BUILD_UP_S = 0.2, 0.5
BACKLOGS = 3  # a queue that grows draws out this command, and all that are on their way
SLACK_M = 0.005
HALVINGS = 6


@dataclass(frozen=True)
class Limits:
    """See settings.LIMITS. The radius is about a `centre`."""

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

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Limits":
        return cls(**{key: settings[key] for key in LIMITS})

    def beyond(self, state: State, place: Vector, centre: Vector) -> tuple[float, float, float]:
        """How far `place` is below the floor, above the ceiling, and outside the radius."""
        rise = state.position[2] - place[2]
        return (
            self.floor_m - min(state.height, state.clearance) - rise,
            state.height + rise - self.ceiling_m,
            math.hypot(place[0] - centre[0], place[1] - centre[1]) - self.radius_m,
        )

    def check_place(self, what: str, state: State, place: Vector, centre: Vector) -> None:
        below, above, outside = self.beyond(state, place, centre)
        if above > 0:
            limit = f"above robot.ceiling_m = {self.ceiling_m:g}"
            raise SafetyStop("ceiling", f"{what} at {self.ceiling_m + above:.3g} m, {limit}")
        if outside > 0:
            limit = f"from the start, beyond robot.radius_m = {self.radius_m:g}"
            raise SafetyStop("distance", f"{what} {self.radius_m + outside:.3g} m {limit}")
        if below > 0:
            limit = f"below robot.floor_m = {self.floor_m:g}"
            how = " by the rangefinder" * (state.clearance < state.height)
            raise SafetyStop("floor", f"{what} at {self.floor_m - below:.3g} m{how}, {limit}")

    def slowed(self, velocity: Vector, state: State, motion: Motion, centre: Vector) -> Vector:
        """As much of `velocity` as is safe to send even if it is the last command that arrives.

        That one lasts for GUID_TIMEOUT, and then the aircraft has to brake.
        """
        lasts_s = min(state.parameters.get("GUID_TIMEOUT", math.inf), LONGEST_TIMEOUT_S)
        lasts_s += BACKLOGS * state.backlog_s
        rest = resting_place(state, motion)
        # What is outside already may stay so, or no command could bring it back.
        allowed = [max(metres, 0) + SLACK_M for metres in self.beyond(state, rest, centre)]

        def is_safe(share: float) -> bool:
            command = plus(ZERO, velocity, share)
            ends = rest, plus(motion.rest, _overrun(state, command))
            beyond = (self.beyond(state, plus(end, command, lasts_s), centre) for end in ends)
            return all(b <= a for each in beyond for b, a in zip(each, allowed, strict=True))

        if is_safe(1):
            return velocity
        share = 0.0
        for halving in range(1, HALVINGS + 1):
            share += 0.5**halving * is_safe(share + 0.5**halving)
        return plus(ZERO, velocity, share)


def resting_place(state: State, motion: Motion) -> Vector:
    """Where a zero that is sent now would bring the aircraft."""
    overruns = _overrun(state, state.velocity), _overrun(state, motion.velocity)
    return plus(motion.rest, max(overruns, key=lambda way: math.hypot(*way)))


def _overrun(state: State, velocity: Vector) -> Vector:
    """How much farther than `Motion` expects the aircraft goes, in stopping from `velocity`."""

    def seconds(speed: float, braking: str, usual_cm_s2: float, jerk: str) -> float:
        m_s2 = max(state.parameters.get(braking, usual_cm_s2) / 100, 0.1)
        build_up_s = m_s2 / max(state.parameters.get(jerk, 5), 0.1)
        return max(speed / m_s2 / 2 - MODELLED_S + max(build_up_s - BUILD_UP_S, 0), 0)

    north, east, down = velocity
    level = seconds(math.hypot(north, east), "WPNAV_ACCEL", 250, "PSC_JERK_XY")
    upright = seconds(abs(down), "WPNAV_ACCEL_Z", 100, "PSC_JERK_Z")
    return north * level, east * level, down * upright
