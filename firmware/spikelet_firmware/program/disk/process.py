"""MicroPython's way to the disk: a second process, fed through pipes. Its threads are not safe.

That process has a session of its own, so it outlives the stop button's SIGKILL and stores all that
it was sent. It holds the data folder's lock until then.
"""

import sys
from array import array

import ffi

from spikelet_shared.codec import struct

from ... import system
from .jobs import HEAD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .jobs import Worker

PIPE_BYTES = 1 << 18  # minutes of log, should the card stall
NICENESS = 5
_CLOSE_ON_EXEC, _SET_PIPE_SIZE = 0x80000, 1031
_libc = ffi.open("libc.so.6")


def _call(name: str, *arguments: "Any") -> int:
    kinds = "".join(["i" if isinstance(each, int) else "p" for each in arguments])
    return int(_libc.func("i", name, kinds)(*arguments))


def _pipe() -> "Any":
    ends = array("i", [0, 0])
    if _call("pipe2", ends, _CLOSE_ON_EXEC):
        raise OSError("no pipe")
    _call("fcntl", ends[1], _SET_PIPE_SIZE, PIPE_BYTES)
    return open(ends[0], "rb"), open(ends[1], "wb")


class Background:
    def __init__(self, worker: "Worker", failures: "list[tuple[str, str]]", output: str) -> None:
        self._failures = failures
        (jobs, self._jobs), (text, printed), (self._replies, replies) = _pipe(), _pipe(), _pipe()
        self._pid = _call("fork")
        if self._pid < 0:
            raise OSError("no second process")
        if not self._pid:
            try:
                self._jobs.close()
                del failures[:]
                _call("setsid")
                _call("nice", NICENESS)
                from .server import serve

                serve(worker, failures, jobs, text, replies, output)
            except Exception as error:
                sys.print_exception(error, sys.stderr)  # type: ignore[attr-defined]
            finally:
                _call("_exit", 0)
        self._screen = _call("dup", 1)
        _call("dup2", printed.fileno(), 1)
        for end in (jobs, text, printed, replies):
            end.close()
        system.never_wait(self._replies.fileno())

    def post(self, what: int, path: str, data: bytes) -> None:
        name = path.encode("utf-8")
        try:
            self._jobs.write(struct.pack(HEAD, what, len(name), len(data)))
            self._jobs.write(name)
            self._jobs.write(data)
        except OSError:
            self._failures.append((path, "the process that writes to it has ended"))

    def collect(self) -> None:
        while self._replies.read(1):
            path, problem = system.json.loads(self._replies.readline())
            self._failures.append((path, problem))

    def finish(self) -> None:
        _call("dup2", self._screen, 1)
        self._jobs.close()
        _call("waitpid", self._pid, None, 0)
        self.collect()
