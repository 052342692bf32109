"""The safety layer: all that a task asks for passes through it.

A thread of the layer's own checks every condition and then steers, so a slow or hung task delays
neither. The first stop is final.
"""

import math
import threading
import time
from collections.abc import Callable

from .eye import Eye
from .limits import Limits, check_command, fence_objection, taken_over
from .link import Link
from .protocol import CYCLE_S
from .state import State
from .steering import NEAR_M, Cruise, Forecast, Leg
from .stops import SafetyStop as SafetyStop
from .stops import numbers
from .vectors import ZERO, Vector, capped, plus, turned

PERIOD_S = 0.04
ZEROS = 3  # an explicit zero is repeated, in case a packet is lost
GUST = 1.0  # m/s that the aircraft may exceed the speed limit by
REASON_S = 0.4  # for the autopilot to say why it has taken over
TAKEN_OVER = ("pilot", "disarmed", "failsafe")
BEFORE_A_FAILSAFE = ("estimator", "fence")  # the autopilot may be about to see the same


class Safety:
    """Engaged from when it is made until `stop` is set or it is closed.

    A dry run sends nothing, so it minds neither the mode nor where the aircraft is. If it
    `minds_throttle`, the aircraft is `held` in a hover for as long as that stick is down.
    """

    def __init__(
        self,
        link: Link,
        eye: Eye,
        limits: Limits,
        dry_run: bool,
        minds_throttle: bool,
        wake_task: Callable[[], None],
    ) -> None:
        self._link, self._eye, self._limits = link, eye, limits
        self._dry_run, self._minds_throttle, self._wake_task = dry_run, minds_throttle, wake_task
        self.departures = link.inbox.departures
        self.start = link.state()
        self.stop: SafetyStop | None = None
        self.held = self.throttle_is_down = False
        self.reached = threading.Event()  # the task need not wait
        self.reached.set()
        self.forecast = Forecast()
        self._tripped: SafetyStop | None = None  # it becomes `stop` once its reason is known
        self._aim: Leg | Cruise | None = None
        self._goal = self.start.position
        self.began = self._fed = time.monotonic()
        self._zeros_owed = 0
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._watchdog = threading.Thread(target=self._watch, name="safety", daemon=True)
        self._watchdog.start()

    def feed(self) -> None:
        """The task is alive."""
        self._fed = time.monotonic()

    def request(self, method: str, *values: float) -> None:
        """Begin what a method of the drone asks for. What would leave the limits is a stop."""
        with self._lock:
            if self._tripped or self._closing.is_set():
                return
            try:
                checked = numbers(method, *values)
                if not self._dry_run:
                    state = self._link.state()
                    self._check_flight(state)
                    self._begin(state, method, checked)
            except SafetyStop as stop:
                self._trip(stop)

    def to_go(self, here: Vector) -> Vector:
        aim = self._aim
        return plus(aim.goal, here, -1) if isinstance(aim, Leg) else ZERO

    def halt(self) -> None:
        """Give up what is under way."""
        with self._lock:
            if not self._tripped:
                self._brake()

    def close(self) -> None:
        """Returns once the last zero is sent."""
        with self._lock:
            if not self._tripped and not self._closing.is_set():
                self._brake()
            self._closing.set()
        self._watchdog.join()

    def _begin(self, state: State, method: str, values: list[float]) -> None:
        speed, turn_rate = self._limits.speed, math.radians(self._limits.turn_deg_s)
        angle = math.radians(values.pop()) if method in ("fly", "turn") else 0.0
        forward, right, up, within = (*values, 0.0, 0.0, 0.0, 0.0)[:4]
        if method == "fly":
            rate = min(max(angle, -turn_rate), turn_rate)
            self._aim = Cruise(capped((forward, right, -up), speed), rate)
            return
        here = self.forecast.present(state).position
        # Going on from the last goal keeps small errors from adding up.
        on_goal = isinstance(self._aim, Leg) or math.dist(self._goal, here) < 5 * NEAR_M
        origin = self._goal if on_goal else here
        goal = plus(origin, turned((forward, right, -up), state.heading))
        self._check_ahead("the move would end", state, origin, goal)
        self._goal = goal
        self._aim = Leg(state, here, origin, goal, angle, (speed, turn_rate), within)
        self.reached.clear()

    def _watch(self) -> None:
        while not (self._tripped or self._closing.is_set()) or self._zeros_owed:
            with self._lock:
                try:
                    if not self._tripped and not self._closing.is_set():
                        state = self._link.state()
                        self._check(state)
                        self._steer(state)
                except SafetyStop as stop:
                    self._trip(stop)
                except Exception as error:
                    self._trip(SafetyStop("fault", f"the safety layer failed: {error!r}"))
                if self._zeros_owed:
                    self._zeros_owed -= 1
                    self._send(ZERO)
            time.sleep(PERIOD_S)
        if self._tripped:
            self.stop = explained(self._tripped, self._link, self.departures)
            self.reached.set()
            self._link.tell(str(self.stop), warning=True)
            if self._task_is_hung_or_becomes_so():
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
        check_command(self._link.inbox, state, self.departures)
        if not state.guided:
            raise taken_over(self._link.inbox, self.departures)
        limits.check_position(state)
        limits.check_battery(state)
        limits.check_place("the aircraft is", state, state.position, self.start.position)
        if state.speed > limits.speed + GUST:
            limit = f"robot.speed = {limits.speed:g}"
            raise SafetyStop("speed", f"{state.speed:.1f} m/s is far above {limit}")

    def _check_ahead(self, what: str, state: State, origin: Vector, end: Vector) -> None:
        self._limits.check_place(what, state, end, self.start.position)
        if end != origin and (objection := fence_objection(state, end)):
            raise SafetyStop("fence", f"{what} {objection}; widen the fence")

    def _steer(self, state: State) -> None:
        self.throttle_is_down = state.throttle_is_down and not self._dry_run
        held = self._minds_throttle and self.throttle_is_down
        if held and not self.held:
            self._zeros_owed = ZEROS
        self.held, aim = held, self._aim
        if held and isinstance(aim, Leg):
            aim.postpone()
        if held or not aim:
            return
        command = aim.command(state, self.forecast)
        if command is None:
            self._brake()
            return
        if isinstance(aim, Cruise):
            rest = self.forecast.motion(state).rest
            self._check_ahead("the flight would end", state, rest, plus(rest, command[0], CYCLE_S))
        self._zeros_owed = 0
        self._send(*command, state.heading)
        if aim.reached:
            self.reached.set()

    def _trip(self, stop: SafetyStop) -> None:
        self._zeros_owed = ZEROS - 1  # before `_tripped`, on which the watchdog's loop would end
        self._tripped, self._aim = stop, None
        self.reached.clear()  # until the task can be told why
        self._send(ZERO)

    def _brake(self) -> None:
        self._aim, self._zeros_owed = None, ZEROS - 1
        self._send(ZERO)
        self.reached.set()

    def _send(self, velocity: Vector, turn_rate: float = 0.0, heading: float = 0.0) -> None:
        if not self._dry_run and in_charge(self._link, self.departures):
            self._link.send_velocity(turned(velocity, -heading), turn_rate)
            self.forecast.record(velocity, turn_rate)


def in_charge(link: Link, departures: int) -> bool:
    return link.inbox.guided and link.inbox.departures == departures


def explained(stop: SafetyStop, link: Link, departures: int) -> SafetyStop:
    """A take-over, once the autopilot has had a moment to give its reason."""
    if stop.event not in TAKEN_OVER + BEFORE_A_FAILSAFE:
        return stop
    time.sleep(REASON_S)
    if stop.event in BEFORE_A_FAILSAFE and not link.state().alarmed:
        return stop
    return taken_over(link.inbox, departures, stop.event == "failsafe")
