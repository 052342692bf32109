"""A fixed cycle on a monotonic clock. A brick's date jumps by years when it finds a network."""

import sys

if sys.implementation.name == "cpython":
    import time

    def now_ms() -> int:
        return int(time.monotonic() * 1000)

    def sleep_ms(ms: int) -> None:
        time.sleep(ms / 1000)

else:
    from array import array

    import ffi
    import utime as time  # type: ignore[no-redef]

    # MicroPython 1.9.4's ticks_ms follows the date, so ask libc.
    _CLOCK_MONOTONIC = 1
    _clock_gettime = ffi.open("libc.so.6").func("i", "clock_gettime", "ip")
    _timespec = array("l", [0, 0])
    sleep_ms = time.sleep_ms  # type: ignore[attr-defined]

    def now_ms() -> int:
        _clock_gettime(_CLOCK_MONOTONIC, _timespec)
        return _timespec[0] * 1000 + _timespec[1] // 1000000


class Clock:
    """`worst_ms` is the longest that the work of one cycle has taken."""

    def __init__(self, cycle_ms: float) -> None:
        self._whole_ms, self._part_us = divmod(int(cycle_ms * 1000 + 0.5), 1000)
        self._owed_us = 0
        self._began = None  # type: int | None
        self._first = 0
        self.overruns = 0
        self.worst_ms = 0

    def restart(self) -> None:
        """Start this cycle anew, after a wait that was not the task's work."""
        now = now_ms()
        if self._began is None:
            self._first = now
        self._began = now

    def age(self) -> int:
        """The milliseconds from the start of the first cycle to that of this one."""
        return (self._began or 0) - self._first

    def spent(self) -> int:
        """How long this cycle's work has taken so far."""
        return 0 if self._began is None else now_ms() - self._began

    def wait(self) -> None:
        """Sleep until the next cycle is due. Lost time is not made up by hurrying."""
        if self._began is None:
            self.restart()
            return
        length = self._whole_ms
        if self._part_us:
            carry, self._owed_us = divmod(self._owed_us + self._part_us, 1000)
            length += carry
        spent = now_ms() - self._began
        if spent > self.worst_ms:
            self.worst_ms = spent
        if spent > length:
            self.overruns += 1
            self._began += spent
        else:
            self._began += length
            sleep_ms(length - spent)
