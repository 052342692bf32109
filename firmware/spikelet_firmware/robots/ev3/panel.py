"""The brick's own buttons and speaker. Both are Linux input devices."""

from spikelet_shared.codec import struct
from spikelet_shared.errors import SpikeletError

from ... import system
from . import checks, devices
from .clock import now_ms, sleep_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

EVENT = "llHHi"  # struct input_event: seconds, microseconds, type, code, value
SYNC, KEY, SOUND = 0, 1, 0x12  # types
DROPPED, TONE = 3, 2  # codes
KEY_CODES = {"up": 103, "down": 108, "left": 105, "right": 106, "enter": 28}
LAST_BEEP_MS = 1000  # the longest that the end of a run waits for one


def _open(name: str, mode: str, what: str) -> "Any":
    path = "{}/dev/input/by-path/platform-{}-event".format(devices.root(), name)
    try:
        return open(path, mode, 0)
    except OSError as error:
        failure = "cannot use the brick's {}, {}: {}".format(what, path, error)
    raise SpikeletError(failure + "; log in as robot, on an ev3dev-stretch image")


class Buttons:
    def __init__(self) -> None:
        self._events = _open("gpio_keys", "rb", "buttons")
        system.never_wait(self._events.fileno())
        self._event = bytearray(struct.calcsize(EVENT))
        self._codes = set()  # type: set[int]
        self._held = ()  # type: tuple[str, ...]

    def held(self) -> "tuple[str, ...]":
        while self._events.readinto(self._event):
            _, _, kind, code, value = struct.unpack(EVENT, self._event)
            if kind == KEY:
                (self._codes.add if value else self._codes.discard)(code)
            elif kind == SYNC and code == DROPPED:  # nobody asked for long; a release may be lost
                self._codes.clear()
            self._held = tuple([n for n in checks.BUTTONS if KEY_CODES[n] in self._codes])
        return self._held

    def close(self) -> None:
        self._events.close()


class Speaker:
    """A tone goes on until it is switched off, which `tend` does when it is due."""

    def __init__(self) -> None:
        self._events = _open("sound", "r+b", "speaker")
        self._until = None  # type: int | None

    def beep(self, hz: int, ms: int) -> None:
        self._until = now_ms() + ms
        self._tone(hz)

    def tend(self) -> None:
        if self._until is not None and now_ms() >= self._until:
            self._until = None
            self._tone(0)

    def close(self) -> None:
        if self._until is not None:
            sleep_ms(max(0, min(self._until - now_ms(), LAST_BEEP_MS)))
            self._tone(0)
        self._events.close()

    def _tone(self, hz: int) -> None:
        self._events.write(struct.pack(EVENT, 0, 0, SOUND, TONE, hz))
