"""What comes before the task and after it: waiting for the pilot, taking off, and landing."""

import math
import os
import re
import time
from collections.abc import Callable

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from spikelet_shared.errors import SpikeletError

from ...program.session import Session
from .limits import Limits, check_command, fence_objection, quoted, taken_over, troubles
from .link import Link
from .parameters import Fence
from .safety import PERIOD_S, ZEROS, explained, in_charge
from .state import State
from .stops import SafetyStop
from .vectors import ZERO
from .voice import Voice

POLL_S = 0.05
HOVER = 0.15  # m/s; any faster, and a take-off may still be under way, which a zero would cut short
SETTLE_S = 4.0  # for the parameters to come, and for a slow link to get better
READY_S = 120.0  # an autopilot needs about 40 s after its boot
ANSWER_S, RETRY_S, REFUSED_S = 1.5, 2.0, 30.0
REASON_S = 0.3  # a refusal's text may follow its acknowledgement
# The autopilot finishes a take-off even if this program is killed, but a velocity lapses. So only
# the first part of a high climb is a take-off.
LIFT_M = 1.5
CLIMB_S, CLIMB_S_PER_M, CLIMB_GAIN = 10.0, 5.0, 0.8
TAKE_OVER = "; take over"
END_MODES = {"land": "LAND", "return": "RTL"}
ABOUT_MODE = re.compile(r"^(mode change|no such mode|flight mode)", re.IGNORECASE)
ABOUT_ARMING = re.compile(r"^(pre)?arm: ", re.IGNORECASE)
ABOUT_TAKE_OFF = re.compile(r"take.?off", re.IGNORECASE)
DISTRUSTED = {
    "fix": "the GPS fix to come back",
    "glitch": "the GPS glitch to clear",
    "estimator": "a position from GPS or optical flow, which takes about 40 s from boot",
    "jump": "the position to settle after a jump",
}


