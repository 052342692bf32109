"""The drone's camera: one source of pictures or a stereo pair, live or recorded."""

import os
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from spikelet_shared import files
from spikelet_shared.errors import SpikeletError

from ...program.session import Session
from ...vision.box import Image
from .calibration import solve
from .chessboard import gather
from .lens import Calibration, Correction, correction_for
from .sources import Optics, Source, open_source, shown

SIZE = 640, 480  # asked of a live camera, for each eye
SIDE_BY_SIDE = "side-by-side"
CALIBRATION_FILES = {1: "camera.json", 2: "stereo.json"}  # by the number of eyes
FIRST_FRAME_S = 4.0
RETRY_S = 0.02
CLOSE_S = 1.0


class Frame(NamedTuple):
    images: tuple[Image, ...]  # one, or left and right
    time: float  # time.monotonic() at capture
    number: int  # from 1


class Camera(Protocol):
    """Asking a live camera changes nothing. A recording moves on by a frame each time it is asked,
    so a watchdog leaves it alone: it can be neither stale nor frozen, only `ended`.
    """

    live: bool
    ended: bool  # a recording has given its last frame
    optics: Optics
    view_deg: float | None  # from left to right, if it is calibrated

    def newest(self) -> Frame | None:
        """None once a recording is used up. A live camera that fails keeps its last frame."""

    def close(self) -> None: ...


def open_camera(
    source: int | str | Path,
    stereo: int | str | Path | None = None,
    calibration: str | Path | None = None,
    data: str | None = None,
) -> Camera:
    """`stereo` is "side-by-side", or the right eye's source. Pictures are corrected by the file
    `calibration`, or else by what `calibrate` left in the folder `data`, or else not at all.
    """
    if isinstance(stereo, bool) or str(stereo) == str(source):
        raise SpikeletError('stereo must be "side-by-side", or the right one of two cameras')
    path = calibration or stored_calibration(data, stereo)
    known = Calibration.load(path, _eyes(stereo)) if path else None
    # A pair that was calibrated with that model was calibrated on a cropped sensor.
    whole = not (known and known.model == "pinhole" and stereo is not None)
    split = stereo == SIDE_BY_SIDE
    names = [source] if split or stereo is None else [source, stereo]
    size = (2 * SIZE[0], SIZE[1]) if split else SIZE
    with ExitStack() as opened:
        sources = [opened.enter_context(closing(open_source(str(n), size, whole))) for n in names]
        if sources[0].live != sources[-1].live:
            raise SpikeletError("stereo: one eye is live and one recorded; use two of a kind")
        opened.pop_all()
    rig = _Rig(" and ".join(map(shown, names)), sources, split, known, str(path))
    return _Live(rig) if sources[0].live else _Recording(rig)


def _eyes(stereo: object) -> int:
    return 1 if stereo is None else 2


def stored_calibration(data: str | None, stereo: object) -> Path | None:
    path = Path(data or "", CALIBRATION_FILES[_eyes(stereo)])
    return path if data and path.exists() else None


def calibrate(session: Session, settings: dict[str, Any]) -> None:
    """Guide the user through showing a chessboard to the camera or pair, and store the result."""
    stereo = settings.get("stereo")
    path = os.path.join(session.data, CALIBRATION_FILES[_eyes(stereo)])
    with closing(open_camera(settings.get("camera", 0), stereo)) as camera:
        session.say("Take the propellers off. Hold up a flat chessboard of 10 x 7 squares.")
        views = gather(_each_once(camera), camera.live, session.say)
    files.replace(path, solve(views, session.say).text().encode())
    session.say(f"Saved as {path}.")
    if settings.get("calibration"):
        session.say("Remove the setting robot.calibration for this one to be used.")


def _each_once(camera: Camera) -> Iterator[tuple[Image, ...]]:
    number = 0
    while frame := camera.newest():
        if frame.number != number:
            number = frame.number
            yield frame.images
        elif time.monotonic() - frame.time > FIRST_FRAME_S:
            raise SpikeletError("the camera has stopped; check its cable, and calibrate again")
        else:
            time.sleep(RETRY_S)


