"""Sets of pixels, and their shapes. A size is a width and a height."""

from collections.abc import Iterator

import cv2
import numpy as np
from numpy.typing import NDArray

from ..box import Box

Mask = NDArray[np.bool_]

SMALLEST = 0.004  # of the image's area: a smaller part does not count


def opened(mask: Mask, size: tuple[int, int]) -> Mask:
    """The parts of `mask` that a rectangle of this size fits into."""
    kernel = np.ones(size[::-1], np.uint8)
    centres = cv2.erode(mask.astype(np.uint8), kernel)
    mirrored = (size[0] - 1) // 2, (size[1] - 1) // 2  # or an even side would shift the result
    return np.asarray(cv2.dilate(centres, kernel, anchor=mirrored) > 0)


def closed(mask: Mask, size: tuple[int, int]) -> Mask:
    """`mask`, with the gaps filled that a rectangle of this size does not fit into."""
    return ~opened(~mask, size)


def widened(mask: Mask, columns: int) -> Mask:
    kernel = np.ones((1, 2 * columns + 1), np.uint8)
    return np.asarray(cv2.dilate(mask.astype(np.uint8), kernel) > 0)


def parts(mask: Mask) -> Iterator[Mask]:
    """Its connected parts that are large enough to count."""
    if mask.any():
        _, labels, stats, _ = cv2.connectedComponentsWithStats(mask.astype(np.uint8))
        for label in 1 + np.flatnonzero(stats[1:, cv2.CC_STAT_AREA] >= SMALLEST * mask.size):
            yield labels == label


def box_of(mask: Mask) -> Box:
    return Box(*cv2.boundingRect(mask.astype(np.uint8)))
