"""What has to be asked of the autopilot again and again: messages, parameters and the time."""

import math
import time
from collections import Counter
from collections.abc import Iterable, Mapping

from .inbox import Inbox
from .parameters import for_flight

RATES_HZ = {
    "HEARTBEAT": 10,  # it carries the mode, and so the news that the pilot has taken over
    "LOCAL_POSITION_NED": 25,
    "GLOBAL_POSITION_INT": 10,
    "ATTITUDE": 10,
    "EKF_STATUS_REPORT": 10,
    "GPS_RAW_INT": 10,
    "SYS_STATUS": 4,
    "RC_CHANNELS": 4,
    "HOME_POSITION": 1,
}
OVERDUE = 2.2  # periods
SOONEST_S, LATEST_S = 0.3, 2.4  # between requests for one message; it doubles while they fail
CURED_S = 1.0
PING_S = 0.4
PARAMETER_S, PARAMETER_TRIES = 0.7, 4
PARAMETERS_AT_ONCE = 16  # ArduPilot queues 20 requests, and drops the rest


class Upkeep:
    """A ground station's REQUEST_DATA_STREAM undoes the rates, and so does a reboot."""

    def __init__(self, inbox: Inbox, rates: Mapping[str, float], parameters: Iterable[str]) -> None:
        self._inbox, self._rates, self._parameters = inbox, rates, list(parameters)
        self._asked = dict.fromkeys(rates, -math.inf)
        self._overdue = dict.fromkeys(rates, -math.inf)
        self._waits = dict.fromkeys(rates, SOONEST_S)
        self._pinged = self._fetched = -math.inf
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
        if now - self._fetched < PARAMETER_S:
            return []
        wanted = [name for name in self._missing() if self._tries[name] < PARAMETER_TRIES]
        due = sorted(wanted, key=self._tries.__getitem__)[:PARAMETERS_AT_ONCE]
        if due:
            self._fetched = now
            self._tries.update(due)
        return due

    def ping_due(self) -> int | None:
        """The stamp for a TIMESYNC, which the autopilot sends straight back."""
        if time.monotonic() - self._pinged < PING_S:
            return None
        self._pinged = time.monotonic()
        self._inbox.pings.append(round(1e9 * self._pinged))
        return self._inbox.pings[-1]

    def _missing(self) -> list[str]:
        known = self._inbox.parameters
        return [name for name in (*for_flight(known), *self._parameters) if name not in known]
