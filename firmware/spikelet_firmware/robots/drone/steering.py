"""Turns what a task asks for into velocities, allowing for the link's delay and rate.

What the autopilot reports is old, and a command takes time to reach it. So the commands that the
last report cannot yet show are run through a model of the aircraft, and the controller steers the
result (a Smith predictor). The longer that forecast, the lower the gain.
"""

import math
import time
from collections import deque
from typing import NamedTuple

from .parameters import has_polygon
from .protocol import LAPSE_S
from .state import State
from .stops import SafetyStop
from .vectors import ZERO, Vector, capped, dot, plus, turned

# ArduCopter reaches a velocity through about these two lags, and a rate of turn through one.
DEMAND_LAG_S, VELOCITY_LAG_S, TURN_LAG_S = 0.3, 0.46, 0.2
GAIN, TURN_GAIN = 4.0, 3.0  # m/s for each metre still to go, and the same for angles
VELOCITY_LEAD_S, DEMAND_LEAD_S = 0.42, 0.15  # they damp the model at any gain up to GAIN
HALVING_S = 0.4  # a forecast of this length halves the gains
REMEMBERED = 200  # commands

NEAR_M = 0.02  # a move has ended when it would coast to within this of its goal
COAST_S = 0.4
SETTLED = 0.1  # m/s
NEAR_RAD, SETTLED_RAD_S = math.radians(1.5), math.radians(5)
EASING = 0.05  # a second, by which these widen once a move is late, as in wind or with a noisy fix
PATIENCE_S = 5.0


class Motion(NamedTuple):
    position: Vector
    velocity: Vector
    demand: Vector  # the command, after the first lag

    def after(self, command: Vector, seconds: float) -> "Motion":
        first, second = math.exp(-seconds / DEMAND_LAG_S), math.exp(-seconds / VELOCITY_LAG_S)
        excess = plus(self.demand, command, -1)
        demand = plus(command, excess, first)
        velocity = plus(command, plus(self.velocity, command, -1), second)
        share = DEMAND_LAG_S / (DEMAND_LAG_S - VELOCITY_LAG_S)
        velocity = plus(velocity, excess, share * (first - second))
        coasting = plus(plus(ZERO, demand, DEMAND_LAG_S), velocity, VELOCITY_LAG_S)
        return Motion(plus(plus(self.rest, command, seconds), coasting, -1), velocity, demand)

    @property
    def rest(self) -> Vector:
        """Where a zero would bring it."""
        return plus(plus(self.position, self.demand, DEMAND_LAG_S), self.velocity, VELOCITY_LAG_S)


class Command(NamedTuple):
    time: float
    velocity: Vector  # north, east, down
    turn_rate: float
    demand: Vector  # the model's, when this was sent


class Forecast:
    """Times are those of sending. What is sent at one time acts half a round trip later."""

    def __init__(self) -> None:
        self._sent = deque([Command(-math.inf, ZERO, 0.0, ZERO)], REMEMBERED)

    def record(self, velocity: Vector, turn_rate: float) -> None:
        now = time.monotonic()
        self._sent.append(Command(now, velocity, turn_rate, _demand(self._sent[-1], now)))

    def motion(self, state: State, earlier_s: float = 0.0) -> Motion:
        """When a command that is sent now arrives, or `earlier_s` before that."""
        spans = self._spans(state.position_age + state.round_trip_s, earlier_s)
        motion = Motion(state.position, state.velocity, _demand(*spans[0][:2]))
        for command, _, seconds in spans:
            motion = motion.after(command.velocity, seconds)
        return motion

    def present(self, state: State) -> Motion:
        return self.motion(state, state.round_trip_s / 2)

    def turning(self, state: State) -> float:
        """The angle by which the commands on their way will add to the reported heading."""
        spans = self._spans(state.heading_age + state.round_trip_s, 0.0)
        return sum(command.turn_rate * seconds for command, _, seconds in spans)

    def _spans(self, ago_s: float, until_ago_s: float) -> list[tuple[Command, float, float]]:
        """Each command in force in that time, from when, and for how long."""
        now, spans = time.monotonic(), []
        start, end = now - min(ago_s, 60), now - until_ago_s
        for command in reversed(self._sent.copy()):
            begin = max(command.time, start)
            spans.append((command, begin, max(end - begin, 0.0)))
            end = min(end, begin)
            if command.time <= start:
                break
        return spans[::-1]


