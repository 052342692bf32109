"""Stops the motors when the program hangs.

A timer stops them if the task is stuck in Python. If MicroPython itself is stuck, the timer no
longer feeds the watchdog, whose reset frees every pin. Only a watchdog that can be called off again
is used, since it would otherwise go on resetting the board under the user's next command.
"""

import sys

import machine
from utime import ticks_diff, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any  # noqa: F401

LOOK_MS = 100
WATCHDOG_MS = 2000
HAS_WATCHDOG = sys.platform in ("rp2", "esp32")
RP2040_WATCHDOG, RP2350_WATCHDOG = 0x40058000, 0x400D8000  # their control registers
ESP32_NEVER_MS = 1 << 29  # six days


class Guard:
    def __init__(self, patience_ms: int, on_hang: "Callable[[], None]") -> None:
        self._patience_ms, self._on_hang = patience_ms, on_hang
        self._timer = machine.Timer(0 if sys.platform == "esp32" else -1)
        self._watchdog = None  # type: Any
        self.seen_ms = 0  # the last sign of life

    def start(self) -> None:
        self.seen_ms = ticks_ms()
        self._timer.init(mode=machine.Timer.PERIODIC, period=LOOK_MS, callback=self._look)
        if HAS_WATCHDOG:
            self._watchdog = machine.WDT(timeout=WATCHDOG_MS)

    def stop(self) -> None:
        if sys.platform == "rp2":
            old = "RP2040" in str(sys.implementation)
            machine.mem32[RP2040_WATCHDOG if old else RP2350_WATCHDOG] = 0
        elif HAS_WATCHDOG:
            machine.WDT(timeout=ESP32_NEVER_MS)
        self._timer.deinit()

    def _look(self, _: object) -> None:
        """If the motors cannot be stopped, the watchdog goes hungry."""
        if not 0 <= ticks_diff(ticks_ms(), self.seen_ms) <= self._patience_ms:
            self._on_hang()
        if self._watchdog:
            self._watchdog.feed()
