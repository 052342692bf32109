"""The pieces of every binary format: varints, text, arrays, and a checked envelope."""

import sys
from array import array

from .errors import SpikeletError

if sys.implementation.name == "cpython":
    import struct
    from binascii import crc32

    def _part(values: "Any", at: int, size: int) -> "Any":
        return bytes(memoryview(values).cast("B")[at : at + size])

else:  # MicroPython 1.9.4 knows these only by their u-names
    import ustruct as struct  # type: ignore[no-redef]
    from ubinascii import crc32  # type: ignore[no-redef]
    from uctypes import addressof, bytearray_at

    def _part(values: "Any", at: int, size: int) -> "Any":
        return bytearray_at(addressof(values) + at, size)


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator, Sequence
    from typing import Any

__all__ = [
    "Chunks",
    "Reader",
    "Writer",
    "check_header",
    "checksum",
    "header",
    "joined",
    "seal",
    "sealed",
    "struct",
    "unseal",
]

HEADER_BYTES = 6
CHUNK_BYTES = 2048


checksum = crc32  # (data, previous=0). It is unsigned on every Python, and a wrapper is dear.


class Writer:
    """Appends little-endian values to `data`."""

    def __init__(self) -> None:
        self.data = bytearray()

    def number(self, value: int) -> None:
        """A zigzag varint: small values of either sign take one byte."""
        value = value << 1 if value >= 0 else (-value << 1) - 1
        while value > 127:
            self.data.append(value & 127 | 128)
            value >>= 7
        self.data.append(value)

    def numbers(self, values: "Sequence[int]") -> None:
        """As `number` for each, without the calls: a control loop logs dozens in a cycle."""
        self.number(len(values))
        append = self.data.append
        for value in values:
            value = value << 1 if value >= 0 else (-value << 1) - 1
            while value > 127:
                append(value & 127 | 128)
                value >>= 7
            append(value)

    def real(self, value: float) -> None:
        self.data.extend(struct.pack("<d", value))

    def blob(self, value: bytes) -> None:
        self.number(len(value))
        self.data.extend(value)

    def text(self, value: str) -> None:
        self.blob(value.encode("utf-8"))

    def packed(self, code: str, values: "Any") -> None:
        """An array of fixed-width integers."""
        self.blob(bytes(array(code, values)))


class Chunks:
    """Bytes that are copied only a little at a time, as they are iterated. A small robot has no
    room for a second copy of a large array, and a cycle has no time to make one."""

    def __init__(self) -> None:
        self.parts = []  # type: list[tuple[Any, int]]
        self.size = 0

    def add(self, values: "Any", width: int = 1) -> None:
        """`width` is the bytes of each value."""
        self.parts.append((values, width))
        self.size += len(values) * width

    def __iter__(self) -> "Iterator[bytes]":
        """On MicroPython a chunk is a view, to be used at once: finding room for a copy costs it
        a search of the whole heap."""
        for values, width in self.parts:
            size = len(values) * width
            for at in range(0, size, CHUNK_BYTES):
                yield _part(values, at, min(CHUNK_BYTES, size - at))


def joined(chunks: "Iterable[bytes]") -> bytes:
    return b"".join([bytes(chunk) for chunk in chunks])


