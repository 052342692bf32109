"""What comes before the task and after it: waiting for the pilot, taking off, and landing."""

import math
import os
import re
import time
from collections.abc import Callable, Mapping
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from spikelet_shared.errors import SpikeletError

from ...program.session import Session
from .checks import Trouble, Watch
from .link import Link
from .parameters import Fence, fence_objection
from .rules import VITAL, advice
from .safety import PERIOD_S, ZEROS
from .settings import PARAMETERS
from .state import State
from .stops import SafetyStop
from .takeover import complaints, explained, quoted, taken_over
from .vectors import ZERO, plus
from .voice import Voice

POLL_S = 0.05
HOVER = 0.15  # m/s; any faster, and a take-off may still be under way, which a zero would cut short
STEADY_S, STEADY_M = 1.0, 0.25  # a hover stays so long so near to one place
STEADY_RAD_S = math.radians(15)
SETTLE_S = 4.0  # for the parameters to come, and for a slow link to get better
READY_S = 120.0  # an autopilot needs about 40 s after its boot
ANSWER_S, RETRY_S, REFUSED_S = 1.5, 2.0, 30.0
REASON_S = 0.3  # a refusal's text may follow its acknowledgement
# The autopilot finishes a take-off even if this program is killed, but a velocity lapses. So only
# the first part of a high climb is a take-off.
LIFT_M = 1.5
CLIMB_S, CLIMB_S_PER_M, CLIMB_GAIN, CLIMB_M_S = 10.0, 5.0, 0.8, 1.0
TAKE_OVER = "; take over"
END_MODES = {"land": "LAND", "return": "RTL"}
ABOUT_MODE = re.compile(r"^(mode change|no such mode|flight mode)", re.IGNORECASE)
ABOUT_ARMING = re.compile(r"^(pre)?arm: ", re.IGNORECASE)
ABOUT_TAKE_OFF = re.compile(r"take.?off", re.IGNORECASE)
LASTING = ("battery", "thrust", "airframe", *PARAMETERS)  # no wait mends these troubles
HARMLESS = ("camera", "home", *LASTING)  # and with these the autopilot can still land
RECOVERY_S = 1.0  # for the link to catch up after a stall
NEEDS = {
    "heartbeat": "the autopilot's heartbeat; the link is down, or it is rebooting",
    "telemetry": "telemetry; check the link, and that the Pi's TX reaches the autopilot",
    "link": "a faster link",
    "fix": "the GPS fix to come back",
    "glitch": "the GPS glitch to clear",
    "estimator": "a position from GPS or optical flow, which takes about 40 s from boot",
    "jump": "the position to settle after a jump",
}


