"""Real time without the machine's stalls, for tests whose autopilot runs in the same process."""

import threading
import time

LONGEST_S = 0.05  # the autopilot looks at the clock at least every 0.02 s
real_monotonic, real_sleep = time.monotonic, time.sleep


class SteadyClock:
    """In its `with` block, time runs on for only `LONGEST_S` while no thread looks at it.

    So a busy machine or a garbage collection holds up the aircraft as much as the program, and
    deadlines can stay tight. One thread that sleeps or blocks for too long is still late.
    """

    def __enter__(self):
        self._lock = threading.Lock()
        self._looked, self._lost, self._ended = real_monotonic(), 0.0, False
        time.monotonic, time.sleep = self.monotonic, self.sleep

    def __exit__(self, *_):
        time.monotonic, time.sleep, self._ended = real_monotonic, real_sleep, True

    def monotonic(self):
        if self._ended:  # a library that was first imported in the block has kept this method
            return real_monotonic()
        with self._lock:
            now = real_monotonic()
            self._looked, self._lost = now, self._lost + max(now - self._looked - LONGEST_S, 0)
            return now - self._lost

    def sleep(self, seconds):
        end = self.monotonic() + seconds
        real_sleep(min(seconds, LONGEST_S / 2))
        while (left := end - self.monotonic()) > 0:
            real_sleep(min(left, LONGEST_S / 2))
