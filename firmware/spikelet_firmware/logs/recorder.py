"""Appends all that goes into a network or comes out of it to a log."""

import sys

from spikelet_shared import __version__, files, log
from spikelet_shared.codec import Writer, checksum, header, struct

from ..machine import NOBODY, Machine
from .notes import encode

if sys.implementation.name != "cpython":
    from utime import ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol  # novermin

    from spikelet_shared.codec import Chunks

    class Recorded(Protocol):  # novermin
        """What a recorder needs of a `Network`."""

        table_bytes = b""  # type: bytes
        recorder = None  # type: Recorder | None

        @property
        def machine(self) -> Machine: ...

        def opening_entry(self) -> "tuple[int, Any]": ...


HASH_TICKS = 1000  # a state hash follows once this many ticks have run
RECORD_BYTES = 4096
FLUSH_MS = 500


class Recorder:
    """Entries gather in memory until `flush` or a full record.

    If a write fails, recording ends and the network goes on. `on_failure` is given the error;
    without one, it is shown at once and `close` raises it. A `stream` stands for the open file.
    """

    def __init__(
        self, network: "Recorded", path: str, about: "dict[str, Any]", stream: "Any" = None
    ) -> None:
        self.size = 0  # bytes of records written
        self.on_failure = None  # type: Any  # a function of the error
        self._failure = None  # type: Exception | None  # for `close` to raise
        self._network = network
        self._path = path
        self._out = Writer()
        self._chain = 0
        self._around = {}  # type: dict[int, tuple[bytes, bytes]]
        self.hash_ticks, self.unhashed = HASH_TICKS, 0
        self._waiting = None  # type: Any  # the last RUN or FIRST_SPIKE, which the next may extend
        try:
            self._stream = stream or open(path, "wb")  # noqa: SIM115
            self._stream.write(header(log.MAGIC, log.VERSION))
        except OSError as error:
            failure = files.explain(path, "write", error)
        else:
            network.recorder = self
            if hasattr(network.table_bytes, "size"):  # a board leaves its table on the flash
                self._write_in_chunks(log.TABLE, network.table_bytes)  # type: ignore[arg-type]
            else:
                self.add(log.TABLE, network.table_bytes, [])
            facts = {"version": __version__}
            facts.update(about)
            self.note("about", facts)
            operation, arguments = network.opening_entry()
            self.add(operation, arguments, [])
            self.flush()
            if not self._failure:
                return
            failure = self._failure
        raise failure

    def __enter__(self) -> "Recorder":
        return self

    def __exit__(self, raised: object, *_: object) -> None:
        self.close(interrupted=raised is not None)

    def add(self, operation: int, arguments: "Any", result: "list[int]") -> None:
        """Two runs in a row are one longer run, and so are two waits for the same first spike."""
        if operation == log.STEP:
            return self._add_step(arguments, result)
        if operation == log.SNAPSHOT:
            return self._write_in_chunks(operation, arguments)
        if operation > log.FIRST_SPIKE:
            self._write_waiting()
            self._write_entry(operation, arguments, result)
            self._flush_if_full()
            return
        waiting = self._waiting
        if (
            waiting
            and waiting[0] == operation
            and waiting[1][-1] + arguments[-1] <= log.MAX_TICKS
            and (not result or (waiting[1][0] == arguments[0] and waiting[2][1] == NOBODY))
        ):
            waiting[1][-1] += arguments[-1]
            if result:
                waiting[2][0] += result[0]
                waiting[2][1] = result[1]
        else:
            self._write_waiting()
            self._waiting = (operation, arguments[:], result[:])
            self._flush_if_full()
        self.unhashed += result[0] if result else arguments[0]
        if self.unhashed >= self.hash_ticks:
            self.add_hash()

    def _add_step(self, call: bytes, choice: "Any") -> None:
        """An agent's, in every cycle. What stands around a call is worked out once for a choice."""
        if self._waiting is not None:
            self._write_waiting()
        if choice not in self._around:
            out = Writer()
            log.write_entry(out, log.STEP, call, choice)
            start = 2 + (len(call) > 63)  # of the call, after two numbers
            entry = bytes(out.data)
            if len(self._around) > 64:
                self._around.clear()
            self._around[choice] = entry[:start], entry[start + len(call) :]
        before, after = self._around[choice]
        data = self._out.data
        data.extend(before + call + after)
        self.unhashed = unhashed = self.unhashed + 4  # its ticks
        if unhashed >= self.hash_ticks:
            self.add_hash()
        elif len(data) >= RECORD_BYTES:
            self.flush()

    def _flush_if_full(self) -> None:
        if len(self._out.data) >= RECORD_BYTES:
            self.flush()

    def add_hash(self) -> None:
        self.unhashed = 0
        self.add(log.HASH, [], self._network.machine.hash())

    def _write_waiting(self) -> None:
        if self._waiting:
            self._write_entry(*self._waiting)
            self._waiting = None

    def _write_entry(self, operation: int, arguments: "Any", result: "list[int]") -> None:
        whole = len(self._out.data)
        try:
            log.write_entry(self._out, operation, arguments, result)
        except KeyboardInterrupt:  # half an entry would spoil the record that `close` writes
            self._out.data = self._out.data[:whole]
            raise

    def _write_in_chunks(self, operation: int, chunks: "Chunks") -> None:
        """As a record of its own."""
        self.flush()
        self._out.number(operation)
        self._out.number(chunks.size)
        start, self._out = bytes(self._out.data), Writer()
        self._write(log.record_head(len(start) + chunks.size), False)
        for part in [start], chunks:
            for chunk in part:
                self._chain = checksum(chunk, self._chain)
                self._write(chunk, False)
        self._write(struct.pack("<I", self._chain))

    def note(self, kind: str, facts: "dict[str, Any]") -> None:
        self.add(log.NOTE, encode(kind, facts), [])

    def flush(self) -> None:
        """Hand everything so far to the operating system."""
        self._write_waiting()
        if self._out.data:
            record, self._chain = log.frame_record(bytes(self._out.data), self._chain)
            self._out = Writer()
            self._write(record)

    def _write(self, record: bytes, whole: bool = True) -> None:
        if self._network.recorder is not self:
            return
        try:
            if self._stream.write(record) != len(record):
                raise OSError(28)  # MicroPython reports a full disk as a short write
            if whole:
                self._stream.flush()
            self.size += len(record)
        except OSError as error:
            self._fail(error)

    def _fail(self, error: OSError) -> None:
        self._detach()
        failure = files.explain(self._path, "write", error)
        if self.on_failure:
            self.on_failure(failure)
            return
        self._failure = failure
        if self.size:
            try:
                sys.stderr.write("spikelet: logging has stopped: {}\n".format(failure))
            except OSError:
                pass  # it may go to the same disk

    def close(self, interrupted: bool = False) -> None:
        """An interrupt can fall between an operation and its entry, so no hash follows one."""
        if self._network.recorder is self:
            if not interrupted:
                self.add_hash()
            self._write_waiting()
            self._out.number(log.END)
            self.flush()
            self._detach()
        failure, self._failure = self._failure, None
        if failure:
            raise failure

    def _detach(self) -> None:
        if self._network.recorder is self:
            self._network.recorder = None
        try:
            self._stream.close()
        except OSError:
            pass  # closing tries the write that failed once more


class ClockedRecorder(Recorder):
    """For MicroPython, which has no threads to spare: each entry looks at the clock."""

    _flushed_ms = 0

    def add(self, operation: int, arguments: "Any", result: "list[int]") -> None:
        Recorder.add(self, operation, arguments, result)
        if not 0 <= ticks_ms() - self._flushed_ms < FLUSH_MS:  # the clock may wrap or be set
            self._flushed_ms = ticks_ms()
            self.flush()
