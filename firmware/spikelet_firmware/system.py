"""What the program needs of Linux. MicroPython has to ask libc for some of it."""

import sys

from spikelet_shared.files import exists, os

if sys.implementation.name == "cpython":
    import json
    import signal
    from time import monotonic

    pid = os.getpid
    names = os.listdir

    def ticks_ms() -> int:
        return int(monotonic() * 1000)

    def lock(folder: str) -> bool:
        """Claim a folder until this process ends, however it ends. False if another has it."""
        import fcntl

        try:
            fcntl.flock(os.open(folder, os.O_RDONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def interrupt_on_sigterm() -> None:
        signal.signal(signal.SIGTERM, signal.default_int_handler)

    def print_traceback(error: BaseException) -> None:
        sys.__excepthook__(type(error), error, error.__traceback__)

    def show(text: str) -> None:
        print(text, flush=True)

else:
    import ffi
    import ujson as json  # type: ignore[no-redef]
    from utime import ticks_ms  # type: ignore[no-redef]

    _libc = ffi.open("libc.so.6")
    _CLOSE_ON_EXEC = 0x80000
    _EXCLUSIVE_AT_ONCE = 6

    pid = _libc.func("i", "getpid", "")
    print_traceback = sys.print_exception  # type: ignore[attr-defined]
    show = print  # type: ignore[assignment]

    def names(folder: str) -> "list[str]":  # type: ignore[misc]
        return [entry[0] for entry in os.ilistdir(folder)]  # type: ignore[attr-defined]

    def lock(folder: str) -> bool:
        descriptor = _libc.func("i", "open", "si")(folder, _CLOSE_ON_EXEC)
        return not _libc.func("i", "flock", "ii")(descriptor, _EXCLUSIVE_AT_ONCE)

    def interrupt_on_sigterm() -> None:
        """MicroPython cannot, so there SIGTERM is as sudden as the stop button."""


__all__ = ["json", "ticks_ms"]


def make_folder(path: str) -> None:
    if not exists(path):
        os.mkdir(path)


class Series:
    """Files that differ only in a number. Dates would not do: a brick has no battery clock."""

    def __init__(self, folder: str, prefix: str, suffix: str) -> None:
        self._folder, self._prefix, self._suffix = folder, prefix, suffix

    def paths(self) -> "list[str]":
        """Oldest first."""
        return [self._path(number) for number in self._numbers()]

    def next_path(self) -> str:
        return self._path(max([0] + self._numbers()) + 1)

    def _path(self, number: int) -> str:
        return "{}/{}{:06d}{}".format(self._folder, self._prefix, number, self._suffix)

    def _numbers(self) -> "list[int]":
        numbers = []
        for name in names(self._folder):
            digits = name[len(self._prefix) : -len(self._suffix)]
            if digits.isdigit() and self._path(int(digits, 10)) == self._folder + "/" + name:
                numbers.append(int(digits, 10))
        return sorted(numbers)
