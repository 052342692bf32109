"""Finds the four-sided outlines that straight edges of one colour make.

Blobs will not do: a frame merges with whatever of its colour lies behind it. Its edges stay
straight, though, and a part of each is enough to draw the whole line.
"""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from ...box import Image
from .look import ALIKE
from .shapes import Floats, sample

LEVELS = (ALIKE * 0.22, ALIKE * 0.45, ALIKE)  # strict ones part frame from clutter, lax bears blur
SHORTEST = 7  # pixels of a side
LINES = 9  # kept for each side
INSIDE, OUTSIDE = 1.5, -2.5  # where an edge is probed, in pixels from its line
CONTRAST = 14  # the least step across an edge, in grey levels averaged over the channels
SUPPORT = 0.6  # the least share of a side that must be an edge

# Sides go left, top, right, bottom. A line is `across = offset + slope * along`, where along is y
# for left and right, and x for top and bottom.
BEFORE, AFTER = [1, 0, 1, 0], [3, 2, 3, 2]  # the sides at which each side starts and ends
INWARD = np.array([1, 1, -1, -1], np.float32)[:, None, None]
MEAN = np.full((1, 3), 1 / 3, np.float32)


class Outline(NamedTuple):
    corners: Floats  # clockwise from the lower left, so that side i runs from corner i to i + 1
    seen: NDArray[np.bool_]  # for each side; the image's border stands in for the others
    support: float  # the share of the seen sides that is an edge


def outlines(image: Image, distances: Image) -> Iterator[Outline]:
    """The outline with the most edge first. Each later one has a side that is new."""
    offset, slope = _lines(distances)
    edge, in_view = _probe(image, distances, offset, slope)
    # [side, i, j]: where line i of a side meets line j of the side before or after it
    ends = [_meet(offset, slope, neighbour) for neighbour in (BEFORE, AFTER)]
    found, length = _between(edge, ends), _between(in_view, ends)
    worth = np.where((length >= SHORTEST) & (found >= SUPPORT * length), 2 * found - length, -1e6)
    worth[:, 0] = np.where(ends[1][:, 0, None] > ends[0][:, 0, :, None], 0, -1e6)
    left, top, right, bottom = worth
    # The worth of every choice of four lines, as [left, right, top, bottom]
    total = left[:, None] + right + (top[:, None] + bottom).transpose(2, 3, 0, 1)
    total[:, 0, 0, 0] = total[0, :, 0, 0] = total[0, 0, :, 0] = total[0, 0, 0] = 0  # a lone edge
    sides = np.arange(4)
    while total.flat[best := total.argmax()] >= SHORTEST:
        lines = np.array(np.unravel_index(best, total.shape))[[0, 2, 1, 3]]
        before, after = lines[BEFORE], lines[AFTER]
        start, end = ends[0][sides, lines, before], ends[1][sides, lines, after]
        seen = lines > 0
        ys = np.array([end[0], start[0], start[2], end[2]])
        upright = [0, 0, 2, 2], lines[[0, 0, 2, 2]]
        corners = np.stack([offset[upright] + slope[upright] * ys, ys], -1)
        chosen = sides, lines, before, after
        yield Outline(corners, seen, found[chosen][seen].sum() / length[chosen][seen].sum())
        middles = offset + slope * (start + end)[:, None] / 2
        close = np.abs(middles - middles[sides, lines, None]) < 4
        total[np.ix_(*close[[0, 2, 1, 3]])] = 0


