"""Lets MicroPython import our modules from one file. As files of their own they would take four
times the flash. A bundle has this module beside the task, and it imports none of the others.

The file is the length of an index, the index, and the contents. For each file and folder the index
has three 32-bit words: the CRC of its path, its place in the contents, and its size, or 0.
"""

import sys
from binascii import crc32
from io import BytesIO
from struct import pack, unpack, unpack_from

import vfs

FOLDER, FILE, NO_SUCH_FILE = 0x4000, 0x8000, 2
PLACE = "/spikelet-runtime"


def mount(path: str) -> None:
    vfs.mount(Archive(path), PLACE)
    sys.path.insert(1, PLACE)


class Archive:
    def __init__(self, path: str) -> None:
        self._stream = stream = open(path, "rb")  # noqa: SIM115
        self._index = stream.read(unpack("<I", stream.read(4))[0])

    def mount(self, *_: object) -> None:
        pass

    def stat(self, path: str) -> "tuple[int, ...]":
        size = self._find(path)[1]
        return FILE if size else FOLDER, 0, 0, 0, 0, 0, size, 0, 0, 0

    def open(self, path: str, mode: str) -> BytesIO:
        place, size = self._find(path)
        self._stream.seek(4 + len(self._index) + place)
        return BytesIO(self._stream.read(size))

    def _find(self, path: str) -> "tuple[int, ...]":
        at = self._index.find(pack("<I", crc32(path.encode())))
        if at % 12:
            raise OSError(NO_SUCH_FILE)
        return unpack_from("<II", self._index, at + 4)
