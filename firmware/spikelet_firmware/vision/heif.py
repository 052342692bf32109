"""What the container of HEIC and AVIF files says about a picture, and OpenCV leaves out."""

import struct
from collections.abc import Iterator

import numpy as np

from .box import Image


def kind(data: bytes) -> str | None:
    """Either "AVIF" or "HEIC", by the brands in the first box."""
    if data[4:8] != b"ftyp":
        return None
    brands = {data[at : at + 4] for at in range(8, min(int.from_bytes(data[:4], "big"), 64), 4)}
    if brands & {b"avif", b"avis"}:
        return "AVIF"
    return "HEIC" if brands & {b"heic", b"heix", b"mif1", b"msf1"} else None


def size(data: bytes) -> tuple[int, int]:
    """The width and height of its largest picture."""
    sizes = [struct.unpack(">4xII", box) for box in _properties(data, b"ispe") if len(box) == 12]
    return max(sizes, key=lambda sides: sides[0] * sides[1], default=(0, 0))


def bits(data: bytes) -> int:
    """Of each channel, in an AVIF that has more than 8."""
    flags = next(_properties(data, b"av1C"), b"")[2:3]
    return 12 if int.from_bytes(flags, "big") & 0x20 else 10


def upright(image: Image, data: bytes) -> Image:
    """Turned anticlockwise, then mirrored. In these files, EXIF's orientation does not count."""
    turns, mirror = (next(_properties(data, name), b"")[:1] for name in (b"irot", b"imir"))
    if turns:
        image = np.rot90(image, turns[0] & 3)
    return np.flip(image, mirror[0] & 1) if mirror else image


def _properties(data: bytes, name: bytes) -> Iterator[bytes]:
    for meta in _boxes(data, b"meta"):
        for properties in _boxes(meta[4:], b"iprp"):  # after a version and flags
            for container in _boxes(properties, b"ipco"):
                yield from _boxes(container, name)


def _boxes(data: bytes, name: bytes) -> Iterator[bytes]:
    at = 0
    while (length := int.from_bytes(data[at : at + 4], "big")) >= 8:
        if data[at + 4 : at + 8] == name:
            yield data[at + 8 : at + length]
        at += length
