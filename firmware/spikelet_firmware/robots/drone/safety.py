"""The safety layer: the only code that sends setpoints.

A task can ask for a displacement, and nothing else. A thread of the layer's own checks every
condition and then steers, so a slow or hung task delays neither. The first stop is final.
"""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

from .eye import Eye
from .link import Link, State, Vector
from .stops import SafetyStop as SafetyStop

PERIOD_S = 0.04
ZEROS = 3  # an explicit zero is repeated, in case a packet is lost
BATTERY_SILENCE_S = 5.0
GUST = 1.0  # m/s that the aircraft may exceed the speed limit by

GAIN = 3.0  # m/s asked for each metre still to go
DAMPING = 1.75  # less this many times the present velocity; higher gains ring on a slow link
NEAR_M = 0.02  # a move has ended when it would coast to within this of its goal
COAST_S = 0.4
SETTLED = 0.1  # m/s
EASING = 0.05  # m/s by which NEAR_M widens once a move is late, as in wind or with a noisy fix
PATIENCE_S = 5.0


@dataclass(frozen=True)
class Limits:
    """See drone_settings.LIMITS."""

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
        if state.battery is not None and state.battery < self.battery_percent:
            limit = f"robot.battery_percent = {self.battery_percent:g}"
            raise SafetyStop("battery", f"{state.battery}% is below {limit}")

    def check_place(self, what: str, height: float, distance: float) -> None:
        if height < self.floor_m:
            limit = f"robot.floor_m = {self.floor_m:g}"
            raise SafetyStop("floor", f"{what} at {height:.3g} m, below {limit}")
        if height > self.ceiling_m:
            limit = f"robot.ceiling_m = {self.ceiling_m:g}"
            raise SafetyStop("ceiling", f"{what} at {height:.3g} m, above {limit}")
        if distance > self.radius_m:
            limit = f"robot.radius_m = {self.radius_m:g}"
            raise SafetyStop("distance", f"{what} {distance:.3g} m from the start, beyond {limit}")

    def located(self, state: State) -> bool:
        numbers = (*state.position, *state.velocity, state.height, state.heading)
        return state.telemetry_age <= self.telemetry_s and all(map(math.isfinite, numbers))


def turned(vector: Vector, angle: float) -> Vector:
    """From the frame of a body with this heading to north, east, down. Negate it to go back."""
    x, y, z = vector
    cos, sin = math.cos(angle), math.sin(angle)
    return x * cos - y * sin, x * sin + y * cos, z


def plus(a: Vector, b: Vector, scale: float = 1.0) -> Vector:
    return a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2]


