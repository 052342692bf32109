"""Animations, written a frame at a time, as GIF or MP4."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Protocol

import cv2
import numpy as np
import PIL.Image
from PIL import GifImagePlugin

from spikelet_firmware.robots.camera.device import FIRST_FRAME_S, RETRY_S, Camera
from spikelet_firmware.vision.box import Image
from spikelet_firmware.vision.motion import Map
from spikelet_shared.errors import SpikeletError

from .output import whole_file

FRAME_MS = 60  # a GIF counts in hundredths of a second
COLOURS = 63  # and one more, which lets the frame before show through
DRAWN = 2000  # colours; a picture with more is a camera's
PANEL = 320  # the longer side of a video's picture
SPIKE = (60, 220, 255)  # blue, green, red


class Frames(Protocol):
    def add(self, picture: Image, frames: int = 1) -> None:
        """Show a BGR picture, of the same size as all others, for so many frames."""


class _Gif:
    """Each frame holds only the pixels that changed."""

    def __init__(self, path: Path, frame_ms: int) -> None:
        self._stream, self._frame_ms = path.open("wb"), frame_ms
        self._last: Image | None = None

    def add(self, picture: Image, frames: int = 1) -> None:
        changed = np.ones(picture.shape[:2], np.uint8)
        if self._last is not None:
            changed = np.asarray(cv2.bitwise_not(cv2.inRange(picture, self._last, self._last)))
        if not changed.any():
            changed[0, 0] = 1
        left, top, width, height = cv2.boundingRect(changed)
        box = np.s_[top : top + height, left : left + width]
        frame = _paletted(picture[box], np.flatnonzero(changed[box] > 0))
        if self._last is None:
            self._stream.writelines(GifImagePlugin.getheader(frame.copy(), info={"loop": 0})[0])
        options = {"duration": frames * self._frame_ms, "transparency": COLOURS, "disposal": 1}
        blocks = GifImagePlugin.getdata(frame, (left, top), include_color_table=True, **options)
        self._stream.writelines(blocks)
        blocks.clear()  # Pillow's list would linger until a garbage collection
        self._last = picture

    def close(self) -> None:
        with self._stream:
            self._stream.write(b";")  # the trailer


def _paletted(picture: Image, places: Any) -> PIL.Image.Image:
    """The pixels at these flat places, with all others transparent."""
    pixels = picture.reshape(-1, 3).take(places, axis=0)
    row = PIL.Image.fromarray(cv2.cvtColor(pixels[None], cv2.COLOR_BGR2RGB))
    # The quicker way blends near colours, which would leave trails on a drawing's plain ground.
    ways = PIL.Image.Quantize
    row = row.quantize(COLOURS, ways.MEDIANCUT if row.getcolors(DRAWN) else ways.FASTOCTREE)
    indices = np.full(picture.shape[:2], COLOURS, np.uint8)
    indices.reshape(-1)[places] = np.asarray(row)[0]
    frame, palette = PIL.Image.fromarray(indices), (row.getpalette() or [])[: 3 * COLOURS]
    frame.putpalette(palette + [0] * (3 * (COLOURS + 1) - len(palette)))
    return frame


class _Mp4:
    """MPEG-4 Part 2, since OpenCV's wheels have no encoder for H.264."""

    def __init__(self, path: Path, frame_ms: int) -> None:
        self._path, self._rate, self._video = path, 1000 / frame_ms, cv2.VideoWriter()

    def add(self, picture: Image, frames: int = 1) -> None:
        rows, columns = picture.shape[:2]
        even = cv2.copyMakeBorder(picture, 0, rows % 2, 0, columns % 2, cv2.BORDER_REPLICATE)
        opening = str(self._path), cv2.VideoWriter.fourcc(*"mp4v"), self._rate, even.shape[1::-1]
        if not (self._video.isOpened() or self._video.open(*opening)):
            raise SpikeletError("this OpenCV cannot write an MP4 there; name a .gif file")
        for _ in range(frames):
            self._video.write(even)

    def close(self) -> None:
        self._video.release()


@contextmanager
def animation_file(path: Path, frame_ms: int = FRAME_MS) -> Iterator[Frames]:
    if (suffix := path.suffix.lower()) not in (".gif", ".mp4"):
        raise SpikeletError(f"{path}: an animation is a GIF or an MP4; name a .gif or .mp4 file")
    with (
        whole_file(path) as partial,
        closing(_Gif(partial, frame_ms) if suffix == ".gif" else _Mp4(partial, frame_ms)) as frames,
    ):
        yield frames


def pictures(camera: Camera) -> Iterator[Image]:
    """Each of a camera's frames, once."""
    number = 0
    while frame := camera.newest():
        if frame.number != number:
            number = frame.number
            yield frame.images[0]
        elif time.monotonic() - frame.time > FIRST_FRAME_S:
            raise SpikeletError("the camera has stopped; check its cable")
        else:
            time.sleep(RETRY_S)


def beside_motion(scene: Image, spikes: Map) -> Image:
    """The scene, and the scene dimmed under the output layer's spikes."""
    height, width = spikes.shape
    size = [max(1, PANEL * side // max(width, height)) for side in (width, height)]
    small = np.asarray(cv2.resize(scene, size, interpolation=cv2.INTER_AREA))
    fired = cv2.resize(spikes.astype(np.uint8), size, interpolation=cv2.INTER_NEAREST)
    dimmed = small // 4
    dimmed[fired > 0] = SPIKE
    return np.hstack([small, dimmed])
