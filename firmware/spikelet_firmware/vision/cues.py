"""Reads the DrosDecMa paper's patterns, green, blue or white Ts, and its red punishment signal.

Each colour's map is cut at many levels, so that no one brightness is assumed. An outline counts
if it fits a T at some tilt, and stands out from what surrounds it with a crisp edge.
"""

from collections.abc import Iterator
from functools import cache
from math import hypot
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from .box import Box, Image

Outline = NDArray[Any]

WORKING_SIDE = 480  # larger images are shrunk to this
SMALLEST = 14  # a T's width and height, in pixels of the shrunk image
LEVELS = {"green": range(16, 200, 16), "blue": range(16, 200, 16), "white": range(70, 255, 10)}
CONTRAST = 12  # levels, between a T and three quarters of its surroundings
PALE = 0.7  # white's weakest channel, against its strongest
VIVID = 0.2  # how far green or blue leads the other channels, as a share of itself
SOLIDITY = (0.3, 0.86)  # a T's area, against its convex hull's
STROKES = np.linspace(0.14, 0.44, 6)  # the bar's and the stem's thickness, against the T's size
TILTS = np.radians(np.arange(-30, 31, 4))
GRID = 32  # outlines are compared at this size
LEAST_FIT, GOOD_FIT = 0.8, 0.85  # intersection over union; a blurred blob can reach the first
SURE_FIT = 0.9  # such a T's other outlines are skipped
CRISP, SOFT = 0.8, 0.3  # the least crispness at the least fit, and at a good one
RED_AREA = 0.004  # the least, as a share of the image


class Pattern(NamedTuple):
    box: Box
    colour: str  # "green", "blue" or "white"
    shape: str  # "upright" or "inverted"


class Cues(NamedTuple):
    patterns: list[Pattern]  # from the middle of the image outwards
    punishment: bool

    def facts(self) -> dict[str, Any]:
        """The middle pattern, the next one, and the signal."""
        middle = self.patterns[0]._asdict() if self.patterns else dict.fromkeys(Pattern._fields)
        other = self.patterns[1]._asdict() if len(self.patterns) > 1 else None
        return {**middle, "other": other, "punishment": self.punishment}


def describe_cues(image: Image) -> dict[str, Any]:
    return read_cues(image).facts()


def read_cues(image: Image) -> Cues:
    """A T that the border cuts, or that lies on its side, is no pattern."""
    shrink = max(1.0, max(image.shape[:2]) / WORKING_SIDE)
    size = [max(1, round(side / shrink)) for side in image.shape[1::-1]]
    shrunk = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
    small = np.asarray(cv2.GaussianBlur(shrunk, (0, 0), 1), np.uint8)
    patterns: list[Pattern] = []
    for _, found in sorted(_fits(small), reverse=True):
        box = Box(*(round(side * shrink) for side in found.box))
        if not any(_covers(known.box, box) for known in patterns):
            patterns.append(found._replace(box=box))
    patterns.sort(key=lambda pattern: hypot(*offset(pattern.box, image)))
    return Cues(patterns, _shows_red(small))


def offset(box: Box, image: Image) -> tuple[float, float]:
    """How far right of and above the image's middle the box's is, in image widths."""
    left, up, right, down = box.margins(image)
    return (left - right) / 2 / image.shape[1], (down - up) / 2 / image.shape[1]


def _covers(box: Box, other: Box) -> bool:
    x, y = other.x + other.width / 2, other.y + other.height / 2
    return box.x <= x <= box.x + box.width and box.y <= y <= box.y + box.height


def _fits(image: Image) -> Iterator[tuple[float, Pattern]]:
    """Outlines that pass for a T, and how well. One T may give several."""
    blue, green, red = cv2.split(image)
    maps = {
        "green": cv2.subtract(green, cv2.max(blue, red)),
        "blue": cv2.subtract(blue, cv2.max(green, red)),
        "white": cv2.min(blue, cv2.min(green, red)),
    }
    sure: list[Box] = []
    for colour, strength in maps.items():
        for outline in _outlines(strength, LEVELS[colour]):
            box = Box(*cv2.boundingRect(outline))
            if any(_covers(known, box) for known in sure):
                continue
            if _might_be_t(outline, box, image) and _stands_out(outline, colour, strength, image):
                fit, shape = _fit(outline)
                if not _is_t(fit, outline, strength):
                    continue
                yield fit, Pattern(box, colour, shape)
                if fit >= SURE_FIT:
                    sure.append(box)


def _outlines(strength: NDArray[Any], levels: range) -> Iterator[Outline]:
    for level in levels[: len(range(levels.start, int(strength.max()), levels.step))]:
        mask = (strength > level).astype(np.uint8)
        for outline in cv2.findContours(mask, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]:
            if cv2.contourArea(outline, oriented=True) < -(SMALLEST**2) / 4:  # holes are positive
                yield outline


