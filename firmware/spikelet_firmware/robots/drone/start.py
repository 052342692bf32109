"""What comes before the task: waiting for the pilot, or taking off. No setpoint is sent here."""

import time
from collections.abc import Callable

from spikelet_shared.errors import SpikeletError

from ...program.session import Session
from .link import Link, State
from .safety import Limits, taken_over

POLL_S = 0.05
HOVER = 0.15  # m/s; any faster, and a take-off may still be under way, which a zero would cut short
ANSWER_S = 5.0
FIX_S = 60.0
CLIMB_S_PER_M = 5.0


def await_pilot(session: Session, link: Link, limits: Limits) -> None:
    """Return once the aircraft hovers within the limits, armed and in GUIDED."""
    said, asked = "", time.monotonic()
    _wait(session, lambda: max(link.state().telemetry_age, link.state().battery_age) < 1, 1.0)
    while need := _need(link.state(), limits):
        limits.check_heartbeat(link.state())
        if need != said:
            session.say(f"waiting for {need}")
            said = need
        if time.monotonic() - asked > ANSWER_S and not limits.located(link.state()):
            link.request_telemetry()
            asked = time.monotonic()
        _pause(session)


def take_off(session: Session, link: Link, limits: Limits, height: float) -> None:
    if not limits.floor_m < height < limits.ceiling_m:
        raise SpikeletError("robot.take_off_m: must be between robot.floor_m and robot.ceiling_m")
    departures = link.departures[0]

    def expect(done: Callable[[State], bool], wait_s: float, failure: str) -> None:
        def checked() -> bool:
            state = link.state()
            if link.departures[0] != departures:
                raise taken_over(link)
            limits.check_heartbeat(state)
            limits.check_battery(state)
            return done(state)

        if not _wait(session, checked, wait_s):
            words = link.last_words()
            raise SpikeletError(f"--take-off: {failure}" + (f' (it said "{words}")' * bool(words)))

    session.say(f"taking off to {height:g} m")
    expect(
        lambda state: limits.located(state) and state.battery_age < ANSWER_S,
        FIX_S,
        "the autopilot has no position; wait for a fix",
    )
    if link.state().armed and link.state().height > limits.floor_m:
        session.say("already in the air, so the mode is left to the pilot")
        return
    link.enter_guided()
    expect(lambda state: state.mode == "GUIDED", ANSWER_S, "GUIDED was refused; wait for a fix")
    link.arm()
    expect(
        lambda state: state.armed, ANSWER_S, "the autopilot will not arm; see its pre-arm checks"
    )
    link.take_off(height)
    expect(
        lambda state: (
            state.height > max(0.9 * height - 0.1, limits.floor_m) and state.speed < HOVER
        ),
        2 * ANSWER_S + CLIMB_S_PER_M * height,
        f"the aircraft did not reach {height:g} m; take over and land",
    )


def _need(state: State, limits: Limits) -> str:
    if not state.guided:
        now = f"{'armed' if state.armed else 'disarmed'} in {state.mode}"
        return f"the pilot to take off and switch to GUIDED (now {now})"
    if not limits.located(state):
        return "a position from the autopilot; it needs GPS or optical flow"
    if not limits.floor_m <= state.height <= limits.ceiling_m:
        return f"a height between {limits.floor_m:g} and {limits.ceiling_m:g} m"
    return "the aircraft to hover" if state.speed > HOVER else ""


def _wait(session: Session, done: Callable[[], bool], wait_s: float) -> bool:
    deadline = time.monotonic() + wait_s
    while not done():
        if time.monotonic() > deadline:
            return False
        _pause(session)
    return True


def _pause(session: Session) -> None:
    if not session.keep_going():
        raise KeyboardInterrupt  # there is no task yet to end, so end as Ctrl-C would
    time.sleep(POLL_S)
