"""CPython's way to the disk: a thread."""

import sys
import threading
from queue import Queue

from .output import Output

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .jobs import Worker


class Background:
    """It also stands in for `sys.stdout`."""

    def __init__(self, worker: "Worker", failures: object, output: str) -> None:
        self._worker, self._stdout = worker, sys.stdout
        self._output = Output(open(1, "wb", 0, closefd=False), output)  # noqa: SIM115
        self._jobs = Queue()  # type: Queue[Any]
        self._thread = threading.Thread(target=self._serve, name="spikelet disk", daemon=True)
        self._thread.start()
        sys.stdout = self

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._stdout, name)

    def write(self, text: str) -> int:
        self._jobs.put((self._output.write, text.encode("utf-8", "replace")))
        return len(text)

    def post(self, *job: object) -> None:
        self._jobs.put((self._worker.do,) + job)

    def collect(self) -> None:
        """The worker adds to the failures itself."""

    def finish(self) -> None:
        self._jobs.put(None)
        self._thread.join()
        sys.stdout = self._stdout

    def _serve(self) -> None:
        for job in iter(self._jobs.get, None):
            job[0](*job[1:])
