"""CPython's recorder. Its thread gets the log to the disk while the task works, waits or hangs."""

import atexit
import errno
import os
import threading

from spikelet_shared import files

from .recorder import Recorder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .recorder import Recorded

PERIOD_S = 0.3  # an entry is written within two of these


class ThreadedRecorder(Recorder):
    """The task never waits for an fsync, and only its own thread hears of a failure.

    A signal's exception may strike halfway through an entry or a record. The log then ends at its
    last whole record, as after a kill.
    """

    def __init__(self, network: "Recorded", path: str, about: "dict[str, Any]") -> None:
        self._lock = threading.RLock()
        self._ended = threading.Event()
        self._error = None  # type: OSError | None  # met by the thread
        self._thread = threading.Thread(target=self._tend, name="spikelet log", daemon=True)
        super().__init__(network, path, about)
        self._descriptor = os.dup(self._stream.fileno())  # the last fsync comes after `close`
        self._thread.start()
        atexit.register(self._finish)

    def add(self, operation: int, arguments: "Any", result: "list[int]") -> None:
        with self._lock:
            try:
                Recorder.add(self, operation, arguments, result)
            except BaseException:
                self._detach()
                raise
            if self._error:
                self.flush()

    def flush(self) -> None:
        with self._lock:
            error, self._error = self._error, None
            if error and not self._ended.is_set():
                self._fail(error)
            try:
                super().flush()
            except BaseException:
                self._detach()
                raise

    def close(self, interrupted: bool = False) -> None:
        with self._lock:
            super().close(interrupted)

    def _fail(self, error: OSError) -> None:
        if threading.current_thread() is self._thread:
            self._error = error
        else:
            super()._fail(error)

    def _detach(self) -> None:
        super()._detach()
        self._ended.set()

    def _tend(self) -> None:
        files.sync_folder(self._path)
        synced, ended = 0, False
        while not (ended or self._error):
            ended = self._ended.wait(PERIOD_S)
            with self._lock:
                if ended or self.size == synced:  # a busy task fills records by itself
                    Recorder.flush(self)
                size = self.size
            if size != synced:
                self._sync()
                synced = size
        os.close(self._descriptor)
        atexit.unregister(self._finish)

    def _sync(self) -> None:
        try:
            os.fsync(self._descriptor)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EIO):  # a pipe just cannot sync
                self._fail(error)

    def _finish(self) -> None:
        """The interpreter is about to exit."""
        self._ended.set()
        self._thread.join()