def _might_be_t(outline: Outline, box: Box, image: Image) -> bool:
    short, long = sorted(box[2:])
    if short < SMALLEST or long > 2 * short or min(box.margins(image)) == 0:
        return False
    solidity = cv2.contourArea(outline) / cv2.contourArea(cv2.convexHull(outline))
    return SOLIDITY[0] < solidity < SOLIDITY[1]


def _stands_out(outline: Outline, colour: str, strength: NDArray[Any], image: Image) -> bool:
    x, y, width, height = cv2.boundingRect(outline)
    reach = 3 + width // 16
    left, top = max(0, x - reach), max(0, y - reach)
    near = np.s_[top : y + height + reach, left : x + width + reach]
    inside = np.zeros_like(strength[near])
    cv2.fillPoly(inside, [outline], 1, offset=(-left, -top))
    around = cv2.dilate(inside, np.ones((2 * reach + 1,) * 2, np.uint8)) > inside
    level = _quantile(strength[near][inside > 0], 0.5)
    if level - _quantile(strength[near][around], 0.75) < CONTRAST:
        return False
    brightest = max(cv2.mean(image[near], inside))
    return level >= (PALE if colour == "white" else VIVID) * brightest


def _is_t(fit: float, outline: Outline, strength: NDArray[Any]) -> bool:
    """Some cut through fur or foliage is always like a T. A painted one has an edge all round.

    One that fits only roughly must also be large enough to judge, and stand alone.
    """
    if fit < LEAST_FIT:
        return False
    side = max(cv2.boundingRect(outline)[2:])
    if fit >= GOOD_FIT:
        return _crispness(outline, strength, 1 + side // 24, 0.85) >= SOFT
    return side >= 1.5 * SMALLEST and _crispness(outline, strength, side // 3, 0.95) >= CRISP


def _crispness(outline: Outline, strength: NDArray[Any], reach: int, share: float) -> float:
    """The gap between a shape's dimmest parts and `share` of what lies within `reach` of it.

    It is 1 for flat paint on a flat wall, and 0 if the two run into each other.
    """
    x, y, width, height = cv2.boundingRect(outline)
    blur = 1 + max(width, height) // 24  # pixels on each side of the edge, which are left out
    left, top = max(0, x - blur - reach), max(0, y - blur - reach)
    part = strength[top : y + height + blur + reach, left : x + width + blur + reach]
    inside = cv2.fillPoly(np.zeros_like(part), [outline], 1, offset=(-left, -top))
    depth, away = (cv2.distanceTransform(mask, cv2.DIST_C, 3) for mask in (inside, 1 - inside))
    paint = part[depth >= min(blur + 1, depth.max())]
    wall = part[(away > blur) & (away <= blur + reach)]
    contrast = _quantile(paint, 0.5) - _quantile(wall, 0.5)
    return (_quantile(paint, 0.1) - _quantile(wall, share)) / max(contrast, 1)


def _quantile(values: NDArray[Any], share: float) -> int:
    return int(np.sort(values)[int(share * len(values))])


def _fit(outline: Outline) -> tuple[float, str]:
    """The best overlap with any T at any tilt, and which way up that T is."""
    views = np.zeros((len(TILTS), GRID, GRID), np.uint8)
    for view, cos, sin in zip(views, np.cos(TILTS), np.sin(TILTS), strict=True):
        points = outline[:, 0] @ np.array([[cos, sin], [-sin, cos]])
        points -= points.min(axis=0)
        cv2.fillPoly(view, [np.rint(points / points.max(axis=0) * (GRID - 1)).astype(np.int32)], 1)
    flat, templates = views.reshape(len(TILTS), -1).astype(np.float32), _templates()
    shared = templates @ flat.T
    overlap = shared / (templates.sum(axis=2, keepdims=True) + flat.sum(axis=1) - shared)
    upright, inverted = overlap.max(axis=(1, 2)).tolist()
    return max((upright, "upright"), (inverted, "inverted"))


@cache
def _templates() -> NDArray[np.float32]:
    """[upright or inverted, proportions, pixel]"""
    y, x = (np.indices((GRID, GRID)) + 0.5) / GRID
    ts = np.array([(y < bar) | (abs(x - 0.5) < stem / 2) for bar in STROKES for stem in STROKES])
    return np.array([ts, ts[:, ::-1]], np.float32).reshape(2, len(ts), -1)


def _shows_red(image: Image) -> bool:
    """A patch of any shape. Orange, skin and brick are too yellow or too pale."""
    blue, green, red = cv2.split(image.astype(np.int16))
    mask = (red > 60) & (red > 2.2 * np.maximum(blue, green)) & (abs(green - blue) < red / 4)
    areas = cv2.connectedComponentsWithStats(mask.astype(np.uint8))[2][1:, cv2.CC_STAT_AREA]
    return bool(areas.max(initial=0) >= max(SMALLEST, RED_AREA * mask.size))
