"""Where pictures come from: a USB or ribbon camera, a stream, a video file or a folder."""

import os
import re
from contextlib import closing
from math import atan, degrees, radians, tan
from pathlib import Path
from typing import Any, NamedTuple, Protocol, cast

import cv2
import numpy as np

from spikelet_shared.errors import SpikeletError

from ...vision.box import Image
from ...vision.images import is_still, pictures_in, read_image

RIBBON = re.compile(r"picamera2?(?::(\d+))?")
VIDEO_SUFFIXES = (".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mjpeg", ".h264")
STREAM_TIMEOUT_MS = 4000
KINDS = 'a number or /dev/videoN (USB), "picamera2" (ribbon), a stream\'s URL, a video or a folder'
# From left to right, as Raspberry Pi gives them for its own modules.
MODULE_VIEWS_DEG = {"ov5647": 53.5, "imx219": 62.2, "imx708": 66.0, "imx708_wide": 102.0}
WHOLE = 0.95  # of a sensor's width or area; its modes leave out a few pixels


class Optics(NamedTuple):
    """What a camera was asked for, and what it says of itself."""

    asked: tuple[int, int] | None = None  # width and height
    share: float | None = None  # of the sensor's width, that the picture shows
    view_deg: float | None = None  # of the picture, if the module has its usual lens


class Source(Protocol):
    """Taking a picture has two steps, so that the two of a stereo pair are close in time."""

    live: bool
    optics: Optics

    def grab(self) -> bool:
        """Wait for the next picture. False if there is none."""

    def retrieve(self) -> Image | None: ...

    def close(self) -> None: ...


def open_source(source: int | str, size: tuple[int, int], whole: bool = True) -> Source:
    """`size` is the width and height to ask a camera for.

    A ribbon camera shows its `whole` sensor, in a picture of that width and the sensor's shape.
    """
    name = str(source)
    if ribbon := RIBBON.fullmatch(name):
        return _Ribbon(int(ribbon[1] or 0), size, whole)
    if name.isdecimal() or name.startswith("/dev/"):
        return _usb(name, size)
    if "://" in name:
        return _stream(name)
    path = Path(os.path.expanduser(name))
    if not name or not os.path.exists(path):
        raise SpikeletError(f'camera "{name}": no such file or folder; a camera is {KINDS}')
    try:
        if path.is_dir():
            return _Pictures(pictures_in(path))
        return _Pictures([path]) if is_still(path) else open_video(path)
    except SpikeletError as error:
        raise SpikeletError(f"camera {error}") from None


def is_video(path: Path) -> bool:
    """By its name, or else by having a second frame. FFmpeg would play a text file too."""
    if not path.is_file() or is_still(path):
        return False
    if path.suffix.lower() in VIDEO_SUFFIXES:
        return True
    with closing(_Capture(_capture_file(path), live=False)) as source:
        return path.suffix.lower() != ".txt" and source.grab() and source.grab()


def open_video(path: Path) -> Source:
    capture = _capture_file(path)
    if not capture.isOpened():
        raise SpikeletError(f"{path}: not a video that OpenCV reads; save it as MP4 or AVI")
    return _Capture(capture, live=False)


def _capture_file(path: Path) -> cv2.VideoCapture:
    name = str(path.absolute())
    try:
        name.encode()
    except UnicodeEncodeError:  # a name that is not UTF-8 crashes OpenCV, unless it comes as bytes
        return cv2.VideoCapture(cast(str, os.fsencode(name)))
    return cv2.VideoCapture(name)


def _usb(name: str, size: tuple[int, int]) -> Source:
    device = f"/dev/video{name}" if name.isdecimal() else name
    capture = cv2.VideoCapture(int(name) if name.isdecimal() else name)
    if not capture.isOpened():
        raise SpikeletError(f"camera {device}: {_why_not(device)}")
    # Two uncompressed cameras do not fit on one USB 2 bus. A camera may ignore any of these.
    capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))
    capture.set(cv2.CAP_PROP_FRAME_WIDTH, size[0])
    capture.set(cv2.CAP_PROP_FRAME_HEIGHT, size[1])
    return _Capture(capture, live=True, asked=size)


def _why_not(device: str) -> str:
    if not os.path.exists(device):
        return (
            "there is no such camera; plug it in and find it with `v4l2-ctl --list-devices`, "
            'or set camera = "picamera2" for a ribbon camera'
        )
    if not os.access(device, os.R_OK | os.W_OK):
        return "permission denied; run `sudo usermod -aG video $USER`, and log in again"
    return "it does not open; stop the program that uses it, or see `v4l2-ctl --list-devices`"