class Reader:
    """Reads what a Writer wrote, and refuses anything out of range, naming the byte."""

    def __init__(self, data: bytes, source: str, origin: int = 0) -> None:
        self.data = data
        self.source = source
        self.origin = origin  # where `data` starts in its file
        self.at = 0

    def fail(self, problem: str) -> SpikeletError:
        return SpikeletError("{}: byte {}: {}".format(self.source, self.origin + self.at, problem))

    def done(self) -> bool:
        return self.at == len(self.data)

    def finish(self) -> None:
        if not self.done():
            raise self.fail("unexpected bytes after the end")

    def take(self, count: int, what: str) -> bytes:
        if count > len(self.data) - self.at:
            raise self.fail("the data ends inside " + what)
        self.at += count
        return self.data[self.at - count : self.at]

    def number(self, what: str, low: int, high: int, prefix: str = "") -> int:
        """`prefix` stands apart from `what`, since making a string costs MicroPython a search."""
        value = shift = 0
        while True:
            if self.at == len(self.data) or shift > 63:
                raise self.fail("the data ends inside " + prefix + what)
            byte = self.data[self.at]
            self.at += 1
            value |= (byte & 127) << shift
            shift += 7
            if byte < 128:
                break
        value = -((value + 1) >> 1) if value & 1 else value >> 1
        if not low <= value <= high:
            raise self.fail("{} is {}, outside {} to {}".format(prefix + what, value, low, high))
        return value

    def numbers(self, what: str, low: int, high: int) -> "list[int]":
        count = self.number(what, 0, len(self.data) - self.at, "the length of ")
        return [self.number(what, low, high) for _ in range(count)]

    def real(self, what: str, low: float, high: float) -> float:
        value = float(struct.unpack("<d", bytes(self.take(8, what)))[0])
        if not low <= value <= high:
            raise self.fail("{} is {}, outside {} to {}".format(what, value, low, high))
        return value

    def blob(self, what: str) -> bytes:
        return self.take(self.number(what, 0, 1 << 29, "the length of "), what)

    def text(self, what: str) -> str:
        data = self.blob(what)
        try:
            return bytes(data).decode("utf-8")
        except UnicodeError:
            pass
        raise self.fail(what + " is not UTF-8")

    def packed(self, code: str, what: str, low: int, high: int) -> "array[int]":
        data = self.blob(what)
        if len(data) % struct.calcsize(code):
            raise self.fail(what + " ends in part of a value")
        values = array(code, bytes(data))
        if len(values) and not low <= min(values) <= max(values) <= high:
            raise self.fail("{} has a value outside {} to {}".format(what, low, high))
        return values


def header(magic: bytes, version: int) -> bytes:
    return magic + struct.pack("<H", version)


def check_header(data: bytes, magic: bytes, version: int, kind: str, source: str) -> None:
    """Refuse a file of another kind, or from a newer Spikelet."""
    if len(data) < HEADER_BYTES or data[:4] != magic:
        problem = (
            "it was cut short" if data[:4] == magic[: len(data)] else "its first bytes are wrong"
        )
        problem = problem if data else "the file is empty"
        raise SpikeletError("{}: byte 0: not a Spikelet {}: {}".format(source, kind, problem))
    found = struct.unpack("<H", data[4:HEADER_BYTES])[0]
    if not 1 <= found <= version:
        raise SpikeletError(
            "{}: byte 4: this {} has format version {}, but this Spikelet reads 1 to {}; "
            "upgrade Spikelet".format(source, kind, found, version)
        )


def sealed(parts: "list[Any]", size: int, magic: bytes, version: int) -> "Iterator[bytes]":
    """Header, body length, body, and the CRC of all three. Each part yields some of the body."""
    crc = 0
    for part in [[header(magic, version) + struct.pack("<I", size)]] + parts:
        for chunk in part:
            crc = checksum(chunk, crc)
            yield chunk
    yield struct.pack("<I", crc)


def seal(body: Writer, magic: bytes, version: int) -> bytes:
    return b"".join(sealed([[bytes(body.data)]], len(body.data), magic, version))


def unseal(data: bytes, magic: bytes, version: int, kind: str, source: str) -> Reader:
    check_header(data, magic, version, kind, source)
    start = HEADER_BYTES + 4
    end = start
    if len(data) >= start:
        end += struct.unpack("<I", data[HEADER_BYTES:start])[0]
    if len(data) != end + 4:
        raise SpikeletError(
            "{}: byte {}: the {} should have {} bytes, so it was cut or damaged; "
            "copy it again".format(source, len(data), kind, end + 4)
        )
    if checksum(memoryview(data)[:end]) != struct.unpack("<I", data[end:])[0]:
        raise SpikeletError(
            "{}: byte {}: the CRC does not match, so the {} is damaged; copy it again".format(
                source, end, kind
            )
        )
    return Reader(memoryview(data)[start:end], source, start)  # type: ignore[arg-type]
