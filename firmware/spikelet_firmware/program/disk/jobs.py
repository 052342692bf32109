"""What a run asks of the disk. Each job is (what, path, data)."""

from spikelet_shared import files
from spikelet_shared.errors import SpikeletError

from ...system import Series

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

WRITE = 0  # a whole file that means nothing after a power cut, and so is not synced
REPLACE = 1  # a whole file, synced
REMOVE = 2
APPEND = 3  # to a log; the first for a path starts it
PRUNE = 4  # a folder's oldest logs, down to a number of bytes
BEGIN, EXTEND, COMMIT = 5, 6, 7  # as REPLACE, a piece at a time
HEAD, HEAD_BYTES = "<BHI", 7  # of a job in a pipe: what, and the lengths of its path and data


class Worker:
    """`failed` is given the path and the problem, if a log or a synced file cannot be written."""

    def __init__(self, failed: "Any") -> None:
        self._failed = failed
        self._log = None  # type: Any
        self._log_path, self._appends, self._unsynced = "", 0, False
        self._partial = None  # type: Any  # the file that BEGIN opened

    def do(self, what: int, path: str, data: bytes) -> None:
        try:
            if what == APPEND:
                self._append(path, data)
            elif what == REPLACE:
                files.replace(path, data)
            elif what >= BEGIN:
                self._replace_slowly(what, path, data)
            elif what == WRITE:
                with open(path + ".part", "wb") as stream:
                    _write(stream, data)
                files.rename(path + ".part", path)
            elif what == REMOVE:
                files.remove(path)
            else:
                _prune(path, int(data))
        except SpikeletError as error:
            self._failed(path, str(error))
        except OSError as error:  # no other chore is worth stopping a robot over
            if what == APPEND:
                self._give_up(error)

    def sync(self) -> None:
        """Call this when no job waits, so that a slow card gets fewer syncs and no backlog."""
        if self._unsynced:
            self._unsynced = False
            try:
                self._log.flush()  # on MicroPython, an fsync
            except OSError as error:
                self._give_up(error)

    def _replace_slowly(self, what: int, path: str, data: bytes) -> None:
        """After a failure, the rest of that file's pieces are passed over."""
        stream, self._partial = self._partial, None
        try:
            if what == BEGIN:
                if stream is not None:
                    stream.close()
                stream = open(path + ".part", "wb")  # noqa: SIM115
            if stream is not None:
                _write(stream, data)
                if what == COMMIT:
                    files.commit(stream, path)
                else:
                    self._partial = stream
        except OSError as error:
            self._failed(path, str(files.explain(path, "write", error)))
            files.discard(stream, path)

    def _append(self, path: str, data: bytes) -> None:
        if path != self._log_path:
            self.sync()
            self._close_log()
            self._log_path, self._appends = path, 0
            self._log = open(path, "wb")  # noqa: SIM115
        if self._log is not None:
            _write(self._log, data)
            self._appends, self._unsynced = self._appends + 1, True

    def _give_up(self, error: OSError) -> None:
        self._close_log()
        if self._appends < 2:  # without its header and a whole table, it could not be replayed
            self.do(REMOVE, self._log_path, b"")
        self._failed(self._log_path, str(files.explain(self._log_path, "write", error)))

    def _close_log(self) -> None:
        if self._log is not None:
            self._log.close()
        self._log, self._unsynced = None, False


def _write(stream: "Any", data: bytes) -> None:
    if stream.write(data) != len(data):
        raise OSError(28)  # MicroPython reports a full disk as a short write


def _prune(folder: str, room: int) -> None:
    for path in reversed(Series(folder, "", ".snnlog").paths()):
        room -= files.os.stat(path)[6]
        if room < 0:
            files.remove(path)
