"""The link's delay, and the age of a message by the autopilot's own clock.

Messages that queue up still arrive steadily, so the time since one came says little of its age.
"""

import math
from collections import deque
from statistics import median

PING_S = 0.2
SAMPLES = 3  # so that one slow answer counts for nothing


class Timing:
    """From TIMESYNC: we send our time, and the autopilot sends it back with its own."""

    def __init__(self) -> None:
        self.round_trip_s = 0.0
        self._quickest_s = math.inf
        self.answered = -math.inf  # when the last ping that has had an answer was sent
        self._pings: deque[int] = deque(maxlen=100)
        self._samples: deque[tuple[float, float]] = deque(maxlen=SAMPLES)
        self._offset_s = math.inf  # from its time when a ping came, to ours when that was sent

    def ping(self, now: float) -> int:
        """The stamp to send."""
        self._pings.append(round(1e9 * now))
        return self._pings[-1]

    def hear(self, stamp: int, its_ns: int, now: float) -> None:
        if its_ns and stamp in self._pings:
            sent = stamp / 1e9
            self.answered = max(self.answered, sent)
            self._quickest_s = min(self._quickest_s, now - sent)
            self._samples.append((now - sent, sent - its_ns / 1e9))
            self.round_trip_s, self._offset_s = map(median, zip(*self._samples, strict=True))

    def backlog_s(self, now: float) -> float:
        """How much slower than at its best the link is, which shows before any answer comes."""
        return max(0.0, now - self.answered - PING_S - self._quickest_s)

    def age(self, boot_ms: float, heard: float, now: float) -> float:
        """Of a message with this stamp, less the round trip."""
        return max(now - heard, now - (boot_ms / 1000 + self._offset_s) - self.round_trip_s)