def _demand(command: Command, at: float) -> Vector:
    left = math.exp((command.time - at) / DEMAND_LAG_S)
    return plus(command.velocity, plus(command.demand, command.velocity, -1), left)


class Cruise:
    """A velocity in the body's frame, until it lapses."""

    reached = True  # the task never waits for it

    def __init__(self, velocity: Vector, turn_rate: float) -> None:
        self._velocity, self._turn_rate = velocity, turn_rate
        self._lapses = time.monotonic() + LAPSE_S

    def command(self, state: State, _: Forecast) -> tuple[Vector, float] | None:
        if time.monotonic() > self._lapses:
            return None
        return turned(self._velocity, state.heading), self._turn_rate


class Leg:
    """Along the straight line from `origin` to `goal`, while turning by `angle`.

    With `within`, it counts as `reached` that near the goal, once half of its length is flown.
    """

    def __init__(
        self,
        state: State,
        here: Vector,
        origin: Vector,
        goal: Vector,
        angle: float,
        limits: tuple[float, float],
        within: float = 0.0,
    ) -> None:
        self.goal, self.reached = goal, False
        self._here, self._within = here, within
        self._speed, self._turn_rate = limits
        self._length = math.dist(origin, goal)
        self._direction = plus(ZERO, plus(goal, origin, -1), 1 / max(self._length, 1e-9))
        self._turns, self._angle, self._heading = bool(angle), angle, state.heading
        seconds = max(math.dist(here, goal) / self._speed, abs(angle) / self._turn_rate)
        self._allowed_s = 1.5 + 1.5 * seconds + 2 * _lateness(state)
        self.postpone()

    def postpone(self) -> None:
        """Its time begins now."""
        self._due = time.monotonic() + self._allowed_s

    def command(self, state: State, forecast: Forecast) -> tuple[Vector, float] | None:
        """North, east and down, and the rate of turn. None once it has come to its end."""
        motion, late = forecast.motion(state), max(0.0, time.monotonic() - self._due)
        to_go, ease = plus(self.goal, motion.position, -1), EASING * late
        self._angle -= math.remainder(state.heading - self._heading, math.tau)
        self._heading = state.heading
        angle = self._angle - forecast.turning(state) - state.turn_rate * TURN_LAG_S
        turning = self._turns and (
            abs(angle) > NEAR_RAD + ease or abs(state.turn_rate) > SETTLED_RAD_S + ease
        )
        miss = math.hypot(*plus(to_go, motion.velocity, -COAST_S))
        if miss < NEAR_M + ease and math.hypot(*motion.velocity) < SETTLED + ease and not turning:
            return None
        if late > PATIENCE_S:
            raise self._stuck(state, math.hypot(*to_go), turning)
        if self._within and not self.reached:
            here = forecast.present(state).position
            flown = dot(plus(here, self._here, -1), self._direction)
            self.reached = math.dist(here, self.goal) <= self._within and flown >= self._length / 2
        caution = 1 / (1 + _lateness(state) / HALVING_S)
        wish = plus(plus(to_go, motion.velocity, -VELOCITY_LEAD_S), motion.demand, -DEMAND_LEAD_S)
        rate = TURN_GAIN * caution * angle * self._turns
        return (
            self._kept_to_the_line(plus(ZERO, wish, GAIN * caution)),
            min(max(rate, -self._turn_rate), self._turn_rate),
        )

    def _kept_to_the_line(self, wish: Vector) -> Vector:
        """The way back to the line has first claim on the speed, so that no corner is cut."""
        along = dot(wish, self._direction)
        across = capped(plus(wish, self._direction, -along), self._speed)
        most = math.sqrt(max(self._speed**2 - dot(across, across), 0.0))
        return plus(across, self._direction, min(max(along, -most), most))

    def _stuck(self, state: State, metres: float, turning: bool) -> SafetyStop:
        if turning:
            left = abs(math.degrees(self._angle))
            return SafetyStop("stuck", f"a turn is still {left:.0f} degrees from its goal")
        cause = "the aircraft may be on the ground, or caught in something"
        if has_polygon(state):
            cause += ", or held back by a polygon of the fence"
        return SafetyStop("stuck", f"a move is still {metres:.2f} m from its goal; {cause}")


def _lateness(state: State) -> float:
    return state.round_trip_s + max(state.period_s, state.position_age)
