"""Finds obstacles in a stereo pair: what is near and is not the floor, and what might be.

Nearness is disparity as a share of the image's width, so no calibration is needed. Through a 70
degree lens, 1% is 71 baselines away.
"""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from ..box import Box, Image
from .blanks import RIM, edge_disparity, far_disparity, is_bar, unmatched
from .disparity import LEAST_BLANKS, Disparity, fits, hidden, measure
from .eyes import Eyes, check_eyes
from .floor import TOLERANCE, find_floor
from .masks import SMALLEST, Mask, box_of, closed, opened, parts, widened

FAR, NEAR = 0.015, 0.04  # between these, an obstacle must stand out from its background
STANDS_OUT = 1.3  # times the background's disparity, plus a pixel
SPILL = 3  # pixels; matching by blocks spreads an obstacle to its left, over what it hides
DEPTH = 0.7  # an obstacle reaches back to this share of its front's disparity
GAP = 5  # pixels; matching breaks a thin part into pieces this far apart


class Patch(NamedTuple):
    box: Box  # in the left image
    nearness: float  # its disparity, or 0 if that could not be measured
    area: Mask
    matched: bool = True  # if not, it is known only as a blank


class Survey(NamedTuple):
    """Disparities and masks are those of `eyes.left`, a smaller copy of the left image."""

    eyes: Eyes
    size: tuple[int, ...]  # the left image's own width and height
    disparity: Disparity  # NaN where unknown
    floor: Mask
    horizon: float | None  # in image heights from the top, if the floor is in view
    patches: list[Patch]  # nearest first
    blanks: list[Mask]  # what gave no distance, or only that of its edges

    @property
    def problem(self) -> str | None:
        return self.eyes.problem

    def in_left(self, box: Box) -> Box:
        """From the copy to the left image itself."""
        x, y, across, down = box
        x = self.disparity.shape[1] - x - across if self.eyes.swapped else x
        scale = np.tile(np.divide(self.size, self.disparity.shape[::-1]), 2)
        x, y, x_end, y_end = np.rint(scale * (x, y, x + across, y + down)).astype(int).tolist()
        return Box(x, y, x_end - x, y_end - y)


def survey(left: Image, right: Image) -> Survey:
    """Finding no obstacle means that there is none only where the distance was measured."""
    eyes = check_eyes(left, right)
    height, width = eyes.left.shape
    size, ground = left.shape[1::-1], np.zeros((height, width), bool)
    if not eyes.usable:
        return Survey(eyes, size, np.full(ground.shape, np.nan, np.float32), ground, None, [], [])
    disparity, blank, doubtful, rough = measure(eyes.left, eyes.right)
    background = np.nanpercentile(disparity, 10) if np.isfinite(disparity).any() else 0
    floor = find_floor(np.where(rough > background + 1, rough, np.nan))
    standing = disparity > np.clip(STANDS_OUT * background + 1, FAR * width, NEAR * width)
    if floor:
        level = floor.disparity(disparity.shape)
        ground = ~(disparity > (1 + TOLERANCE) * level + 1)
        standing &= ~ground
        smooth = (blank | doubtful) & ~standing & (level > 0) & fits(eyes.left, eyes.right, level)
        disparity[smooth] = level[smooth]
        doubtful &= ~smooth
        blank = np.any([opened(blank & ~smooth, least) for least in LEAST_BLANKS], axis=0)
    near = np.where(opened(standing, (3, 3)), disparity, 0)

    patches, blanks = list(_layers(near)), []
    for area in unmatched(eyes.left, blank, doubtful, near > 0):
        nearness = edge_disparity(area, near)
        far = None if nearness or is_bar(area) else far_disparity(area, disparity, eyes)
        if far is None:
            shadow = hidden(np.where(area | (near == 0) & standing, np.nan, disparity))
            blanks.append(area & ~widened(shadow, SPILL) if nearness else area)
            disparity[area & (near == 0)] = nearness or np.nan
            patches.append(Patch(box_of(area), nearness, area, matched=False))
        else:
            disparity[area] = far

    horizon = floor.horizon(width) / height if floor else None
    seen = Survey(eyes, size, disparity, ground, horizon, [], blanks)
    nearest_first = sorted(_joined(patches), key=lambda patch: -patch.nearness)
    return seen._replace(patches=[p._replace(box=seen.in_left(p.box)) for p in nearest_first])


def _layers(near: Disparity) -> Iterator[Patch]:
    """What is near, peeled off in layers from the front."""
    near, least = near.copy(), max(1, int(SMALLEST * near.size))
    while len(values := near[near > 0]) >= least:
        layer = near >= DEPTH * np.sort(values)[-least]
        for body in sorted(parts(opened(layer, (3, 3))), key=np.count_nonzero, reverse=True):
            if not near[body].any():
                continue  # it hangs together with a larger one
            area = _with_limbs(body, near)
            x, y, width, height = box_of(area)
            spill = SPILL if x > 0 and width > 8 * SPILL else 0
            box = Box(x + spill, y, width - spill, height)
            yield Patch(box, float(np.percentile(near[area], 90)), area)
            near[area] = 0
        near[layer] = 0


def _with_limbs(body: Mask, near: Disparity) -> Mask:
    """And all that hangs together with it at about its distance, however thin."""
    alike = near >= DEPTH * np.median(near[body & (near > 0)])
    labels = cv2.connectedComponents(closed(alike, (GAP, GAP)).astype(np.uint8))[1]
    return np.asarray(np.isin(labels, np.unique(labels[body & alike])) & alike)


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
                kept[i] = Patch(box, more, large.area | small.area, large.matched or small.matched)
                break
        else:
            kept.append(small)
    return kept


def _union(a: Box, b: Box) -> Box:
    x, y = min(a.x, b.x), min(a.y, b.y)
    return Box(x, y, max(a.x + a.width, b.x + b.width) - x, max(a.y + a.height, b.y + b.height) - y)
