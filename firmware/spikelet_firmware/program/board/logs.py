"""A board's logs. Records wait in memory for a pause, and the oldest logs make way for new ones."""

from spikelet_shared import files
from spikelet_shared.errors import SpikeletError

from ...logs.recorder import Recorder
from ...system import Series, make_folder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

WAITING_BYTES = 4864
PARTS = 2  # that the room holds, so that the newest has a whole one before it
NEVER = 1 << 29


class _FileChunks:
    """As the codec's `Chunks`, of a file."""

    def __init__(self, path: str) -> None:
        self._path, self.size = path, files.os.stat(path)[6]

    def __iter__(self) -> "Any":
        with open(self._path, "rb") as stream:
            for _ in range(0, self.size, 512):
                yield stream.read(512)


class Logs:
    """It also stands for the recorder's file. Records wait only while it is `holding`."""

    def __init__(self, session: "Any", folder: str, room: int) -> None:
        self._session, self._net, self._folder, self._room = session, session.net, folder, room
        self._series = Series(folder, "", ".snnlog")
        self._stream = None  # type: Any
        self._waiting = memoryview(bytearray(WAITING_BYTES if room else 0))
        self._waiting_bytes = self.count = 0
        self.holding = False

    def release(self) -> None:
        if self._waiting_bytes:
            self._surely(lambda: self._stream.write(self._waiting[: self._waiting_bytes]))
        self.holding, self._waiting_bytes = False, 0

    def begin(self, table: str, about: "dict[str, Any]") -> None:
        self._net.table_bytes, self._about = _FileChunks(table), about
        if self._room:
            self._surely(self._open)

    def is_full(self) -> bool:
        """Whether so much waits that it is time for a pause."""
        return self._waiting_bytes > WAITING_BYTES - 300

    def store(self) -> None:
        """Only a pause has time for a hash, or for a new part."""
        part = self._net.recorder
        if part and part.size + 2 * WAITING_BYTES >= self._room // PARTS:
            self.finish(interrupted=False)
            self._surely(self._open)
        elif part:
            part.add_hash()
            part.flush()
            self._surely(self._stream.flush)

    def finish(self, interrupted: bool) -> None:
        if self._net.recorder:
            self._net.recorder.close(interrupted)
            self._surely(self._stream.close)

    def write(self, record: bytes) -> int:
        first, end = self._waiting_bytes, self._waiting_bytes + len(record)
        if not self.holding:
            self._surely(lambda: self._stream.write(record))
        elif end <= WAITING_BYTES:
            self._waiting[first:end], self._waiting_bytes = record, end
        else:  # the task logs so much that it cannot wait for the next cycle
            self._session.pause(lambda: self.write(record))
        return len(record)

    def flush(self) -> None:
        pass

    close = flush

    def _open(self) -> None:
        make_folder(self._folder)
        room, self.count = self._room - self._room // PARTS, 1
        for path in reversed(self._series.paths()):
            room -= files.os.stat(path)[6]
            if room < 0:
                files.remove(path)
            else:
                self.count += 1
        path = self._series.next_path()
        self._stream = open(path, "wb")  # noqa: SIM115
        Recorder(self._net, path, self._about, self).hash_ticks = NEVER
        self._stream.flush()

    def _surely(self, chore: "Callable[[], object]") -> None:
        """No failure of the log stops the robot."""
        try:
            chore()
        except (OSError, MemoryError, SpikeletError) as error:
            if self._room:
                self._net.recorder, self._room = None, 0
                self._session.say("logging has stopped; is the flash full? {!r}".format(error))
