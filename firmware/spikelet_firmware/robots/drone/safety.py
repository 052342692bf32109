"""The safety layer: all that a task asks for passes through it.

A thread of the layer's own checks every condition and then steers, so a slow or hung task delays
neither. The first stop is final.
"""

import math
import threading
import time
from collections.abc import Callable

from .checks import Watch
from .limits import resting_place
from .link import Link
from .parameters import fence_objection
from .protocol import CYCLE_S
from .state import State
from .steering import NEAR_M, Cruise, Forecast, Leg
from .stops import SafetyStop as SafetyStop
from .stops import numbers
from .takeover import explained
from .vectors import ZERO, Vector, capped, plus, turned

PERIOD_S = 0.04
ZEROS = 3  # an explicit zero is repeated, in case a packet is lost
SHORT_M = 0.1  # of a limit, where continuous flight is stopped; the aircraft wavers


class Safety:
    """Engaged from when it is made until `stop` is set or it is closed.

    A dry run sends nothing, so it minds neither the mode nor where the aircraft is. If it
    `minds_throttle`, the aircraft is `held` in a hover for as long as that stick is down.
    """

    def __init__(
        self,
        link: Link,
        watch: Watch,
        dry_run: bool,
        minds_throttle: bool,
        wake_task: Callable[[], None],
    ) -> None:
        self._link, self._watch, self._limits = link, watch, watch.limits
        self._dry_run, self._minds_throttle, self._wake_task = dry_run, minds_throttle, wake_task
        self.start = watch.state()
        watch.centre = self.start.position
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
        self._watchdog = threading.Thread(target=self._keep_watch, name="safety", daemon=True)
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
                    state = self._watch.state()
                    self._check(state)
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

    def _keep_watch(self) -> None:
        while not (self._tripped or self._closing.is_set()) or self._zeros_owed:
            with self._lock:
                try:
                    if not self._tripped and not self._closing.is_set():
                        state = self._watch.state()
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
            self.stop = explained(self._tripped, self._link.inbox, self._watch.departures)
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
        self._watch.check(state, not self._dry_run, time.monotonic() - self._fed)
        if not self._dry_run:
            self._watch.check_place(state)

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
        (velocity, turn_rate), motion = command, self.forecast.motion(state)
        if isinstance(aim, Cruise):
            rest = resting_place(state, motion)
            end = plus(plus(rest, velocity, CYCLE_S), capped(velocity, SHORT_M))
            self._check_ahead("the flight would end", state, rest, end)
        self._zeros_owed = 0
        velocity = self._limits.slowed(velocity, state, motion, self.start.position)
        self._send(velocity, turn_rate, state.heading)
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
        if not self._dry_run and self._watch.in_charge:
            self._link.send_velocity(turned(velocity, -heading), turn_rate)
            self.forecast.record(velocity, turn_rate)