def _lines(distances: Image) -> tuple[Floats, Floats]:
    """Offsets and slopes, as [side, line]: the image's border, then the longest edges."""
    rows, columns = distances.shape
    offset = np.repeat(np.array([[0], [0], [columns - 1], [rows - 1]], np.float32), LINES + 1, 1)
    slope = np.zeros_like(offset)
    pieces = []
    for level in LEVELS:
        mask = cv2.threshold(distances, level, 255, cv2.THRESH_BINARY_INV)[1]
        for contour in cv2.findContours(mask, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]:
            if len(contour) > 4 * SHORTEST:
                corners = cv2.approxPolyDP(contour, 1.6, True)[:, 0]
                pieces.append(np.concatenate([corners, corners[:1], [[-9999, -9999]]]))
    if not pieces:
        return offset, slope
    points = np.concatenate(pieces)
    steps = np.diff(points, axis=0)
    reach = np.abs(steps).max(axis=1)
    long = np.flatnonzero((reach >= SHORTEST) & (reach < 9999))
    long = long[np.argsort(-reach[long], kind="stable")[: 16 * LINES]]
    kept: list[list[tuple[float, float]]] = [[], [], [], []]
    for (x, y), (dx, dy) in zip(points[long].tolist(), steps[long].tolist(), strict=True):
        # A contour keeps the colour on its left hand, so its direction tells the side.
        if abs(dy) > abs(dx):
            side, along, across, run, rise = (0 if dy > 0 else 2), y, x, dy, dx
        else:
            side, along, across, run, rise = (1 if dx < 0 else 3), x, y, dx, dy
        known = kept[side]
        border = (0, 0, columns - 1, rows - 1)[side]
        if len(known) == LINES or abs(across - border) + abs(across + rise - border) < 4:
            continue
        for at, tilt in known:
            apart = at + tilt * along - across
            if abs(apart) < 1.2 and abs(apart + tilt * run - rise) < 1.2:
                break
        else:
            known.append((across - rise / run * along, rise / run))
            offset[side, len(known)], slope[side, len(known)] = known[-1]
    return offset, slope


def _probe(
    image: Image, distances: Image, offset: Floats, slope: Floats
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """At every other pixel along each line: is there an edge of the colour, and is it in view?"""
    rows, columns = distances.shape
    along = np.arange(0, max(rows, columns), 2, dtype=np.float32)
    across = offset[..., None] + slope[..., None] * along
    places = np.empty((2, *across.shape, 2), np.float32)  # inside and outside, as x and y
    probes = np.stack([across + INWARD * INSIDE, across + INWARD * OUTSIDE])
    places[:, ::2, ..., 0], places[:, ::2, ..., 1] = probes[:, ::2], along
    places[:, 1::2, ..., 0], places[:, 1::2, ..., 1] = along, probes[:, 1::2]
    inside, outside = places.reshape(2, -1, len(along), 2)
    step = cv2.transform(cv2.absdiff(sample(image, inside), sample(image, outside)), MEAN)
    x, y = outside[..., 0], outside[..., 1]
    in_view = (x > -2) & (x < columns + 1) & (y > -2) & (y < rows + 1)
    here, beyond = sample(distances, inside), sample(distances, outside)
    edge = (
        in_view
        & (here <= ALIKE)
        & (beyond > here)
        & ((step >= CONTRAST) | stands_out(here, beyond))
    )
    return edge.reshape(across.shape), in_view.reshape(across.shape)


def stands_out(here: Image, beyond: Image) -> NDArray[np.bool_]:
    """The very colour, beside one that is only like it: an orange gate before wood, say."""
    return (here <= ALIKE / 4) & (cv2.subtract(beyond, here) >= ALIKE / 4)


def _meet(offset: Floats, slope: Floats, other: list[int]) -> Floats:
    crossing = offset[other][:, None] + slope[other][:, None] * offset[..., None]
    skew = np.maximum(1 - slope[other][:, None] * slope[..., None], 0.01)
    return np.asarray(crossing / skew, np.float32)


def _between(flags: NDArray[np.bool_], ends: list[Floats]) -> Floats:
    """[side, line, i, j]: the flagged pixels of a line from its i-th start to its j-th end."""
    sums = 2 * np.cumsum(flags, axis=-1, dtype=np.float32)
    last = flags.shape[-1] - 1
    start, end = (np.take_along_axis(sums, (e / 2).clip(0, last).astype(int), -1) for e in ends)
    return np.asarray(end[:, :, None] - start[..., None], np.float32)