class Handover:
    """Unless it `minds_throttle`, a throttle stick that is down brings only a warning."""

    def __init__(self, session: Session, link: Link, limits: Limits, minds_throttle: bool) -> None:
        self.voice = Voice(session, link)
        self.minds_throttle = minds_throttle
        self._session, self._link, self._limits = session, link, limits
        self._began = time.monotonic()
        self._slow_since: float | None = None

    def await_pilot(self) -> None:
        """Return once the aircraft hovers within the limits, armed and in GUIDED."""
        self.settle()
        while True:
            state = self._link.state()
            self.voice.mind_throttle(state.guided and not state.landed and state.throttle_is_down)
            if not (need := self._unready(state) or self._unplaced(state)):
                break
            self.voice.wait_for(need)
            self._pause()
        fence, limits = Fence.of(state), self._limits
        reach = limits.radius_m + math.dist(state.position[:2], state.home[:2])
        if near := fence.objection(limits.ceiling_m, reach) or fence.objection(limits.floor_m, 0):
            self.voice.say(f"the limits let the task fly {near}; it is stopped there", warning=True)

    def take_off(self, height: float, end: str) -> None:
        """Return when `await_pilot` would.

        However this is broken off, the aircraft stops climbing, and does what `end` says.
        """
        link, limits = self._link, self._limits
        if not limits.floor_m < height < limits.ceiling_m:
            raise SpikeletError(
                "robot.take_off_m: must be between robot.floor_m and robot.ceiling_m"
            )
        self.settle()
        departures, ours = link.inbox.departures, False
        try:
            while not ours:
                if not self._await_readiness(height):
                    self.voice.say("already in the air, so the mode is left to the pilot")
                    self.await_pilot()
                    return
                departures, ours = link.inbox.departures, True
                ours = self._arm()
            self.voice.say(f"taking off to {height:g} m")
            self._climb(height, departures)
            self.await_pilot()
        except BaseException as error:
            if ours:
                self._break_off(departures, end)
            if isinstance(error, SafetyStop):
                raise explained(error, link, departures) from None
            raise

    def finish(self, end: str, departures: int, stop: SafetyStop | None = None) -> None:
        """Land or return, unless the pilot or a failsafe is in charge or the position is bad.

        What it says keeps the `stop` that ended the run in the status.
        """
        if text := self._end(end, departures):
            self._session.say(f"{stop}; {text}" if stop else text)
            self._link.tell(text, warning=text.endswith(TAKE_OVER))

    def _end(self, end: str, departures: int) -> str:
        if end not in END_MODES or not in_charge(self._link, departures):
            return ""
        mode, state = END_MODES[end], self._link.state()
        try:
            check_command(self._link.inbox, state, departures)
            self._limits.check_position(state)
        except SafetyStop as stop:
            return f"{mode} is not safe ({stop.event}), so it hovers{TAKE_OVER}"
        refusal: str | None = None
        for _ in range(3):
            if refusal is None and in_charge(self._link, departures):
                refusal = self._order(lambda: self._link.set_mode(mode), ABOUT_MODE, _sleep)
        if refusal == "" or self._link.state().mode == mode:
            return "landing" if end == "land" else "returning home"
        return f"{mode} {refusal or 'got no answer'}{TAKE_OVER}"

    def settle(self) -> None:
        """Give the first messages and the parameters a moment to come."""
        link = self._link
        while not (link.inbox.measured and link.upkeep.fetched):
            if time.monotonic() - self._began > SETTLE_S:
                return
            if link.upkeep.fetched and link.state().distrust() and link.state().estimator:
                return  # no position is coming, and the wait for one has more to say
            self._pause()

    def _unready(self, state: State) -> str:
        """What the autopilot itself lacks."""
        limits, now = self._limits, time.monotonic()
        slow_since, self._slow_since = self._slow_since or now, None
        if state.heartbeat_age > limits.heartbeat_s:
            self._link.revive()
            return "the autopilot's heartbeat; the link is down, or it is rebooting"
        if state.alarmed:
            words = quoted(troubles(self._link.inbox, self._began)[-2:])
            return f"the autopilot's {'fence ' * state.fence_breached}failsafe to clear{words}"
        if stop := state.distrust():
            return DISTRUSTED[stop.event]
        try:
            limits.check_link(state)
        except SafetyStop:
            if now - slow_since > SETTLE_S:
                raise
            self._slow_since = slow_since
            return "a faster link"
        if not limits.located(state) or state.battery_age > SETTLE_S:
            return "telemetry; check the link, and that the Pi's TX reaches the autopilot"
        return "" if self._link.upkeep.fetched else "the autopilot's parameters"

    def _unplaced(self, state: State) -> str:
        limits = self._limits
        if not state.guided:
            now = f"{'armed' if state.armed else 'disarmed'} in {state.mode}"
            return f"the pilot to take off and switch to GUIDED (now {now})"
        if not limits.floor_m <= state.height <= limits.ceiling_m:
            return f"a height between {limits.floor_m:g} and {limits.ceiling_m:g} m"
        if fence_objection(state, state.position):
            return "the aircraft to be clear of the fence and its FENCE_MARGIN"
        if self.minds_throttle and state.throttle_is_down:
            return "the throttle stick to be centred, since taking over would drop the aircraft"
        return "the aircraft to hover" if state.speed > HOVER else ""

    def _await_readiness(self, height: float) -> bool:
        """False if the aircraft is in the air."""
        while need := self._unready(self._link.state()):
            if time.monotonic() - self._began > READY_S:
                raise SpikeletError(f"--take-off: gave up after {READY_S:g} s waiting for {need}")
            self.voice.wait_for(need)
            self._pause()
        state = self._link.state()
        if state.armed and (state.height > self._limits.floor_m or not state.landed):
            return False
        self._limits.check_battery(state)
        if objection := Fence.of(state).objection(height, 0):
            raise SpikeletError(f"robot.take_off_m: the climb would end {objection}")
        return True

    def _arm(self) -> bool:
        """In GUIDED. False if the autopilot is no longer ready, as after a reboot."""
        link, deadline = self._link, time.monotonic() + REFUSED_S
        reboots, was_guided = link.inbox.reboots, False
        while not (state := link.state()).guided:
            if self._unready(state) or link.inbox.reboots != reboots:
                return False
            if state.mode == "GUIDED":
                was_guided, what = True, "arming"
                refusal = self._order(link.arm, ABOUT_ARMING, self._pause)
            elif was_guided:
                raise taken_over(link.inbox, link.inbox.departures)
            else:
                what = "GUIDED"
                refusal = self._order(lambda: link.set_mode("GUIDED"), ABOUT_MODE, self._pause)
            said = "got no answer" if refusal is None else refusal
            if refusal:
                self.voice.wait_for(f"the autopilot: {what} {said}")
            # Whoever presses that switch has a hand among the propellers.
            if said and (time.monotonic() > deadline or "safety switch" in said.lower()):
                raise SpikeletError(f"--take-off: {what} {said}; mend that, and start again")
            retry, before = time.monotonic() + RETRY_S, (state.mode, state.armed)
            while time.monotonic() < retry and (link.state().mode, link.state().armed) == before:
                self._pause()
        return True

    def _climb(self, height: float, departures: int) -> None:
        link, limits = self._link, self._limits
        lift = min(height, max(LIFT_M, limits.floor_m + 0.5))
        deadline = time.monotonic() + CLIMB_S + CLIMB_S_PER_M * height / min(limits.speed, 1)

        def watched() -> State:
            self._pause()
            state = link.state()
            check_command(link.inbox, state, departures)
            limits.check_heartbeat(state)
            limits.check_position(state)
            limits.check_battery(state)
            self.voice.mind_throttle(state.throttle_is_down)
            if time.monotonic() > deadline:
                raise SpikeletError(f"--take-off: it did not reach {height:g} m{TAKE_OVER}")
            return state

        while (refusal := self._order(lambda: link.take_off(lift), ABOUT_TAKE_OFF, watched)) != "":
            if not watched().landed:  # only the answer was lost
                break
            if refusal:
                raise SpikeletError(f"--take-off: the take-off {refusal}")
        state = watched()
        while state.height < max(0.9 * lift - 0.1, limits.floor_m):
            state = watched()
        while lift < height and (left := height - state.height) > 0.1:
            to_rest = left + state.velocity[2] * (state.position_age + state.round_trip_s + 0.3)
            link.send_velocity((0, 0, -min(max(CLIMB_GAIN * to_rest, HOVER), limits.speed)))
            state = watched()
        if lift < height:
            self._hold(departures)
        while watched().speed > HOVER:
            pass

    def _hold(self, departures: int) -> None:
        for _ in range(ZEROS):
            if in_charge(self._link, departures):
                self._link.send_velocity(ZERO)
                time.sleep(PERIOD_S)

    def _break_off(self, departures: int, end: str) -> None:
        self._hold(departures)
        if in_charge(self._link, departures):
            if self._link.state().landed:
                self._link.arm(False)
            self.voice.say("the take-off is broken off", warning=True)
            if not self._link.state().landed:
                self.finish(end, departures)

    def _order(
        self, send: Callable[[], int], about: re.Pattern[str], pause: Callable[[], object]
    ) -> str | None:
        """None if it is not answered, "" if it is accepted, and otherwise the refusal in words."""
        inbox, sent = self._link.inbox, time.monotonic()
        command, patience = send(), ANSWER_S + inbox.state().round_trip_s
        while (answer := inbox.answers.get(command, (-math.inf, 0)))[0] < sent:
            if time.monotonic() - sent > patience:
                return None
            pause()
        if answer[1] in (mavlink.MAV_RESULT_ACCEPTED, mavlink.MAV_RESULT_IN_PROGRESS):
            return ""
        while time.monotonic() < answer[0] + REASON_S:
            pause()
        return "was refused" + quoted(list(filter(about.search, inbox.texts(sent))))

    def _pause(self) -> None:
        self.voice.log_autopilot()
        # The session looks for the stop file too seldom for a climb.
        asked = self._session.data and os.path.exists(os.path.join(self._session.data, "stop"))
        if not self._session.keep_going() or asked:
            raise KeyboardInterrupt  # there is no task yet to end, so end as Ctrl-C would
        _sleep()


def _sleep() -> None:
    time.sleep(POLL_S)
