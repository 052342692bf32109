"""Keeps the disk out of the control loop. An SD card can take several cycles over one write."""

import sys

from .jobs import APPEND, Worker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any  # noqa: F401


class Disk:
    """Jobs are done in order: between `start` and `finish` in the background, else at once."""

    def __init__(self) -> None:
        self._failures = []  # type: list[tuple[str, str]]
        self._worker = Worker(lambda *failure: self._failures.append(failure))
        self._background = None  # type: Any

    def start(self, output: str) -> None:
        """From here on, what is printed also goes to the file `output`."""
        if sys.implementation.name == "cpython":
            from .thread import Background
        else:
            from .process import Background  # type: ignore[assignment]
        try:
            self._background = Background(self._worker, self._failures, output)
        except OSError as error:
            sys.stderr.write("spikelet: cycles will wait for the disk: {}\n".format(error))

    def post(self, what: int, path: str, data: bytes = b"") -> None:
        if self._background is not None:
            self._background.post(what, path, data)
        else:
            self._worker.do(what, path, data)
            self._worker.sync()

    def failure(self) -> "tuple[str, str] | None":
        """The path and the problem of the next job that has failed."""
        if self._background is not None:
            self._background.collect()
        return self._failures.pop(0) if self._failures else None

    def finish(self) -> None:
        """Wait until all is on the disk."""
        background, self._background = self._background, None
        if background is not None:
            background.finish()


class LogFile:
    """Stands for a log's open file, in a `Recorder`."""

    def __init__(self, disk: Disk, path: str) -> None:
        self._disk, self._path = disk, path

    def write(self, data: bytes) -> int:
        self._disk.post(APPEND, self._path, data)
        return len(data)

    def flush(self) -> None:
        """The worker syncs by itself."""

    close = flush