def _stream(url: str) -> Source:
    limits = [cv2.CAP_PROP_OPEN_TIMEOUT_MSEC, STREAM_TIMEOUT_MS]
    limits += [cv2.CAP_PROP_READ_TIMEOUT_MSEC, STREAM_TIMEOUT_MS]
    capture = cv2.VideoCapture(url, cv2.CAP_FFMPEG, limits)
    if not capture.isOpened():
        raise SpikeletError(f"camera {shown(url)}: no video there; check the address in a player")
    return _Capture(capture, live=True)


def shown(source: object) -> str:
    """A source's name for messages and logs: a URL loses its password."""
    return re.sub(r"://[^/]*@", "://", str(source))


class _Capture:
    def __init__(
        self, capture: cv2.VideoCapture, live: bool, asked: tuple[int, int] | None = None
    ) -> None:
        self.live, self.optics = live, Optics(asked)
        self._capture = capture

    def grab(self) -> bool:
        return self._capture.grab()

    def retrieve(self) -> Image | None:
        ok, image = self._capture.retrieve()
        return cast(Image, image) if ok else None

    def close(self) -> None:
        self._capture.release()


class _Pictures:
    live, optics = False, Optics()

    def __init__(self, paths: list[Path]) -> None:
        self._paths = paths
        self._at = -1

    def grab(self) -> bool:
        self._at += 1
        return self._at < len(self._paths)

    def retrieve(self) -> Image:
        return read_image(self._paths[self._at])

    def close(self) -> None:
        pass


class _Ribbon:
    live = True

    def __init__(self, number: int, size: tuple[int, int], whole: bool) -> None:
        try:
            from picamera2 import Picamera2
        except (ImportError, ValueError, AttributeError) as error:
            raise SpikeletError(f"camera picamera2: {_explain_picamera2(error)}") from None
        self._image: Image | None = None
        self._camera = None
        try:
            self._camera = camera = Picamera2(number)
            # Asked only for a small picture, it picks a mode that crops the sensor.
            raw = {}
            if whole and (mode := _widest_mode(camera.sensor_modes)):
                raw = {"size": mode["size"], "format": str(mode["format"])}
                _, _, width, height = mode["crop_limits"]
                size = size[0], 2 * round(size[0] * height / width / 2)
            main = {"size": size, "format": "RGB888"}  # whose bytes are blue, green, red
            camera.configure(camera.create_video_configuration(main=main, raw=raw, queue=False))
            camera.start()
            self.optics = _optics(size, camera.camera_properties, camera.camera_controls)
        except (IndexError, RuntimeError, OSError) as error:
            self.close()
            raise SpikeletError(
                f"camera picamera2:{number}: it does not start ({error}); stop any program that "
                "uses it, reseat the ribbon, and check with `rpicam-hello --list-cameras`"
            ) from None

    def grab(self) -> bool:
        self._image = self._camera.capture_array() if self._camera else None
        return self._image is not None

    def retrieve(self) -> Image | None:
        return self._image

    def close(self) -> None:
        if self._camera:
            self._camera.close()


def _widest_mode(modes: list[dict[str, Any]]) -> dict[str, Any] | None:
    """The fastest of those that show the most. A USB camera has none."""
    areas = [(np.prod(mode["crop_limits"][2:]), mode) for mode in modes if "crop_limits" in mode]
    widest = [mode for area, mode in areas if area >= WHOLE * max(area for area, _ in areas)]
    return max(widest, key=lambda mode: mode["fps"], default=None)


def _optics(asked: tuple[int, int], properties: dict[str, Any], controls: dict[str, Any]) -> Optics:
    if "ScalerCrop" not in controls or "PixelArraySize" not in properties:
        return Optics(asked)
    share = controls["ScalerCrop"][2][2] / properties["PixelArraySize"][0]  # of its default
    usual = MODULE_VIEWS_DEG.get(properties.get("Model", "").removesuffix("_noir"))
    return Optics(asked, share, usual and degrees(2 * atan(share * tan(radians(usual) / 2))))


def _explain_picamera2(error: Exception) -> str:
    """Its compiled parts are built for apt's numpy, and fail in several ways against another."""
    said = " ".join(str(error).replace(";", ",").split())[:120]
    if re.search(r"numpy|_ARRAY_API", str(error), re.IGNORECASE):
        other = "numpy<2" if int(np.__version__.split(".")[0]) >= 2 else "numpy>=2"
        return (
            f"it is installed, but was built for another numpy than numpy {np.__version__} "
            f"({said}); deploy again, which brings the numpy that suits apt's picamera2, or in "
            f'a venv of your own run `pip install "{other}" "opencv-python-headless<4.12"`'
        )
    cure = "run `sudo apt install python3-picamera2`, and deploy again"
    return f"the library does not load ({said}); {cure}"
