"""Finds obstacles in a stereo pair: what is near and is not the floor, and what might be.

Nearness is disparity as a share of the image's width, so no calibration is needed. Through a 70
degree lens, 1% is 71 baselines away.
"""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from ..box import Box, Image
from .disparity import LEAST_BLANKS, Disparity, Mask, closed, fits, measure, opened
from .eyes import Eyes, check_eyes
from .floor import TOLERANCE, find_floor

FAR, NEAR = 0.015, 0.04  # between these, an obstacle must stand out from its background
STANDS_OUT = 1.3  # times the background's disparity, plus a pixel
DEPTH = 0.7  # an obstacle reaches back to this share of its front's disparity
SMALLEST = 0.004  # of the image's area
BAR_LENGTH, BAR_THINNESS = 0.2, 10  # the least: of the image's width, and length over thickness
POLE = (35, 51)  # pixels: the most width, with what it hides, and the least height
RIM = 7  # pixels round a blank, where its edges give its distance


class Patch(NamedTuple):
    box: Box  # in the left image
    nearness: float  # 0 if it could not be measured
    certain: bool = True  # if not, it is a blank, which may as well be far away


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
    disparity, blank, doubtful = measure(eyes.left, eyes.right)
    floor = find_floor(disparity)
    background = np.nanpercentile(disparity, 10) if np.isfinite(disparity).any() else 0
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
    for area in _unmatched(blank, doubtful, near > 0):
        patch = _blank_patch(area, near)
        far = None if patch.certain else _far_disparity(area, disparity, eyes)
        if far is None:
            disparity[area & (near == 0)] = patch.nearness or np.nan
            patches = _merged(patches, patch)
        else:
            disparity[area] = far

    scale = np.tile(np.divide(left.shape[:2], (height, width))[::-1], 2)
    found = []
    for (x, y, across, down), nearness, certain in sorted(patches, key=lambda p: -p.nearness):
        x = width - x - across if eyes.swapped else x
        x, y, x_end, y_end = np.rint(scale * (x, y, x + across, y + down)).astype(int).tolist()
        found.append(Patch(Box(x, y, x_end - x, y_end - y), nearness / width, certain))
    horizon = floor.horizon(width) / height if floor else None
    return Survey(found, disparity[:, ::-1] if eyes.swapped else disparity, horizon, eyes.problem)


def _parts(mask: Mask) -> Iterator[Mask]:
    """Its connected parts that are large enough to count."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats(mask.astype(np.uint8))
    for label in 1 + np.flatnonzero(stats[1:, cv2.CC_STAT_AREA] >= SMALLEST * mask.size):
        yield labels == label


def _box(area: Mask) -> Box:
    return Box(*cv2.boundingRect(area.astype(np.uint8)))


def _layers(near: Disparity) -> Iterator[Patch]:
    """What is near, peeled off in layers from the front."""
    least = max(1, int(SMALLEST * near.size))
    while len(values := near[near > 0]) >= least:
        layer = near >= DEPTH * np.sort(values)[-least]
        for area in _parts(opened(layer, (3, 3))):
            yield Patch(_box(area), float(np.percentile(near[area], 90)))
        near = np.where(layer, 0, near)


def _unmatched(blank: Mask, doubtful: Mask, near: Mask) -> Iterator[Mask]:
    """Plain areas, bars and poles. Chance matches break them into pieces, which are joined."""
    thin = near & ~opened(near, (9, 9))
    for area in _parts(closed(blank | thin, (21, 1))):
        if (area & blank).sum() >= area.sum() / 3:
            yield area
    upright = closed(closed(opened(doubtful, (1, 5)) | near, (5, 1)), (1, 13))
    poles = opened(upright & ~opened(upright, (POLE[0], 9)), (3, POLE[1]))
    poles[:, : 2 * RIM] = poles[:, -RIM:] = False  # the eyes' borders never match
    yield from _parts(poles)


def _blank_patch(area: Mask, near: Disparity) -> Patch:
    """A blank is an obstacle if it is a level bar, or if its edges are near."""
    box = _box(area)
    rim = cv2.dilate(area.astype(np.uint8), np.ones((1, 2 * RIM + 1), np.uint8)) > 0
    edges = rim & (near > 0)
    thickness = area.sum() / box.width
    edged = edges.any(axis=1).sum() >= thickness / 3
    bar = box.width >= max(BAR_LENGTH * area.shape[1], BAR_THINNESS * thickness)
    return Patch(box, float(np.median(near[edges])) if edged else 0.0, bool(edged or bar))


def _far_disparity(area: Mask, disparity: Disparity, eyes: Eyes) -> float | None:
    """That of a blank's surroundings, if both eyes see it in just that place, as they do the sky.

    A plain thing that is nearer hides different parts of its surroundings from each eye.
    """
    rim = cv2.dilate(area.astype(np.uint8), np.ones((1, 2 * RIM + 1), np.uint8)) > 0
    around = disparity[rim & ~area & np.isfinite(disparity)]
    if len(around) < RIM * _box(area).height / 2:
        return None
    far = float(np.median(around))
    matched = np.roll(eyes.right, round(far), axis=1)
    difference = eyes.left.astype(np.float32) - matched
    shades = cv2.blur(difference, (5, 3))[area]  # this leaves a quarter of the noise
    noise = 1.5 * np.median(np.abs(difference[area] - shades))
    return far if np.percentile(np.abs(shades - np.median(shades)), 99) < noise + 2 else None


def _merged(patches: list[Patch], blank: Patch) -> list[Patch]:
    """With `blank`, which takes in the smaller patches that are its own edges."""
    kept, (x, y, width, height) = [], blank.box
    corners = [(x, y), (x + width - 1, y + height - 1)]
    for patch in patches:
        box = patch.box
        inside = x - 2 * RIM <= box.x + box.width / 2 <= x + width + 2 * RIM
        inside &= y - RIM <= box.y + box.height / 2 <= y + height + RIM
        if blank.nearness and inside and patch.nearness * DEPTH <= blank.nearness:
            corners += [(box.x, box.y), (box.x + box.width - 1, box.y + box.height - 1)]
        else:
            kept.append(patch)
    return [*kept, blank._replace(box=Box(*cv2.boundingRect(np.array(corners, np.int32))))]
