"""The four corners of an opening, as people type them and as the finders want them."""

import re
import unicodedata

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from spikelet_shared.errors import SpikeletError

from ..box import Image

Quad = NDArray[np.float32]  # 4 x (x, y), clockwise from the upper left

EXAMPLE = '"96,210 203,205 205,290 94,300"'
SHORTEST = 12  # pixels of an opening's side
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"


def parse_corners(text: str) -> Quad:
    """Eight numbers, with any of the usual brackets and separators round them."""
    plain = unicodedata.normalize("NFKC", text).lower().replace("\N{MINUS SIGN}", "-")
    plain = re.sub(r"[xy]\d?[\"']?\s*[=:]|px", " ", plain)
    words = re.findall(r"[^\s,;|/x\u00d7()\[\]{}\"'\u2018-\u201f]+", plain)
    mend = f"write the opening's four corners in pixels, as in {EXAMPLE}"
    for word in words:
        if not re.fullmatch(NUMBER, word) or abs(float(word)) > 1e6:
            raise SpikeletError(f'"{word}" is not a number of pixels; {mend}')
    if len(words) != 8:
        comma = ", with a point for decimals" if len(words) > 10 else ""
        raise SpikeletError(f"it takes 8 numbers, not {len(words)}; {mend}{comma}")
    return clockwise(np.array([float(word) for word in words]).reshape(4, 2))


def clockwise(points: ArrayLike) -> Quad:
    """From the upper left, whatever their order was."""
    quad = np.asarray(points, np.float32)
    x, y = (quad - quad.mean(axis=0)).T
    quad = quad[np.argsort(np.arctan2(y, x), kind="stable")]
    rightward = (np.roll(quad, -1, axis=0) - quad)[:, 0] / np.maximum(side_lengths(quad), 1e-6)
    return np.roll(quad, -int((rightward - np.roll(rightward, 2)).argmax()), axis=0)


def side_lengths(quad: Quad) -> NDArray[np.float32]:
    """Of the upper, right, lower and left side."""
    return np.asarray(np.hypot(*(quad[[1, 2, 3, 0]] - quad).T), np.float32)


def check_corners(quad: Quad, image: Image) -> None:
    """Refuse corners that cannot be those of an opening in this image."""
    rows, columns = image.shape[:2]
    for x, y in quad.tolist():
        if not (0 <= x <= columns and 0 <= y <= rows):
            raise SpikeletError(
                f"the corner {x:g},{y:g} is outside the picture, which is {columns} x {rows} when "
                "upright; give x before y, in pixels from its top left corner"
            )
    if quad.max() <= 1:
        raise SpikeletError(f"give the corners in pixels, not as shares of {columns} x {rows}")
    if len(np.unique(quad, axis=0)) < 4:
        raise SpikeletError("one corner is given twice; mark all four of the opening's")
    if side_lengths(quad).min() < SHORTEST:
        raise SpikeletError(
            f"two corners are under {SHORTEST} pixels apart; check them, or go nearer the gate"
        )
    ahead = (np.roll(quad, -1, axis=0) - quad) / side_lengths(quad)[:, None]
    behind = np.roll(ahead, 1, axis=0)
    if (behind[:, 0] * ahead[:, 1] - behind[:, 1] * ahead[:, 0]).min() < 0.25:  # sines of turns
        raise SpikeletError(
            "the corners do not make four sides: one is in line with two others, or between the "
            "other three; check each of them"
        )


def overlap(one: Quad, other: Quad) -> float:
    """Intersection over union."""
    shared = max(cv2.intersectConvexConvex(one, other)[0], 0)
    return float(shared / max(cv2.contourArea(one) + cv2.contourArea(other) - shared, 1e-6))


def projected(points: ArrayLike, homography: ArrayLike) -> NDArray[np.float32]:
    flat = np.asarray(points, np.float32)
    moved = cv2.perspectiveTransform(flat.reshape(1, -1, 2), np.asarray(homography, np.float64))
    return np.asarray(moved, np.float32).reshape(flat.shape)
