"""What the program needs of Linux. MicroPython has to ask libc for some of it."""

import sys

from spikelet_shared.files import exists, os

if sys.implementation.name == "cpython":
    import json
    import signal
    from time import monotonic, sleep

    pid = os.getpid
    names = os.listdir

    def ticks_ms() -> int:
        return int(monotonic() * 1000)

    def lock(folder: str) -> bool:
        """Claim a folder until this process ends, however it ends. False if another has it."""
        import fcntl

        descriptor = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            return False
        return True

    def interrupt_on_sigterm() -> None:
        signal.signal(signal.SIGTERM, signal.default_int_handler)

    def never_wait(descriptor: int) -> None:
        os.set_blocking(descriptor, False)

    def there(path: str) -> bool:
        return os.access(path, os.F_OK)

    def seed_random() -> None:
        """CPython does that itself."""

    def show(text: str) -> None:
        print(text, flush=True)

    def collect_after(garbage_bytes: int) -> None:
        """CPython frees its garbage as it goes."""

elif sys.platform != "linux":  # a microcontroller needs only these
    import ujson as json  # type: ignore[no-redef]

    names = os.listdir

else:
    import gc

    import ffi
    import ujson as json  # type: ignore[no-redef]
    from utime import sleep, ticks_ms  # type: ignore[no-redef]

    _libc = ffi.open("libc.so.6")
    _CLOSE_ON_EXEC = 0x80000
    _EXCLUSIVE_AT_ONCE = 6
    _SET_FLAGS, _NON_BLOCKING = 4, 0x800
    _access = _libc.func("i", "access", "si")

    pid = _libc.func("i", "getpid", "")
    collect_after = gc.threshold  # type: ignore[attr-defined]  # -1: when the heap is full
    show = print  # type: ignore[assignment]

    def names(folder: str) -> "list[str]":  # type: ignore[misc]
        return [entry[0] for entry in os.ilistdir(folder)]  # type: ignore[attr-defined]

    def lock(folder: str) -> bool:
        descriptor = _libc.func("i", "open", "si")(folder, _CLOSE_ON_EXEC)
        if _libc.func("i", "flock", "ii")(descriptor, _EXCLUSIVE_AT_ONCE):
            _libc.func("i", "close", "i")(descriptor)
            return False
        return True

    def never_wait(descriptor: int) -> None:
        _libc.func("i", "fcntl", "iii")(descriptor, _SET_FLAGS, _NON_BLOCKING)

    def there(path: str) -> bool:
        """As `exists`, without the cost of an exception."""
        return not _access(path, 0)

    def seed_random() -> None:
        import urandom

        urandom.seed(pid() << 12 ^ ticks_ms() & 0xFFFFFF)  # 1.9.4 starts every run alike

    def interrupt_on_sigterm() -> None:
        """MicroPython cannot, so there SIGTERM is as sudden as the stop button."""


__all__ = ["json", "sleep", "ticks_ms"]


def make_folder(path: str) -> None:
    if not exists(path):
        os.mkdir(path)


class Series:
    """Files that differ only in a number. Dates would not do: a brick has no battery clock."""

    def __init__(self, folder: str, prefix: str, suffix: str) -> None:
        self._folder, self._prefix, self._suffix = folder, prefix, suffix
        self._last = 0

    def paths(self) -> "list[str]":
        """Oldest first."""
        return [self._path(number) for number in self._numbers()]

    def next_path(self) -> str:
        """Only the first call looks at the disk."""
        self._last = (self._last or max([0] + self._numbers())) + 1
        return self._path(self._last)

    def _path(self, number: int) -> str:
        return "{}/{}{:06d}{}".format(self._folder, self._prefix, number, self._suffix)

    def _numbers(self) -> "list[int]":
        numbers = []
        for name in names(self._folder):
            digits = name[len(self._prefix) : -len(self._suffix)]
            if digits.isdigit() and self._path(int(digits, 10)) == self._folder + "/" + name:
                numbers.append(int(digits, 10))
        return sorted(numbers)
