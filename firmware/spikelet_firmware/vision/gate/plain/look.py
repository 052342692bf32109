"""The colour of a window's frame, and how far each pixel of an image is from it."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

import cv2
import numpy as np

from spikelet_shared.errors import SpikeletError

from ...box import Image

ORANGE = "#eb6e14"
ALIKE = 60  # the distance up to which a pixel may still be the frame, in other light or blurred


class Look(NamedTuple):
    red: int
    green: int
    blue: int

    @classmethod
    def parse(cls, text: object, setting: str = "task.colour") -> "Look":
        if not (isinstance(text, str) and re.fullmatch("#[0-9a-fA-F]{6}", text)):
            raise SpikeletError(
                f'{setting}: {text!r} is not a colour such as "{ORANGE}"; '
                "`spikelet detect setup SNAPSHOT` finds your window's"
            )
        return cls(*bytes.fromhex(text[1:]))

    def __str__(self) -> str:
        return "#" + bytes(self).hex()

    def distances(self, image: Image) -> Image:
        """One byte a pixel: 0 for this very colour, over ALIKE for another."""
        channels = cv2.split(cv2.cvtColor(image, cv2.COLOR_BGR2HSV))
        hue, saturation, value = map(cv2.LUT, channels, _tables(self))
        return np.asarray(cv2.add(cv2.add(hue, saturation), value), np.uint8)


def only_colour(settings: dict[str, Any]) -> Look:
    """From the table `task.gate` of a kind that has nothing else."""
    for key in sorted(settings.keys() - {"kind", "colour"}):
        raise SpikeletError(f'task.gate.{key}: a "{settings["kind"]}" gate has only a colour')
    return Look.parse(settings.get("colour"), "task.gate.colour")


@lru_cache(maxsize=8)
def _tables(look: Look) -> Image:
    """What each level of hue, saturation and value adds to the distance.

    Light changes the value most and the hue least. But the greyer a colour, the less its hue
    means, and the more its value has to tell it apart.
    """
    hue, saturation, value = cv2.cvtColor(np.array([[look]], np.uint8), cv2.COLOR_RGB2HSV)[0, 0]
    level = np.arange(256.0)
    vivid = min(saturation / 128, 1)
    turn = np.abs((level - hue + 90) % 180 - 90)  # OpenCV's hues wrap round at 180, in the reds
    stops = np.abs(np.log2((level + 16) / (value + 16.0)))
    parts = (
        4.5 * vivid * turn,
        (0.9 - 0.5 * vivid) * np.abs(level - saturation),
        60 * np.maximum(stops - 0.3 - 0.7 * vivid, 0),
    )
    return np.asarray(np.clip(parts, 0, 255), np.uint8)
