"""Reads a log, as `log` describes it. A robot only writes them."""

from .codec import HEADER_BYTES, Reader, check_header, checksum, struct
from .errors import SpikeletError
from .fixed import WORD
from .limits import BINARY_BYTES
from .log import END, MAGIC, STEP, TABLE, VERSION

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any, BinaryIO


class LogReader:
    """Streams a log's entries. Once they run out, `truncated` says whether the file was cut."""

    def __init__(self, stream: "BinaryIO", source: str) -> None:
        self.stream = stream
        self.source = source
        self.truncated = True
        self.offset = HEADER_BYTES  # of the record being read
        check_header(stream.read(HEADER_BYTES), MAGIC, VERSION, "log", source)

    def fail(self, problem: str) -> SpikeletError:
        return SpikeletError("{}: byte {}: {}".format(self.source, self.offset, problem))

    def entries(self) -> "Iterator[tuple[int, Any, list[int]]]":
        for reader in self._records():
            while not reader.done():
                operation = reader.number("an operation", 0, STEP)
                if operation == STEP:
                    call = reader.blob("a step")
                    yield operation, call, [reader.number("a choice", -1, WORD)]
                elif operation >= TABLE:
                    yield operation, reader.blob("an entry"), []
                elif operation == END:
                    reader.finish()
                    self.offset += len(reader.data) + 10
                    if not self._only_zeros_follow(b""):
                        raise self.fail("more follows the end of the log; were two files joined?")
                    self.truncated = False
                    return
                else:
                    arguments = reader.numbers("an argument", -WORD, WORD)
                    yield operation, arguments, reader.numbers("a result", -WORD, WORD)

    def _records(self) -> "Iterator[Reader]":
        chain = 0
        while True:
            head = self.stream.read(6)
            if len(head) < 6:
                return
            length, check = struct.unpack("<IH", head)
            if check != checksum(head[:4]) & 0xFFFF or length > BINARY_BYTES:
                if self._only_zeros_follow(head):
                    return
                raise self.fail("a record's length is damaged")
            payload, stored = self.stream.read(length), self.stream.read(4)
            if len(stored) < 4:
                return
            chain = checksum(payload, chain)
            if chain != struct.unpack("<I", stored)[0]:
                if self._only_zeros_follow(stored):
                    return
                raise self.fail("a record's CRC does not match, so the log is damaged here")
            yield Reader(payload, self.source, self.offset + 6)
            self.offset += length + 10

    def _only_zeros_follow(self, last_read: bytes) -> bool:
        """After a power cut, a file can end in zeros where its last data never reached the disk."""
        data = last_read[-1:]
        while not any(data):
            data = self.stream.read(4096)
            if not data:
                return True
        return False
