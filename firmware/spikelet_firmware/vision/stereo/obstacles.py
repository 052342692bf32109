"""Finds obstacles in a stereo pair: what is near and is not the floor, and what might be.

Nearness is disparity as a share of the image's width, so no calibration is needed. Through a 70
degree lens, 1% is 71 baselines away.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..box import Box, Image
from .blanks import RIM, edge_disparity, far_disparity, is_bar, unmatched
from .disparity import LEAST_BLANKS, Disparity, fits, measure
from .eyes import check_eyes
from .floor import TOLERANCE, find_floor
from .masks import SMALLEST, box_of, opened, parts

FAR, NEAR = 0.015, 0.04  # between these, an obstacle must stand out from its background
STANDS_OUT = 1.3  # times the background's disparity, plus a pixel
SPILL = 3  # pixels; matching by blocks spreads an obstacle to its left, over what it hides
DEPTH = 0.7  # an obstacle reaches back to this share of its front's disparity


class Patch(NamedTuple):
    box: Box  # in the left image
    nearness: float  # its disparity, or 0 if that could not be measured
    certain: bool = True  # if not, it is a blank, which may as well be far away
    matched: bool = True  # if not, it is known only as a blank


class Survey(NamedTuple):
    patches: list[Patch]  # nearest first
    disparity: Disparity  # on a smaller copy of the left image; NaN where unknown
    horizon: float | None  # in image heights from the top, if the floor is in view
    problem: str | None  # with the eyes


def survey(left: Image, right: Image) -> Survey:
    """Finding no obstacle means that there is none only where the distance was measured."""
    eyes = check_eyes(left, right)
    height, width = eyes.left.shape
    if not eyes.usable:
        return Survey([], np.full((height, width), np.nan, np.float32), None, eyes.problem)
    disparity, blank, doubtful, rough = measure(eyes.left, eyes.right)
    background = np.nanpercentile(disparity, 10) if np.isfinite(disparity).any() else 0
    floor = find_floor(np.where(rough > background + 1, rough, np.nan))
    standing = disparity > np.clip(STANDS_OUT * background + 1, FAR * width, NEAR * width)
    if floor:
        level = floor.disparity(disparity.shape)
        standing &= disparity > (1 + TOLERANCE) * level + 1
        smooth = (blank | doubtful) & ~standing & (level > 0) & fits(eyes.left, eyes.right, level)
        disparity[smooth] = level[smooth]
        doubtful &= ~smooth
        blank = np.any([opened(blank & ~smooth, least) for least in LEAST_BLANKS], axis=0)
    near = np.where(opened(standing, (3, 3)), disparity, 0)

    patches = list(_layers(near))
    for area in unmatched(eyes.left, blank, doubtful, near > 0):
        nearness = edge_disparity(area, near)
        certain = nearness > 0 or is_bar(area)
        far = None if certain else far_disparity(area, disparity, eyes)
        if far is None:
            disparity[area & (near == 0)] = nearness or np.nan
            patches.append(Patch(box_of(area), nearness, certain, matched=False))
        else:
            disparity[area] = far

    scale = np.tile(np.divide(left.shape[:2], (height, width))[::-1], 2)
    found = []
    for patch in sorted(_joined(patches), key=lambda patch: -patch.nearness):
        x, y, across, down = patch.box
        x = width - x - across if eyes.swapped else x
        x, y, x_end, y_end = np.rint(scale * (x, y, x + across, y + down)).astype(int).tolist()
        found.append(patch._replace(box=Box(x, y, x_end - x, y_end - y)))
    horizon = floor.horizon(width) / height if floor else None
    return Survey(found, disparity[:, ::-1] if eyes.swapped else disparity, horizon, eyes.problem)


def _layers(near: Disparity) -> Iterator[Patch]:
    """What is near, peeled off in layers from the front."""
    least = max(1, int(SMALLEST * near.size))
    while len(values := near[near > 0]) >= least:
        layer = near >= DEPTH * np.sort(values)[-least]
        for area in parts(opened(layer, (3, 3))):
            x, y, width, height = box_of(area)
            spill = SPILL if x > 0 and width > 8 * SPILL else 0
            yield Patch(
                Box(x + spill, y, width - spill, height), float(np.percentile(near[area], 90))
            )
        near = np.where(layer, 0, near)


def _joined(patches: list[Patch]) -> list[Patch]:
    """Each takes in the smaller ones that lie on it, or are its edges, at about its distance."""
    kept: list[Patch] = []
    for small in sorted(patches, key=lambda patch: -patch.box.width * patch.box.height):
        for i, large in enumerate(kept):
            less, more = sorted((small.nearness, large.nearness))
            both = _union(large.box, small.box)
            on_it = (
                both.width <= large.box.width + 3 * RIM and both.height <= large.box.height + RIM
            )
            if on_it and less > DEPTH * more:
                box = large.box if large.matched and not small.matched else both
                kept[i] = Patch(box, more, matched=large.matched or small.matched)
                break
        else:
            kept.append(small)
    return kept


def _union(a: Box, b: Box) -> Box:
    x, y = min(a.x, b.x), min(a.y, b.y)
    return Box(x, y, max(a.x + a.width, b.x + b.width) - x, max(a.y + a.height, b.y + b.height) - y)
