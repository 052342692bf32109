"""A picture as a floor: what a colour sensor sees of it, and where its line runs.

Places are in centimetres from the picture's bottom left corner, x to the right and y upwards.
"""

from base64 import b64encode
from functools import cache
from typing import Any

import cv2
import numpy as np

from spikelet_firmware.vision.images import read_image
from spikelet_shared.errors import SpikeletError

from ...files import named
from ...files.text import suggest
from . import line, tracks

PICTURE_CM = 150  # the width of a picture, unless it is given
MOST_PIXELS = 2000  # along a side
LOGGED_PIXELS = 600
SPOT_CM = 0.35  # the standard deviation of the sensor's spot of light
BLACK = 0.06  # of white's light
# The sensor's raw red, green and blue for blue, green and red light. White is their sum.
RAW = np.array([[20, 72, 150], [45, 210, 65], [215, 18, 5]], np.float32)
WHITE_RED, WHITE_PER_CENT = 280, 75


class Floor:
    """`line` is its longest line, or None."""

    def __init__(self, picture: Any, width_cm: float) -> None:
        self.width_cm, self.height_cm = width_cm, width_cm * picture.shape[0] / picture.shape[1]
        self._picture = picture
        longest = max(self.width_cm, self.height_cm)
        self._per_cm = min(tracks.PIXELS_PER_CM, MOST_PIXELS / longest)
        size = [max(2, round(side * self._per_cm)) for side in (self.width_cm, self.height_cm)]
        small = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)[::-1]
        light = BLACK + (1 - BLACK) * (small.astype(np.float32) / 255) ** 2.2  # from sRGB
        raw = light @ RAW
        self._beyond = np.median(np.vstack([raw[0], raw[-1], raw[:, 0], raw[:, -1]]), axis=0)
        self._raw: Any = cv2.GaussianBlur(raw, (0, 0), SPOT_CM * self._per_cm)
        self._rows, self._columns = raw.shape[:2]
        self.line = line.find(raw[..., 0] / WHITE_RED, self._per_cm)

    def raw(self, x: float, y: float, channel: int) -> float:
        """The sensor's raw red (0), green (1) or blue (2). The border's colour goes on outside."""
        x, y = x * self._per_cm - 0.5, y * self._per_cm - 0.5
        if not (0 <= x < self._columns - 1 and 0 <= y < self._rows - 1):
            return float(self._beyond[channel])
        column, row, at = int(x), int(y), self._raw.item
        x, y = x - column, y - row
        low = at(row, column, channel) * (1 - x) + at(row, column + 1, channel) * x
        high = at(row + 1, column, channel) * (1 - x) + at(row + 1, column + 1, channel) * x
        return float(low * (1 - y) + high * y)

    def reflected(self, x: float, y: float) -> float:
        """In per cent. The sensor shines red light, so a red line is nearly as bright as paper."""
        return self.raw(x, y, 0) * (WHITE_PER_CENT / WHITE_RED)

    def png(self) -> str:
        """A small copy for the log, in base64."""
        height, width = self._picture.shape[:2]
        shrink = min(1, LOGGED_PIXELS / max(height, width))
        size = max(1, round(width * shrink)), max(1, round(height * shrink))
        small: Any = cv2.resize(self._picture, size, interpolation=cv2.INTER_AREA)
        coarse = small // 32 * 36  # so that a photograph's grain takes little room
        packed = cv2.imencode(".png", coarse, [cv2.IMWRITE_PNG_COMPRESSION, 6])[1]
        return b64encode(packed.tobytes()).decode()


def load(name: str, width_cm: float | None) -> Floor:
    """A built-in floor, or a picture's file."""
    if name in tracks.NAMES:
        return _built_in(name, width_cm)
    if path := named.find(name):
        return Floor(read_image(path), width_cm or PICTURE_CM)
    raise SpikeletError(
        f'world.floor: "{name}" is no picture file and no built-in floor'
        + suggest(name, tracks.NAMES)
    )


@cache
def _built_in(name: str, width_cm: float | None) -> Floor:
    picture = tracks.draw(name)
    return Floor(picture, width_cm or picture.shape[1] / tracks.PIXELS_PER_CM)
