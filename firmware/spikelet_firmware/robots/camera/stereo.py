"""A stereo pair's calibration: its file, and the rectification that puts a point on one row."""

import json
import os
from pathlib import Path
from typing import Any, NamedTuple, cast

import cv2
import numpy as np
from numpy.typing import NDArray

from spikelet_shared import files
from spikelet_shared.errors import SpikeletError

from ...vision.box import Image

Matrix = NDArray[Any]
SHAPES = (2,), (3, 3), (-1,), (3, 3), (-1,), (3, 3), (3, 1)  # of Calibration's fields


class Calibration(NamedTuple):
    """As cv2.stereoCalibrate gives it. The file is a JSON object with these keys."""

    size: Matrix  # width and height
    left_matrix: Matrix
    left_distortion: Matrix
    right_matrix: Matrix
    right_distortion: Matrix
    rotation: Matrix
    translation: Matrix  # in any unit

    @classmethod
    def load(cls, path: str | Path) -> "Calibration":
        stored = json.loads(files.read(os.path.expanduser(path)))
        fields = [np.array(stored[key], float) for key in cls._fields]
        if not all(np.isfinite(field).all() for field in fields):
            raise ValueError("a number is not finite")
        return cls(*(field.reshape(shape) for field, shape in zip(fields, SHAPES)))

    def save(self, path: str) -> None:
        text = json.dumps({key: value.tolist() for key, value in self._asdict().items()})
        files.replace(path, text.encode() + b"\n")


class Rectifier:
    """Call it with a left and a right image. It crops to where both are valid."""

    def __init__(self, path: str | Path) -> None:
        self._path = path
        try:
            pair = Calibration.load(path)
            self._size = size = int(pair.size[0]), int(pair.size[1])
            left = pair.left_matrix, pair.left_distortion
            right = pair.right_matrix, pair.right_distortion
            found = cv2.stereoRectify(*left, *right, size, pair.rotation, pair.translation, alpha=0)
            self._maps = [
                cv2.initUndistortRectifyMap(*eye, turn, lens, size, cv2.CV_16SC2)
                for eye, turn, lens in zip((left, right), found[:2], found[2:4])
            ]
        except (ValueError, KeyError, TypeError, cv2.error):
            raise SpikeletError(
                f"{path}: not a stereo calibration; `spikelet calibrate` makes one"
            ) from None

    def __call__(self, *images: Image) -> tuple[Image, ...]:
        height, width = images[0].shape[:2]
        if (width, height) != self._size:
            raise SpikeletError(
                f"{self._path}: made for {self._size[0]} x {self._size[1]}, but the camera gives "
                f"{width} x {height}; run `spikelet calibrate` again"
            )
        return tuple(
            cast(Image, cv2.remap(image, *maps, cv2.INTER_LINEAR))
            for image, maps in zip(images, self._maps)
        )