class Safety:
    """Engaged from when it is made until `stop` is set or it is closed.

    A dry run sends nothing, so it minds neither the mode nor where the aircraft is.
    """

    def __init__(
        self, link: Link, eye: Eye, limits: Limits, dry_run: bool, wake_task: Callable[[], None]
    ) -> None:
        self._link, self._eye, self._limits = link, eye, limits
        self._dry_run, self._wake_task = dry_run, wake_task
        self._departures = link.departures[0]
        self.start = link.state()
        self.stop: SafetyStop | None = None
        self.still = threading.Event()  # no move is under way
        self.still.set()
        self._goal = self.start.position
        self.began = self._fed = self._due = time.monotonic()
        self._zeros_owed = 0
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._watchdog = threading.Thread(target=self._watch, name="safety", daemon=True)
        self._watchdog.start()

    def feed(self) -> None:
        """The task is alive."""
        self._fed = time.monotonic()

    def request(self, forward: float, right: float, up: float) -> None:
        """Begin a move. One that would end outside the limits is a stop, and is not begun."""
        with self._lock:
            if self.stop or self._closing.is_set():
                return
            try:
                self._aim(forward, right, up)
            except SafetyStop as stop:
                self._trip(stop)

    def halt(self) -> None:
        """Give up the move under way."""
        with self._lock:
            self._brake()

    def close(self) -> None:
        """Returns once the last zero is sent."""
        with self._lock:
            if not self.stop and not self._closing.is_set():
                self._brake()
            self._closing.set()
        self._watchdog.join()

    def _aim(self, *step: float) -> None:
        if not all(isinstance(part, Real) and abs(part) < 1e9 for part in step):
            raise SafetyStop("request", f"the task asked for move{step}; give distances in metres")
        forward, right, up = map(float, step)
        if self._dry_run:
            return
        state = self._link.state()
        # Going on from the last goal keeps small errors from adding up.
        on_goal = math.dist(self._goal, state.position) < 5 * NEAR_M
        offset = turned((forward, right, -up), state.heading)
        goal = plus(self._goal if on_goal else state.position, offset)
        height = state.height + state.position[2] - goal[2]
        self._limits.check_place("the move would end", height, self._from_start(goal))
        self._goal = goal
        self._due = time.monotonic() + 1.5 + 1.5 * math.hypot(*offset) / self._limits.speed
        self.still.clear()

    def _watch(self) -> None:
        while self._zeros_owed or not (self.stop or self._closing.is_set()):
            with self._lock:
                try:
                    if not self.stop and not self._closing.is_set():
                        state = self._link.state()
                        self._check(state)
                        if not self.still.is_set():
                            self._steer(state)
                except SafetyStop as stop:
                    self._trip(stop)
                except Exception as error:
                    self._trip(SafetyStop("fault", f"the safety layer failed: {error!r}"))
                if self._zeros_owed:
                    self._zeros_owed -= 1
                    self._send((0.0, 0.0, 0.0))
            time.sleep(PERIOD_S)
        if self.stop and self._task_is_hung_or_becomes_so():
            self._wake_task()

    def _task_is_hung_or_becomes_so(self) -> bool:
        while not self._closing.wait(PERIOD_S):
            if time.monotonic() - self._fed > self._limits.task_s:
                return True
        return False

    def _check(self, state: State) -> None:
        limits, now = self._limits, time.monotonic()
        if not self._dry_run:
            self._check_flight(state)
        limits.check_heartbeat(state)
        if fault := self._eye.fault(limits.camera_s):
            raise SafetyStop("camera", fault)
        if now - self._fed > limits.task_s:
            raise SafetyStop("task", f"it has hung for robot.task_s = {limits.task_s:g}")
        if now - self.began > limits.run_s:
            raise SafetyStop("time", f"the run has lasted robot.run_s = {limits.run_s:g}")

    def _check_flight(self, state: State) -> None:
        limits = self._limits
        if not self._in_charge():
            raise taken_over(self._link)
        if not limits.located(state):
            raise SafetyStop("telemetry", "the position is stale; check the link and the fix")
        if state.battery is not None and state.battery_age > BATTERY_SILENCE_S:
            raise SafetyStop("telemetry", "the battery reading is stale; check the link")
        limits.check_battery(state)
        limits.check_place("the aircraft is", state.height, self._from_start(state.position))
        if state.speed > limits.speed + GUST:
            limit = f"robot.speed = {limits.speed:g}"
            raise SafetyStop("speed", f"{state.speed:.1f} m/s is far above {limit}")

    def _steer(self, state: State) -> None:
        to_go = plus(self._goal, state.position, -1)
        late = max(0.0, time.monotonic() - self._due)
        miss = math.hypot(*plus(to_go, state.velocity, -COAST_S))
        if miss < NEAR_M + EASING * late and state.speed < SETTLED + EASING * late:
            self._brake()
            return
        if late > PATIENCE_S:
            raise SafetyStop("stuck", f"a move is still {math.hypot(*to_go):.2f} m from its goal")
        wish = plus(to_go, state.velocity, -DAMPING / GAIN)
        gain = min(GAIN, self._limits.speed / max(math.hypot(*wish), 1e-9))
        self._zeros_owed = 0
        self._send(turned(plus((0.0, 0.0, 0.0), wish, gain), -state.heading))

    def _from_start(self, position: Vector) -> float:
        return math.dist(position[:2], self.start.position[:2])

    def _trip(self, stop: SafetyStop) -> None:
        self._zeros_owed = ZEROS  # before `stop`, on which the watchdog's loop would end
        self.stop = stop
        self._brake()

    def _brake(self) -> None:
        self._send((0.0, 0.0, 0.0))
        self._zeros_owed = ZEROS - 1
        self.still.set()

    def _in_charge(self) -> bool:
        return self._link.state().guided and self._link.departures[0] == self._departures

    def _send(self, velocity: Vector) -> None:
        if not self._dry_run and self._in_charge():
            self._link.send_velocity(*velocity)


def taken_over(link: Link) -> SafetyStop:
    again = "start the program again to fly again"
    mode = link.departures[1]
    if mode == "disarmed":
        return SafetyStop("disarmed", f"the motors are off; {again}")
    return SafetyStop("pilot", f"the mode was switched to {mode}; {again}")
