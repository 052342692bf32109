"""Who is in charge: Spikelet, or the pilot, a ground station or a failsafe, and why."""

import re
import time

from .inbox import DISARMED, SENT_AWAY, Inbox
from .stops import SafetyStop

NEWS_S = 3.0  # a text that is older has nothing to do with what has just happened
REASON_S = 0.4  # for the autopilot to say why it has taken over
FAILSAFE = re.compile(r"failsafe|breached", re.IGNORECASE)
TROUBLE = re.compile(r"failsafe|fence|battery|ekf|reckon|crash|parachute|motor", re.IGNORECASE)
OVER = re.compile(r"cleared|^(pre)?arm:|is using|initialised|alignment|origin", re.IGNORECASE)
AGAIN = "start the program again to fly again"
TAKEN_OVER = ("pilot", "disarmed", "failsafe")
BEFORE_A_FAILSAFE = ("estimator", "fence")  # the autopilot may be about to see the same


def in_charge(inbox: Inbox, departures: int) -> bool:
    """Whether nobody has taken over, since there were `departures`."""
    return inbox.guided and inbox.departures == departures


def taken_over(inbox: Inbox, departures: int, alarmed: bool = False) -> SafetyStop:
    """A new mode is announced before its reason, so this is worth asking again a moment later."""
    state, words = inbox.state(), complaints(inbox, time.monotonic() - NEWS_S)
    mode = inbox.last_departure if inbox.departures != departures else ""
    if alarmed or state.alarmed or any(map(FAILSAFE.search, words)):
        done = {"": "left the mode as it was", DISARMED: "turned the motors off"}
        what = "a fence failsafe" if state.fence_breached else "a failsafe"
        action = done.get("" if mode == SENT_AWAY else mode, f"switched to {mode}")
        return SafetyStop("failsafe", f"the autopilot is in {what}, and {action}{quoted(words)}")
    if mode == DISARMED:
        return SafetyStop("disarmed", f"the motors are off{quoted(words)}; {AGAIN}")
    if mode == SENT_AWAY:
        return SafetyStop("pilot", f"a ground station sent the aircraft elsewhere; {AGAIN}")
    return SafetyStop("pilot", f"the mode was switched to {mode or state.mode}; {AGAIN}")


def explained(stop: SafetyStop, inbox: Inbox, departures: int) -> SafetyStop:
    """A take-over, once the autopilot has had a moment to give its reason."""
    if stop.event not in TAKEN_OVER + BEFORE_A_FAILSAFE:
        return stop
    time.sleep(REASON_S)
    if stop.event in BEFORE_A_FAILSAFE and not inbox.state().alarmed:
        return stop
    return taken_over(inbox, departures, stop.event == "failsafe")


def complaints(inbox: Inbox, since: float) -> list[str]:
    return [text for text in inbox.texts(since) if TROUBLE.search(text) and not OVER.search(text)]


def quoted(texts: list[str]) -> str:
    return ' (it said "' + '", "'.join(texts) + '")' if texts else ""
