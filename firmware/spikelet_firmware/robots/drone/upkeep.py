"""What has to be asked of the autopilot again and again: messages, parameters and the time."""

import itertools
import math
import time
from collections import Counter
from collections.abc import Mapping

from .inbox import Inbox
from .parameters import wanted
from .timing import PING_S

RATES_HZ = {
    "HEARTBEAT": 10,  # it carries the mode, and so the news that the pilot has taken over
    "LOCAL_POSITION_NED": 25,
    "GLOBAL_POSITION_INT": 10,
    "ATTITUDE": 10,
    "EKF_STATUS_REPORT": 10,
    "GPS_RAW_INT": 10,
    "SYS_STATUS": 4,
    "RC_CHANNELS": 4,
    "VFR_HUD": 4,
    "HOME_POSITION": 1,
    # These may never come.
    "GPS2_RAW": 5,
    "DISTANCE_SENSOR": 10,
    "POSITION_TARGET_GLOBAL_INT": 10,
}
OVERDUE = 2.2  # periods
SOONEST_S, LATEST_S = 0.3, 2.4  # between requests for one message; it doubles while they fail
CURED_S = 1.0
PARAMETER_S, PARAMETER_TRIES = 0.7, 4
REREAD_S = 0.2  # from one to the next, in case the news of a change was lost
COPIES = 3  # of a request, if there is room, since a link may lose some
PARAMETERS_AT_ONCE = 16  # ArduPilot queues 20 requests, and drops the rest


class Upkeep:
    """A ground station's REQUEST_DATA_STREAM undoes the rates, and so does a reboot."""

    def __init__(self, inbox: Inbox, rates: Mapping[str, float]) -> None:
        self._inbox, self._rates = inbox, rates
        self._asked = dict.fromkeys(rates, -math.inf)
        self._overdue = dict.fromkeys(rates, -math.inf)
        self._waits = dict.fromkeys(rates, SOONEST_S)
        self._pinged = self._fetched = self._reread = -math.inf
        self._awaited: list[str] = []
        self._turns = itertools.count()
        self._tries: Counter[str] = Counter()
        self._reboots = 0

    @property
    def fetched(self) -> bool:
        """Whether each parameter has come, or has been given up."""
        waited = time.monotonic() - self._fetched > PARAMETER_S
        return all(waited and self._tries[name] >= PARAMETER_TRIES for name in self._missing())

    def rates_due(self) -> dict[str, float]:
        now, due = time.monotonic(), {}
        for name, rate in self._rates.items():
            if self._inbox.age(name) > OVERDUE / rate or self._asked[name] == -math.inf:
                if now - self._overdue[name] > CURED_S:
                    self._waits[name] = SOONEST_S / 2
                self._overdue[name] = now
                if now - self._asked[name] > self._waits[name]:
                    self._asked[name], due[name] = now, rate
                    self._waits[name] = min(2 * self._waits[name], LATEST_S)
        return due

    def parameters_due(self) -> list[str]:
        now = time.monotonic()
        if self._reboots != self._inbox.reboots or self._inbox.age("HEARTBEAT") > LATEST_S:
            self._reboots, self._tries = self._inbox.reboots, Counter()
        known = self._inbox.parameters
        if now - self._reread < REREAD_S:
            return []
        self._reread, names = now, wanted(known)
        if now - self._fetched < PARAMETER_S and any(n not in known for n in self._awaited):
            return []
        missing = [name for name in self._missing() if self._tries[name] < PARAMETER_TRIES]
        self._awaited = sorted(missing, key=self._tries.__getitem__)[:PARAMETERS_AT_ONCE]
        if not self._awaited:
            return [names[next(self._turns) % len(names)]]
        if self._inbox.timing.answered > now - PARAMETER_S:  # or the link is to blame
            self._tries.update(self._awaited)
        self._fetched = now
        return (self._awaited * COPIES)[:PARAMETERS_AT_ONCE]

    def ping_due(self) -> int | None:
        """The stamp for a TIMESYNC, which the autopilot sends straight back."""
        if time.monotonic() - self._pinged < PING_S:
            return None
        self._pinged = time.monotonic()
        return self._inbox.timing.ping(self._pinged)

    def _missing(self) -> list[str]:
        known = self._inbox.parameters
        return [name for name in wanted(known) if name not in known]
