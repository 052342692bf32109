"""How far each pixel leans towards a frame's colour, whatever the light.

In logarithms, shade adds the same to a bar and to what lies beside it, so the step between the
two stays as it was.
"""

import cv2
import numpy as np

from ...box import Image
from .look import Look
from .shapes import Floats

DARK = 16  # added before the logarithm, so that the noise of black stays small
LOG = np.rint(88 * np.log1p(np.arange(256) / DARK)).astype(np.uint8)
GREY = np.float32(LOG[110])
# Brightness, yellow against blue, and red against green, from blue, green and red
OPPONENTS = (np.array([[1, 1, 1], [-2, 1, 1], [0, -1, 1]]) / np.sqrt([[3], [6], [2]])).astype("f4")
# How much ordinary scenes vary in each. The less they do, the more a step in it tells.
VARIANCES = np.array([14, 2.2, 1], np.float32)
PALE = 20  # a colour with less chroma is white, grey or black, and has no hue to go by


def balance(image: Image) -> Floats:
    """Gains for blue, green and red that take out most of a colour cast, and of dimness."""
    light = np.array(cv2.mean(image)[:3], np.float32) + 1
    gains = (light.mean() / light).clip(0.7, 1.4) * np.clip(90 / light.mean(), 1, 2)
    return np.asarray(gains, np.float32)


def opponents(logs: Image) -> Floats:
    return np.asarray((logs - GREY) @ OPPONENTS.T, np.float32)


class Tint:
    """An image as seen in a search for `look`, the frame's colour under white light."""

    def __init__(self, image: Image, look: Look) -> None:
        levels = (np.arange(256)[:, None, None] * balance(image)).clip(0, 255)
        self.logs = np.asarray(cv2.LUT(image, LOG[levels.astype(int)]), np.uint8)
        self.wanted = opponents(LOG[list(look[::-1])])
        self.chroma = float(np.hypot(*self.wanted[1:]))
        weights = self.wanted / VARIANCES
        weights = 1.4 * (weights @ OPPONENTS) / max(np.sqrt(weights**2 @ VARIANCES), 1)
        matrix = np.append(weights, 100 - weights @ cv2.mean(self.logs)[:3])[None]
        self.map = np.asarray(cv2.blur(cv2.transform(self.logs, matrix), (3, 3)), np.uint8)
        # A washed-out picture has faint bars, but its clutter is as faint.
        self.spread = float(np.clip(1.3 * cv2.meanStdDev(self.map)[1][0, 0], 10, 20))

    def hue_error(self, paint: Floats) -> float:
        """In degrees, of a colour in opponents. Without a hue to match, chroma is the error."""
        wanted, seen = complex(*self.wanted[1:]), complex(*paint[1:])
        if self.chroma < PALE:
            return 2 * abs(seen - wanted) + 0.3 * abs(float(paint[0] - self.wanted[0]))
        return abs(float(np.angle(seen / wanted, deg=True))) if abs(seen) > 2 else 90
