"""Reads image files as a viewer would show them."""

import re
import struct
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from spikelet_shared.errors import SpikeletError

from . import heif
from .box import Image

HEIC_SUFFIXES = ".heic", ".heif", ".hif"
SUFFIXES = (
    *(".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".webp", ".pgm", ".ppm", ".avif"),
    *HEIC_SUFFIXES,  # so that they are refused by name, and not passed over
)
MOST_BYTES = 200_000_000
MOST_PIXELS = 64_000_000
PNG, JPEG = b"\x89PNG\r\n\x1a\n", b"\xff\xd8"
ORIENTATION_TAG = 0x0112


def pictures_in(folder: Path) -> list[Path]:
    """In natural order: 2.png comes before 10.png."""

    def key(path: Path) -> list[int | str]:
        parts = re.split(r"(\d+)", path.name.lower())
        return [int(part) if part.isdecimal() else part for part in parts]

    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise SpikeletError(f"{folder}: cannot read it: {error.strerror}") from None
    pictures = [path for path in paths if path.suffix.lower() in SUFFIXES and not path.is_dir()]
    if not pictures:
        raise SpikeletError(f"{folder}: no images in it; put PNG or JPEG files there")
    return sorted(pictures, key=key)


def is_still(path: Path) -> bool:
    """FFmpeg would take a HEIC or an AVIF for a video, and show one tile of it, or on its side."""
    if path.suffix.lower() in SUFFIXES:
        return True
    try:
        with open(path, "rb") as stream:
            return bool(heif.kind(stream.read(64)))
    except OSError:
        return False


def read_image(path: str | Path) -> Image:
    """Upright 8-bit BGR, whatever the file's depth and channels. Transparent parts are white."""
    try:
        with open(path, "rb") as stream:
            data = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise SpikeletError(f"{path}: cannot read it: {error.strerror}") from None
    if len(data) > MOST_BYTES:
        raise SpikeletError(f"{path}: over {MOST_BYTES // 10**6} MB; save a smaller picture")
    if (kind := heif.kind(data)) == "HEIC":
        raise SpikeletError(f"{path}: HEIC pictures cannot be read; export it as JPEG or PNG")
    _check_size(path, *_size_before_decoding(data))
    # Only IMREAD_UNCHANGED keeps alpha, and it ignores EXIF. A JPEG has no alpha.
    pixels = _decode(data, cv2.IMREAD_COLOR if data.startswith(JPEG) else cv2.IMREAD_UNCHANGED)
    if pixels is None and kind:
        raise SpikeletError(
            f"{path}: a damaged AVIF, or this OpenCV reads none; export it as JPEG or PNG"
        )
    if pixels is None:
        raise SpikeletError(f"{path}: not an image, or a damaged one; save it as PNG or JPEG")
    _check_size(path, pixels.shape[1], pixels.shape[0])
    if kind and pixels.dtype == np.uint16:  # OpenCV leaves AVIF's 10 or 12 bits unscaled
        pixels = pixels << (16 - heif.bits(data))
    image = _colour(_eight_bits(pixels))
    return np.ascontiguousarray(
        heif.upright(image, data) if kind else _upright(image, _orientation(data))
    )


def _decode(data: bytes, flags: int) -> NDArray[Any] | None:
    try:
        return cv2.imdecode(np.frombuffer(data, np.uint8), flags)
    except cv2.error:
        return None


def _size_before_decoding(data: bytes) -> tuple[int, int]:
    """For the formats in which a small file can hold a huge picture; otherwise zeros."""
    if heif.kind(data):
        return heif.size(data)
    if data.startswith(PNG) and data[12:16] == b"IHDR":
        return int.from_bytes(data[16:20], "big"), int.from_bytes(data[20:24], "big")
    eighth = _decode(data, cv2.IMREAD_REDUCED_GRAYSCALE_8) if data.startswith(JPEG) else None
    return (0, 0) if eighth is None else (8 * eighth.shape[1], 8 * eighth.shape[0])


def _check_size(path: str | Path, width: int, height: int) -> None:
    if width * height > MOST_PIXELS:
        raise SpikeletError(
            f"{path}: {width} x {height} is over {MOST_PIXELS // 10**6} megapixels; scale it down"
        )


def _eight_bits(pixels: NDArray[Any]) -> Image:
    if pixels.dtype == np.uint8:
        return pixels
    white = 1.0 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max
    scaled = np.nan_to_num(pixels.astype(np.float32)) * (255 / white)
    return np.asarray(scaled.clip(0, 255).round(), np.uint8)


def _colour(pixels: Image) -> Image:
    pixels = np.atleast_3d(pixels)
    if pixels.shape[2] in (2, 4):
        ink, alpha = 255 - pixels[..., :-1], pixels[..., -1:].astype(np.uint16)
        pixels = (255 - ink * alpha // 255).astype(np.uint8)
    return pixels if pixels.shape[2] == 3 else pixels.repeat(3, axis=2)


def _exif(data: bytes) -> bytes:
    """The EXIF chunk of a PNG or a WebP. Both are lists of chunks, laid out differently."""
    at = 8 if data.startswith(PNG) else 12 if data[8:12] == b"WEBP" else len(data)
    while at + 8 <= len(data):
        if data.startswith(PNG):
            length, kind = struct.unpack_from(">I4s", data, at)
            trailer = 4
        else:
            kind, length = struct.unpack_from("<4sI", data, at)
            trailer = length % 2
        if kind.upper() == b"EXIF":
            return data[at + 8 : at + 8 + length].removeprefix(b"Exif\0\0")
        at += 8 + length + trailer
    return b""


def _orientation(data: bytes) -> int:
    exif = _exif(data)
    order = "<" if exif.startswith(b"II") else ">"
    try:
        (table,) = struct.unpack_from(order + "I", exif, 4)
        (entries,) = struct.unpack_from(order + "H", exif, table)
        for entry in range(entries):
            tag, _, _, value = struct.unpack_from(order + "HHIH", exif, table + 2 + 12 * entry)
            if tag == ORIENTATION_TAG:
                return int(value)
    except struct.error:  # none, or a damaged one: the picture stands as it is
        pass
    return 1


def _upright(image: Image, orientation: int) -> Image:
    if orientation in (5, 6, 7, 8):
        image = image.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        image = image[:, ::-1]
    return image[::-1] if orientation in (3, 4, 7, 8) else image
