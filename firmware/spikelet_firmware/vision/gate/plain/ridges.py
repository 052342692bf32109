"""Finds the quadrilaterals that straight ridges make: lines that stand out on both sides."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from ...box import Image
from .shapes import Floats

FAINTEST = 3  # the least height of a ridge
STEEPEST = np.radians(44)  # from upright or level
PEAKS, LINES = 120, 14  # taken from the Hough transform, and kept, for each direction
SHORTEST = 14  # pixels of a side
SUPPORT = 0.62  # the least share of a side that must be a ridge


class Lines(NamedTuple):
    """`across = offset + slope * along`, where along is y if they are upright, and x if level."""

    offset: Floats
    slope: Floats
    found: Floats  # [line, along / 2]: the pixels of ridge up to there


def quadrilaterals(tint: Image, widest: int) -> Iterator[Floats]:
    """Corners on the ridges' middles, those with the most ridge first."""
    upright = _lines(tint, widest)
    level = upright and _lines(np.asarray(cv2.transpose(tint), np.uint8), widest)
    if upright is None or level is None:
        return
    skew = np.maximum(1 - upright.slope[:, None] * level.slope, 0.05)
    ys = (level.offset + level.slope * upright.offset[:, None]) / skew  # [upright, level]
    xs = upright.offset[:, None] + upright.slope[:, None] * ys
    posts, beams = _worth(upright, ys), _worth(level, xs.T).transpose(1, 2, 0)
    # The worth of every choice of four lines, as [left, right, top, bottom]
    total = posts[:, None] + posts + beams[..., None] + beams[:, :, None]
    choices = np.flatnonzero(total > 0)
    choices = choices[np.argsort(-total.flat[choices], kind="stable")[:200]]
    left, right, top, bottom = np.unravel_index(choices, total.shape)
    meeting = np.stack([left, right, right, left], 1), np.stack([top, top, bottom, bottom], 1)
    corners = np.stack([xs[meeting], ys[meeting]], -1)
    while len(corners):
        yield corners[0]
        corners = corners[np.abs(corners - corners[0]).max(axis=(1, 2)) > 4]


def _worth(lines: Lines, crossings: Floats) -> Floats:
    """[line, i, j]: of a line as the side from its i-th crossing to its j-th."""
    at = (crossings / 2).clip(0, lines.found.shape[1] - 1).astype(int)
    sums = np.take_along_axis(lines.found, at, 1)
    found, length = sums[:, None] - sums[..., None], crossings[:, None] - crossings[..., None]
    good = (length >= SHORTEST) & (found >= SUPPORT * length)
    return np.where(good, 3 * found - 2 * length + 4, -1e6).astype(np.float32)


def _lines(tint: Image, widest: int) -> Lines | None:
    """The longest upright ridges."""
    smooth = cv2.blur(tint, (1, 3))
    height = cv2.morphologyEx(smooth, cv2.MORPH_TOPHAT, np.ones((1, widest), np.uint8))
    height = cv2.blur(height, (3, 1))
    high = cv2.threshold(height, max(FAINTEST - 1, cv2.mean(height)[0]), 1, cv2.THRESH_BINARY)[1]
    highest = cv2.dilate(height, np.ones((1, 7), np.uint8))
    crest = cv2.bitwise_and(cv2.compare(height, highest, cv2.CMP_GE), high)
    peaks = cv2.HoughLines(crest, 1.5, np.radians(2), SHORTEST, None, 0, 0, -STEEPEST, STEEPEST)
    if peaks is None or not len(peaks):  # OpenCV 4 gives the one, and 5 the other
        return None
    distance, angle = peaks.reshape(-1, 2)[:PEAKS].T
    offset, slope = distance / np.cos(angle), -np.tan(angle)
    along = np.arange(0, len(tint), 2, dtype=np.float32)
    xs = offset[:, None] + slope[:, None] * along
    near = cv2.bitwise_and(cv2.dilate(crest, np.ones((1, 5), np.uint8)), high)
    on = cv2.remap(near, xs, np.tile(along, (len(xs), 1)), cv2.INTER_NEAREST)
    found = 2 * np.cumsum(on, axis=1, dtype=np.float32)
    # Each line's best stretch, where a gap costs more than a ridge earns
    gain = found - np.float32(0.6) * along
    rise = gain - np.minimum.accumulate(gain, axis=1)
    end, each = rise.argmax(axis=1), np.arange(len(xs))
    start = np.where(along <= along[end, None], gain, np.inf).argmin(axis=1)
    order = np.argsort(each / PEAKS - rise[each, end], kind="stable")[: PEAKS // 2]
    first, last = xs[order][:, start[order]], xs[order][:, end[order]]
    same = np.maximum(np.abs(first - first.diagonal()), np.abs(last - last.diagonal())) < 3.5
    kept = order[~np.triu(same, 1).any(axis=0)][:LINES]
    return Lines(offset[kept], slope[kept], found[kept])