class _Rig:
    """Takes the pictures of one instant from one source or two."""

    def __init__(
        self,
        name: str,
        sources: Sequence[Source],
        split: bool,
        known: Calibration | None,
        path: str,
    ) -> None:
        self.name, self.optics = name, sources[0].optics
        self._sources, self._split = sources, split
        self._known, self._path = known, path
        self.view_deg: float | None = None
        self._corrections: dict[tuple[int, int], Correction] = {}
        self._count = 0

    def take(self) -> Frame | None:
        if not all(source.grab() for source in self._sources):
            return None
        now = time.monotonic()
        images = [image for source in self._sources if (image := source.retrieve()) is not None]
        if len(images) < len(self._sources):
            return None
        if self._split:
            half = images[0].shape[1] // 2
            images = [np.ascontiguousarray(images[0][:, at : at + half]) for at in (0, half)]
        if images[0].shape != images[-1].shape:
            sizes = " and ".join(f"{image.shape[1]} x {image.shape[0]}" for image in images)
            raise SpikeletError(f"camera {self.name}: the eyes give {sizes}; use two of a kind")
        self._count += 1
        return Frame(tuple(images), now, self._count)

    def corrected(self, frame: Frame) -> Frame:
        if not self._known:
            return frame
        size = frame.images[0].shape[1], frame.images[0].shape[0]
        if size not in self._corrections:
            self._corrections[size] = correction_for(self._known, size, self._path)
        correct = self._corrections[size]
        self.view_deg = correct.view_deg
        return frame._replace(images=correct(*frame.images))

    def close(self) -> None:
        for source in self._sources:
            source.close()


class _Recording:
    live = False

    def __init__(self, rig: _Rig) -> None:
        self.ended = False
        self._rig, self.optics = rig, rig.optics
        try:
            self._next = self._take()
            if self._next is None:
                raise SpikeletError(f"camera {rig.name}: no frames in it; check it in a player")
        except SpikeletError:
            rig.close()
            raise
        self.view_deg = rig.view_deg

    def newest(self) -> Frame | None:
        if self.ended or self._next is None:
            return None
        frame, self._next = self._next, self._take()
        self.ended = self._next is None
        return frame._replace(time=time.monotonic())

    def close(self) -> None:
        self.ended = True
        self._rig.close()

    def _take(self) -> Frame | None:
        frame = self._rig.take()
        return self._rig.corrected(frame) if frame else None


class _Live:
    """A thread drains the driver's queue, which would otherwise hand out old frames."""

    live = True
    ended = False

    def __init__(self, rig: _Rig) -> None:
        self._rig, self.optics = rig, rig.optics
        self._frame: Frame | None = None
        self._failure: Exception | None = None
        self._started, self._closing = threading.Event(), threading.Event()
        self._reader = threading.Thread(target=self._read, name="camera", daemon=True)
        self._reader.start()
        self._started.wait(FIRST_FRAME_S)
        if self._frame is None:
            self.close()
            raise self._no_frames()
        self.view_deg = rig.view_deg

    def newest(self) -> Frame | None:
        return self._frame

    def close(self) -> None:
        self._closing.set()
        self._reader.join(CLOSE_S)

    def _read(self) -> None:
        """This thread also closes the sources: releasing one during a read can crash OpenCV."""
        try:
            while not self._closing.is_set():
                if frame := self._rig.take():
                    self._frame = self._rig.corrected(frame)
                    self._started.set()
                else:
                    self._closing.wait(RETRY_S)
        except Exception as error:  # the last frame grows stale, which stops the drone
            self._failure = error
        finally:
            self._started.set()
            self._rig.close()

    def _no_frames(self) -> SpikeletError:
        if isinstance(self._failure, SpikeletError):
            return self._failure
        why = f" ({self._failure})" if self._failure else ""
        return SpikeletError(
            f"camera {self._rig.name}: it opens but gives no frames{why}; a ribbon camera needs "
            'camera = "picamera2"; otherwise check its cable, and that no other program uses it'
        )
