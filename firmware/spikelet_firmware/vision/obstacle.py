"""Finds obstacles in a rectified stereo pair: what is near, and is not the floor.

Nearness is disparity as a share of the image's width, so no calibration is needed. Through a 70
degree lens, 1% is 71 baselines away.
"""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from .box import Box, Image
from .disparity import Disparity, measure

FAR, NEAR = 0.015, 0.04  # between these, an obstacle must stand out from its background
STANDS_OUT = 1.3  # times the background's disparity, plus a pixel
DEPTH = 0.7  # an obstacle reaches back to this share of its front's disparity
SMALLEST = 0.004  # of the image's area
FLOOR_AREA = 0.04  # the least, likewise
FLOOR_SLOPE = 0.01  # the least disparity gained per row: the baseline over the camera's height
FLOOR_TOLERANCE = 0.12  # of the floor's disparity, plus a pixel; SGBM makes steps of a slope


class Survey(NamedTuple):
    obstacles: list[Box]  # nearest first, in the left image
    measured: NDArray[np.bool_]  # where the distance is known, on a smaller copy of that image


def find_obstacle(left: Image, right: Image) -> Box | None:
    """The nearest obstacle, in the left image."""
    return next(iter(survey(left, right).obstacles), None)


def survey(left: Image, right: Image) -> Survey:
    """Finding no obstacle means that there is none only where the distance was measured."""
    disparity = measure(left, right)
    measured = np.isfinite(disparity)
    standing = disparity > (1 + FLOOR_TOLERANCE) * _floor(disparity) + 1
    if not standing.any():
        return Survey([], measured)
    width = disparity.shape[1]
    background = np.percentile(disparity[measured], 10)
    threshold = np.clip(STANDS_OUT * background + 1, FAR * width, NEAR * width)
    near = np.where(standing & (disparity > threshold), disparity, 0)
    scale = np.tile(np.divide(left.shape[:2], disparity.shape)[::-1], 2)
    boxes = []
    for edges in _patches(near):
        x, y, x_end, y_end = np.rint(edges * scale).astype(int).tolist()
        boxes.append(Box(x, y, x_end - x, y_end - y))
    return Survey(boxes, measured)


def _patches(near: Disparity) -> list[NDArray[np.int32]]:
    """The left, top, right and bottom of each patch, peeled off in layers from the front."""
    least = max(1, int(SMALLEST * near.size))
    kernel = np.ones((3, 3), np.uint8)
    found = []
    while (front := np.partition(near, -least, axis=None)[-least]) > 0:
        layer = near >= DEPTH * front
        solid = cv2.morphologyEx(layer.astype(np.uint8), cv2.MORPH_OPEN, kernel)
        _, labels, stats, _ = cv2.connectedComponentsWithStats(solid)
        for label in 1 + np.flatnonzero(stats[1:, cv2.CC_STAT_AREA] >= least):
            x, y, width, height, _ = stats[label]
            nearness = np.percentile(near[labels == label], 90)
            found.append((nearness, np.array([x, y, x + width, y + height])))
        near = np.where(layer, 0, near)
    return [edges for _, edges in sorted(found, key=lambda patch: -patch[0])]


def _floor(disparity: Disparity) -> Disparity:
    """The floor's disparity at each pixel, or -inf if there is no floor.

    RANSAC, for a plane that comes nearer down the image and has little beneath it.
    """
    none = np.full_like(disparity, -np.inf)
    rows, columns = np.nonzero(np.isfinite(disparity))
    low = np.flatnonzero(rows > len(disparity) / 2)
    if len(low) < FLOOR_AREA * disparity.size:
        return none
    rng = np.random.default_rng(0)  # the same frames must give the same answer
    sample = rng.choice(low, 600)
    points = np.stack([columns[sample], rows[sample], np.ones(len(sample))], axis=1)
    values = disparity[rows[sample], columns[sample]]
    triples = rng.integers(len(sample), size=(300, 3))
    triples = triples[np.abs(np.linalg.det(points[triples])) > 1]
    planes = np.linalg.solve(points[triples], values[triples, None])[..., 0]
    planes = planes[planes[:, 1] > np.maximum(FLOOR_SLOPE, 3 * np.abs(planes[:, 0]))]
    above = (values - planes @ points.T) / (FLOOR_TOLERANCE * values + 1)
    on = np.abs(above) < 0.5
    support = np.sum(on * (1 - 2 * np.abs(above)) - (above < -1), axis=1)
    if support.max(initial=0) / len(sample) * len(low) < FLOOR_AREA * disparity.size:
        return none
    best = on[support.argmax()]
    across, down, offset = np.linalg.lstsq(points[best], values[best], rcond=None)[0]
    if down < FLOOR_SLOPE:  # it was a wall
        return none
    y, x = np.indices(disparity.shape)
    return np.asarray(across * x + down * y + offset, np.float32)