class Handover:
    """Unless it `minds_throttle`, a throttle stick that is down brings only a warning."""

    def __init__(
        self,
        session: Session,
        link: Link,
        watch: Watch,
        settings: Mapping[str, Any],
        minds_throttle: bool,
    ) -> None:
        self.voice = Voice(session, link)
        self.minds_throttle = minds_throttle
        self._session, self._link, self._settings = session, link, settings
        self._watch, self._limits = watch, watch.limits
        self._began = time.monotonic()
        self._slow_since: float | None = None
        self._hover: tuple[float, State, int] | None = None  # since when, where, and `departures`
        self._advised = False

    def await_pilot(self) -> None:
        """Return once the aircraft hovers steadily within the limits, armed and in GUIDED."""
        self.settle()
        while True:
            self._watch.take_charge()
            state = self._watch.state()
            self.voice.mind_throttle(state.guided and not state.landed and state.throttle_is_down)
            if not (need := self._unsteady(state, self._unready(state) or self._unplaced(state))):
                break
            self.voice.wait_for(need)
            self._pause()
        self._warn_of_the_fence(state)

    def take_off(self) -> None:
        """Return when `await_pilot` would.

        However this is broken off, the aircraft stops climbing, and lands unless it is to hover.
        """
        limits, watch, height = self._limits, self._watch, self._settings["take_off_m"]
        if not limits.floor_m < height < limits.ceiling_m:
            raise SpikeletError(
                "robot.take_off_m: must be between robot.floor_m and robot.ceiling_m"
            )
        self.settle()
        ours = False
        try:
            while not ours:
                if not self._await_readiness(height):
                    self.voice.say("already in the air, so the mode is left to the pilot")
                    self.await_pilot()
                    return
                watch.take_charge()
                ours = True
                ours = self._arm()
            self.voice.say(f"taking off to {height:g} m")
            self._climb(height)
            while need := self._unsteady(state := self._watched(), self._unplaced(state)):
                self.voice.wait_for(need)
            self._warn_of_the_fence(state)
        except BaseException as error:
            if ours:
                self._break_off()
            if isinstance(error, SafetyStop):
                raise explained(error, self._link.inbox, watch.departures) from None
            raise

    def finish(self, stop: SafetyStop | None = None, may_return: bool = True) -> None:
        """Land or return, unless the pilot or a failsafe is in charge or the position is bad.

        What it says keeps the `stop` that ended the run in the status.
        """
        end = self._settings["end"]
        state = self._link.state()
        if end == "return" and (state.failure or state.idling or not may_return):
            end = "land"  # returning begins with a climb
        if text := self._end(end):
            self._session.say(f"{stop}; {text}" if stop else text)
            self._link.tell(text, warning=text.endswith(TAKE_OVER))

    def _end(self, end: str) -> str:
        watch, deadline = self._watch, time.monotonic() + RECOVERY_S
        if end not in END_MODES:
            return ""
        mode = END_MODES[end]
        while watch.in_charge and (doubt := self._doubt()):
            if doubt not in ("link", "telemetry") or time.monotonic() > deadline:
                return f"{mode} is not safe ({doubt}), so it hovers{TAKE_OVER}"
            _sleep()
        if not watch.in_charge or watch.state().landed:
            return ""
        refusal: str | None = None
        for _ in range(3):
            if refusal is None and watch.in_charge and not self._doubt():
                refusal = self._order(lambda: self._link.set_mode(mode), ABOUT_MODE, _sleep)
        if refusal == "" or self._link.state().mode == mode:
            return "landing" if end == "land" else "returning home"
        return f"{mode} {refusal or 'got no answer'}{TAKE_OVER}"

    def _doubt(self) -> str:
        """The name of what forbids a change of mode, if anything does."""
        state = self._watch.state()
        names = (each.name for each in self._watch.troubles(state) if each.name not in HARMLESS)
        return "failsafe" if state.alarmed else next(names, "")

    def settle(self) -> None:
        """Give the first messages and the parameters a moment to come."""
        link = self._link
        while not (link.inbox.measured and link.upkeep.fetched):
            if time.monotonic() - self._began > SETTLE_S:
                return
            if link.upkeep.fetched and link.state().estimator and not link.state().estimated:
                return  # no position is coming, and the wait for one has more to say
            self._pause()

    def _unready(self, state: State) -> str:
        """What the aircraft itself lacks. Raises what is not worth waiting for."""
        now, fetched = time.monotonic(), self._link.upkeep.fetched
        slow_since, self._slow_since = self._slow_since or now, None
        trouble = next(self._watch.troubles(state), Trouble("", "", ""))
        if trouble.name == "heartbeat":
            self._link.revive()
            return NEEDS["heartbeat"]
        if fetched:
            self._advise(state)
        if state.alarmed:
            words = quoted(complaints(self._link.inbox, self._began)[-2:])
            return f"the autopilot's {'fence ' * state.fence_breached}failsafe to clear{words}"
        if trouble.name == "link":
            if now - slow_since > SETTLE_S:
                raise trouble.stop()
            self._slow_since = slow_since
        if trouble.name in NEEDS:
            return NEEDS[trouble.name]
        if state.battery_age > SETTLE_S:
            return NEEDS["telemetry"]
        if not fetched:
            return "the autopilot's parameters"
        unread = trouble.name in PARAMETERS and trouble.name not in state.parameters
        if trouble.name in LASTING and not unread:
            raise trouble.stop()
        return trouble.name and f"a cure ({trouble.name}): {trouble.what}; {trouble.cure}"

    def _advise(self, state: State) -> None:
        """Once, of all that is amiss and does not keep the task from flying."""
        if self._advised:
            return
        self._advised = True
        waived = (rule.finding(state.parameters) for rule in VITAL if self._watch.waives(rule.name))
        for ok, what, cure in (*waived, *advice(state, self._settings)):
            if not ok:
                self.voice.say(f"{what}; {cure}", warning=True)

    def _warn_of_the_fence(self, state: State) -> None:
        fence, limits = Fence.of(state), self._limits
        reach = limits.radius_m + math.dist(state.position[:2], state.home[:2])
        ground = state.home[2] - state.position[2] - state.height  # above home
        top, bottom = ground + limits.ceiling_m, ground + limits.floor_m
        if near := fence.objection(top, reach) or fence.objection(bottom, 0):
            self.voice.say(f"the limits let the task fly {near}; it is stopped there", warning=True)

    def _unplaced(self, state: State) -> str:
        limits = self._limits
        if not state.guided or state.landed or state.idling:
            now = f"{'armed' if state.armed else 'disarmed'} in {state.mode}"
            return f"the pilot to take off and switch to GUIDED (now {now})"
        if max(limits.beyond(state, state.position, state.position)) > 0:
            return f"a height between {limits.floor_m:g} and {limits.ceiling_m:g} m"
        if fence_objection(state, state.position):
            return "the aircraft to be clear of the fence and its FENCE_MARGIN"
        if self.minds_throttle and state.throttle_is_down:
            return "the throttle stick to be centred, since taking over would drop the aircraft"
        return ""

    def _unsteady(self, state: State, need: str) -> str:
        """`need`, or else a hover that has lasted. A "go there" also begins at a standstill."""
        now, departures = time.monotonic(), self._link.inbox.departures
        if need or state.speed > 2 * HOVER or abs(state.turn_rate) > STEADY_RAD_S:
            self._hover = None
            return need or "the aircraft to hover"
        since, first, before = self._hover or (now, state, departures)
        if math.dist(first.position, state.position) > STEADY_M or before != departures:
            since, first = now, state
        self._hover = since, first, departures
        return "the aircraft to hover" if now - since < STEADY_S or state.speed > HOVER else ""

    def _await_readiness(self, height: float) -> bool:
        """False if the aircraft is in the air."""
        while need := self._unready(state := self._watch.state()):
            if time.monotonic() - self._began > READY_S:
                raise SpikeletError(f"--take-off: gave up after {READY_S:g} s waiting for {need}")
            self.voice.wait_for(need)
            self._pause()
        if not state.landed:
            return False
        if objection := fence_objection(state, plus(state.position, (0, 0, -height))):
            raise SpikeletError(f"robot.take_off_m: the climb would end {objection}")
        return True

    def _arm(self) -> bool:
        """In GUIDED. False if the autopilot is no longer ready, as after a reboot."""
        link, deadline = self._link, time.monotonic() + REFUSED_S
        reboots, was_guided = link.inbox.reboots, False
        while not (state := self._watch.state()).guided:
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

    def _watched(self, lifting: bool = False) -> State:
        """After a pause. Every limit of a flight holds from the take-off on."""
        self._pause()
        state = self._watch.state()
        self._watch.check(state)
        self._watch.check_place(state, lifting)
        self.voice.mind_throttle(state.throttle_is_down)
        return state

    def _climb(self, height: float) -> None:
        link, limits = self._link, self._limits
        lift, speed = min(height, max(LIFT_M, limits.floor_m + 0.5)), min(limits.speed, CLIMB_M_S)
        deadline = time.monotonic() + CLIMB_S + CLIMB_S_PER_M * height / speed
        self._watch.take_charge()

        def watched() -> State:
            if time.monotonic() > deadline:
                raise SafetyStop("stuck", f"the take-off did not reach {height:g} m{TAKE_OVER}")
            return self._watched(lifting=True)

        def lift_off() -> int:
            """The autopilot counts this height from home, or from the ground if a rangefinder
            happens to be healthy. The lesser of the two may be refused, but is never too high."""
            state = watched()
            from_home = lift + state.home[2] - state.position[2] - state.height
            return link.take_off(min(lift, from_home) if link.inbox.ranges else from_home)

        while (refusal := self._order(lift_off, ABOUT_TAKE_OFF, watched)) != "":
            if not watched().landed:  # only the answer was lost
                break
            if refusal:
                cure = "check that home is at the height of the ground"
                raise SpikeletError(f"--take-off: the take-off {refusal}; {cure}")
        state = watched()
        while state.height < max(0.9 * lift - 0.1, limits.floor_m):
            state = watched()
        while lift < height and (left := height - state.height) > 0.1:
            to_rest = left + state.velocity[2] * (state.position_age + state.round_trip_s + 0.3)
            link.send_velocity((0, 0, -min(max(CLIMB_GAIN * to_rest, HOVER), speed)))
            state = watched()
        if lift < height:
            self._hold()
        while watched().speed > HOVER:
            pass

    def _hold(self) -> None:
        for _ in range(ZEROS):
            if self._watch.in_charge:
                self._link.send_velocity(ZERO)
                time.sleep(PERIOD_S)

    def _break_off(self) -> None:
        self._hold()
        if self._watch.in_charge:
            if self._link.state().landed:
                self._link.arm(False)
            self.voice.say("the take-off is broken off", warning=True)
            self.finish(may_return=False)  # it is still above the place of arming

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
