"""Real photographs for a world's walls: `world.backdrop`."""

from collections.abc import Iterator
from contextlib import contextmanager
from os.path import exists
from pathlib import Path

import cv2
import numpy as np

from spikelet_firmware.vision.box import Image
from spikelet_firmware.vision.images import HEIC_SUFFIXES, pictures_in, read_image
from spikelet_shared.errors import SpikeletError

from ...files import named


class Backdrop:
    def __init__(self, folder: str) -> None:
        with _naming_the_setting():
            self._paths = pictures_in(named.find(folder, exists) or Path(folder))
            for path in self._paths:
                if path.suffix.lower() in HEIC_SUFFIXES:
                    read_image(path)  # refuses it now, not after many flights

    def pick(self, rng: np.random.Generator, width: int, height: int) -> Image:
        """The middle of one of the photographs, scaled to cover so many pixels."""
        with _naming_the_setting():
            photograph = read_image(self._paths[rng.integers(len(self._paths))])
        rows, columns = photograph.shape[:2]
        scale = min(columns / width, rows / height)
        top, left = int(rows - height * scale) // 2, int(columns - width * scale) // 2
        middle = photograph[top : rows - top, left : columns - left]
        smoothing = cv2.INTER_AREA if scale > 1 else cv2.INTER_LINEAR
        return np.asarray(cv2.resize(middle, (width, height), interpolation=smoothing), np.uint8)


@contextmanager
def _naming_the_setting() -> Iterator[None]:
    try:
        yield
    except SpikeletError as error:
        raise SpikeletError(f"world.backdrop: {error}") from None
