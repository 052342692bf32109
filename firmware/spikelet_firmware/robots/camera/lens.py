"""A camera's calibration: its file, and the correction that gives the tasks an ideal camera."""

import json
import os
from math import atan, degrees
from pathlib import Path
from typing import Any, NamedTuple, cast

import cv2
import numpy as np
from numpy.typing import NDArray

from spikelet_shared import files
from spikelet_shared.errors import SpikeletError

from ...vision.box import Image

Matrix = NDArray[Any]
Size = tuple[int, int]  # width and height

# OpenCV's two. The first suits narrow lenses as well, and is the one that `calibrate` fits.
MODELS = {"fisheye": cv2.fisheye, "pinhole": cv2}
PREFIXES = {1: [""], 2: ["left_", "right_"]}  # of each eye's keys in the file
ZOOMS = 1.02 ** np.arange(60)


class Lens(NamedTuple):
    matrix: Matrix
    distortion: Matrix


class Calibration(NamedTuple):
    """Of one camera, or of a left and a right one, in OpenCV's terms."""

    size: Size
    lenses: list[Lens]
    rotation: Matrix = np.eye(3)
    translation: Matrix = np.zeros((3, 1))  # in any unit
    model: str = "fisheye"

    @classmethod
    def load(cls, path: str | Path, eyes: int) -> "Calibration":
        def field(key: str, *shape: int) -> Matrix:
            if not np.isfinite(value := np.array(stored[key], float)).all():
                raise ValueError("a number is not finite")
            return value.reshape(shape)

        try:
            stored = json.loads(files.read(os.path.expanduser(path)).decode("utf-8-sig"))
            width, height = field("size", 2).astype(int).tolist()
            lenses = [
                Lens(field(eye + "matrix", 3, 3), field(eye + "distortion", -1))
                for eye in PREFIXES[eyes]
            ]
            pair = (field("rotation", 3, 3), field("translation", 3, 1)) if eyes == 2 else ()
            found = cls((width, height), lenses, *pair)
            found = found._replace(model=stored.get("model", "pinhole"))
            found.correction((64, max(round(64 * height / width), 1)))
        except (ValueError, KeyError, TypeError, ArithmeticError, cv2.error):
            kind = "a stereo calibration" if eyes == 2 else "a calibration of one camera"
            raise SpikeletError(f"{path}: not {kind}; `spikelet calibrate` makes one") from None
        return found

    def text(self) -> str:
        stored: dict[str, Any] = {"model": self.model, "size": self.size}
        for eye, lens in zip(PREFIXES[len(self.lenses)], self.lenses):
            stored |= {eye + key: value.tolist() for key, value in lens._asdict().items()}
        if len(self.lenses) == 2:
            stored |= {"rotation": self.rotation.tolist(), "translation": self.translation.tolist()}
        return json.dumps(stored) + "\n"

    def correction(self, size: Size) -> "Correction":
        """For pictures of this size. Their middle keeps its scale, and their edges are cropped."""
        scale = size[0] / self.size[0]
        resize = np.array([[scale, 0, (scale - 1) / 2], [0, scale, (scale - 1) / 2], [0, 0, 1]])
        lenses = [lens._replace(matrix=resize @ lens.matrix) for lens in self.lenses]
        turns: Any = [np.eye(3)]
        if len(lenses) == 2:  # these turns depend on no lens
            ideal = np.eye(3), np.zeros(4)
            turns = cv2.stereoRectify(*ideal, *ideal, size, self.rotation, self.translation)[:2]
        x, y = np.subtract(size, 1) / 2
        for focal in lenses[0].matrix[0, 0] * ZOOMS:  # until no pixel is left empty
            camera = np.array([[focal, 0, x], [0, focal, y], [0, 0, 1]])
            maps = [
                MODELS[self.model].initUndistortRectifyMap(*lens, turn, camera, size, cv2.CV_16SC2)
                for lens, turn in zip(lenses, turns)
            ]
            if focal > 0 and all(((at >= -1) & (at < size)).all() for at, _ in maps):
                return Correction(camera, list(turns), maps, degrees(2 * atan(size[0] / 2 / focal)))
        raise ValueError("nothing is in view")


class Correction(NamedTuple):
    """Makes straight lines straight, and puts a point on the same row in both eyes."""

    camera: Matrix  # the ideal one's
    turns: list[Matrix]  # from each eye to it
    maps: list[Any]
    view_deg: float  # from left to right

    def __call__(self, *images: Image) -> tuple[Image, ...]:
        return tuple(
            cast(Image, cv2.remap(image, at, part, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE))
            for image, (at, part) in zip(images, self.maps)
        )


def correction_for(calibration: Calibration, size: Size, path: str | Path) -> Correction:
    """A picture of another shape is cut from the sensor in another way."""
    if abs(size[0] * calibration.size[1] / calibration.size[0] - size[1]) > 0.01 * size[1]:
        raise SpikeletError(
            "{}: made for {} x {}, but the camera gives {} x {}; ".format(
                path, *calibration.size, *size
            )
            + "run `spikelet calibrate` again"
        )
    return calibration.correction(size)
