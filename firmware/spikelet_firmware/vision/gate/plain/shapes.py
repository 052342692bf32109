"""The geometry of a frame in an image: two quadrilaterals, one inside the other."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from ...box import Box, Image
from ..found import Gate

Floats = NDArray[np.float32]

SIZE = 320  # larger images are shrunk until their longer side has this many pixels
GRAINY = 11  # grey levels between neighbours
NEXT, PREVIOUS = [1, 2, 3, 0], [3, 0, 1, 2]


class Frame(NamedTuple):
    """Corners go clockwise from the upper left, and side i runs from corner i to i + 1."""

    outer: Floats
    opening: Floats | None  # None unless all four bars were seen
    bar: float  # the bars' mean thickness, in pixels
    alone: bool = False  # it is clean, and nothing else in the image has its colour

    def gate(self, small: Image, image: Image) -> Gate | None:
        """From the pixels of `small`, where it was found, to those of `image`."""
        rows, columns = small.shape[:2]
        view = np.array([[0, 0], [columns, 0], [columns, rows], [0, rows]], np.float32)
        area, part = cv2.intersectConvexConvex(self.outer + np.float32(0.5), view)
        if area <= 0:
            return None
        scale = np.array([image.shape[1] / columns, image.shape[0] / rows])
        points = part.reshape(-1, 2).clip(0, (columns, rows)) * scale
        left, top, right, bottom = np.rint([*points.min(0), *points.max(0)]).astype(int).tolist()
        box = Box(left, top, right - left, bottom - top)
        if self.opening is None:
            return Gate(box, None, False)
        a, b, c, d = ((x, y) for x, y in ((self.opening + 0.5) * scale).round(1).tolist())
        return Gate(box, (a, b, c, d), True)


def shrink(image: Image) -> Image:
    rows, columns = image.shape[:2]
    scale = SIZE / max(rows, columns)
    if scale >= 1:
        return image
    size = max(round(columns * scale), 1), max(round(rows * scale), 1)
    return np.asarray(cv2.resize(image, size, interpolation=cv2.INTER_AREA), np.uint8)


def denoised(image: Image) -> Image:
    """Smoothed as far as its grain calls for. Most neighbours differ by the grain alone."""
    grain = np.median(cv2.absdiff(image[::8, 1::4], image[::8, :-1:4])) if image.shape[1] > 1 else 0
    if grain < GRAINY:
        return image
    return np.asarray(cv2.GaussianBlur(image, (5, 5), min(float(grain) / 20, 1.1)), np.uint8)


def to_small(corners: object, small: Image, image: Image) -> Floats:
    scale = np.array(small.shape[1::-1]) / image.shape[1::-1]
    return np.asarray(np.asarray(corners) * scale - 0.5, np.float32)


def sides_of(corners: Floats) -> tuple[Floats, Floats, Floats]:
    """Each side as a vector, its length, and its unit normal towards the inside."""
    sides = corners[NEXT] - corners
    lengths = np.maximum(np.hypot(*sides.T), 1)
    return sides, lengths, sides[:, ::-1] * np.array([-1, 1], np.float32) / lengths[:, None]


def across(corners: Floats, stations: Floats, depths: Floats) -> Floats:
    """Places as [side and station, depth]: at shares of each side, and pixels inwards from it."""
    sides, _, inward = sides_of(corners)
    on_sides = corners[:, None] + sides[:, None] * stations[:, None]
    places = on_sides[:, :, None] + (inward[:, None] * depths[:, None])[:, None]
    return np.asarray(places.reshape(-1, len(depths), 2), np.float32)


def corners_of(points: Floats, directions: Floats) -> Floats:
    """Where four lines, each through a point, meet the one before."""
    (x, y), (dx, dy), (px, py) = (points[PREVIOUS] - points).T, directions.T, directions[PREVIOUS].T
    turn = np.minimum(dx * py - dy * px, -1e-3)
    return np.asarray(points + directions * ((x * py - y * px) / turn)[:, None], np.float32)


def inset(corners: Floats, depths: Floats | float) -> Floats:
    """With each side moved inwards by its depth."""
    sides, _, inward = sides_of(corners)
    return corners_of(corners + inward * np.reshape(depths, (-1, 1)), sides)


def could_be_a_rectangle(corners: Floats) -> bool:
    """One of a gate's proportions, seen from somewhere in front of it."""
    sides, lengths, inward = sides_of(corners)
    sines = (inward * sides[NEXT]).sum(axis=1) / lengths[NEXT]
    a, b, c, d = lengths.tolist()
    opposite = max(a / c, c / a, b / d, d / b)
    return bool(sines.min() > 0.6 and opposite < 1.9 and 0.28 < (a + c) / (b + d) < 3.6)


def is_crossed(painted: NDArray[np.bool_]) -> bool:
    """Does paint run right across what a quadrilateral holds? Then that is no opening."""
    return bool(max(painted.mean(axis=0).max(), painted.mean(axis=1).max()) > 0.93)


def inside(image: Image, corners: Floats, size: int = 32) -> Image:
    """What the quadrilateral holds, as a square."""
    square = np.array([[-1, -1], [size, -1], [size, size], [-1, size]], np.float32)
    warp = cv2.getPerspectiveTransform(corners, square)
    held = cv2.warpPerspective(image, warp, (size, size), borderMode=cv2.BORDER_REPLICATE)
    return np.asarray(held, np.uint8)


def sample(image: Image, places: Floats, how: int = cv2.INTER_NEAREST) -> Image:
    """The pixels at a grid of (x, y)."""
    picked = cv2.remap(image, places, None, how, None, cv2.BORDER_REPLICATE)
    return np.asarray(picked, np.uint8)
