"""Finds a frame that shows its own colour, by its outer edges. One corner in view is enough."""

from itertools import islice

import cv2
import numpy as np

from ...box import Box, Image
from .look import ALIKE, Look
from .outlines import MEAN, Outline, outlines, stands_out
from .shapes import NEXT, SIZE, Floats, Frame, across, inset, inside, is_crossed, sample, sides_of

TRIES = 5  # outlines looked at
STATIONS = np.linspace(0.12, 0.88, 15, dtype=np.float32)  # where a bar is measured
DEPTHS = np.arange(2, 48, dtype=np.float32)  # pixels inwards from the outline
EVEN = 0.6  # the least share of stations at which the bars have their usual thickness
NEARER = 1.25  # bars thicker by this factor belong to a nearer gate
SLIVER, SMALLEST = 20, 80  # how far a sliver may reach into the image, and its least area


def find_by_colour(image: Image, look: Look) -> Frame | None:
    """Of gates alike, the nearest is the largest, unless one that is cut has thicker bars."""
    distances = look.distances(image)
    nearest, best = None, None
    for outline in islice(outlines(image, distances), TRIES):
        if nearest is not None and (outline.seen.all() or _share_a_corner(outline, nearest)):
            continue
        frame = _frame(outline, image, distances)
        if frame and (best is None or frame.bar > NEARER * best.bar):
            nearest, best = outline, frame
    return best or _sliver(distances)


def _share_a_corner(one: Outline, other: Outline) -> bool:
    """Then they are two readings of the same frame."""
    return bool(np.abs(one.corners - other.corners).max(axis=1).min() < 4)


def _frame(outline: Outline, image: Image, distances: Image) -> Frame | None:
    """None unless the bars along the outline are even and leave an opening."""
    corners, seen = outline.corners[NEXT], outline.seen[NEXT]
    lengths = sides_of(corners)[1]
    places = across(corners, STATIONS, DEPTHS)
    colours, unlike = sample(image, places), sample(distances, places)
    change = cv2.transform(cv2.absdiff(colours, colours[:, :1].repeat(len(DEPTHS), 1)), MEAN)
    ended = (unlike > ALIKE) | ((change > 16) & (unlike > unlike[:, :1]))
    ended |= stands_out(unlike[:, :1].repeat(len(DEPTHS), 1), unlike)
    depth = ended.argmax(axis=1).reshape(4, -1)  # 0 if the bar never starts or never ends
    stations = places[:, 0].reshape(4, -1, 2)
    in_view = np.asarray(((stations >= 0) & (stations < distances.shape[::-1])).all(axis=-1))
    bars, even, total = [], 0.0, 0.0
    for side in np.flatnonzero(seen):
        depths = depth[side, in_view[side]].tolist()
        total += lengths[side] * len(depths)
        ends = sorted(d + 2 for d in depths if d)
        if len(ends) < 0.25 * len(depths) or not ends:
            return None
        usual = ends[len(ends) // 2]
        even += lengths[side] * sum(abs(end - usual) <= 1 + 0.15 * usual for end in ends)
        if seen[side - 2] and usual > 0.3 * (lengths[side - 1] + lengths[side - 3]) / 2:
            return None  # it leaves no opening before the bar opposite
        bars.append(usual)
    if even < EVEN * total or max(bars) > 2.5 * min(bars) + 1 or max(bars) > 0.4 * lengths.max():
        return None
    if outline.support + even / total < (1.3, 1.45, 1.55)[4 - len(bars)]:
        return None  # the fewer the sides, the more easily clutter makes them
    widths = np.zeros(4, np.float32)
    widths[seen] = bars
    opening = inset(corners, widths - 0.5)
    painted = inside(distances, opening) <= np.median(unlike[seen.repeat(len(STATIONS)), 0]) + 15
    if is_crossed(painted) if seen.all() else painted.mean() > 0.6:
        return None  # a panel, or a bar across the opening
    clean = outline.support + even / total > 1.75 and painted[2:-2, 2:-2].mean() < 0.02
    alone = bool(clean and _holds_all(inset(corners, -3), distances))
    return Frame(inset(corners, -0.5), opening if seen.all() else None, float(np.mean(bars)), alone)


def _holds_all(corners: Floats, distances: Image) -> bool:
    """Is nearly every pixel of the colour inside these corners?"""
    mask = cv2.threshold(distances, 0.6 * ALIKE, 1, cv2.THRESH_BINARY_INV)[1]
    everywhere = cv2.countNonZero(mask)
    cv2.fillConvexPoly(mask, corners.astype(np.int32), (0,))
    return cv2.countNonZero(mask) < 0.1 * everywhere


def _sliver(distances: Image) -> Frame | None:
    """A frame about to leave the view shows no opening, only a piece of a bar along the border.

    That is too little to tell by its shape, so it counts only if nothing else has its colour.
    """
    mask = (distances <= 0.6 * ALIKE).astype(np.uint8)
    area = cv2.countNonZero(mask)
    if not SMALLEST <= area <= SLIVER * SIZE / 2:
        return None
    blobs = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    box = Box(*cv2.boundingRect(max(blobs, key=cv2.contourArea)))
    x, y, width, height = box
    left, up, right, down = box.margins(distances)
    depth = min(width if 0 in (left, right) else SIZE, height if 0 in (up, down) else SIZE)
    if depth > SLIVER or mask[y : y + height, x : x + width].sum() < 0.7 * area:
        return None
    right, down = x + width, y + height
    return Frame(
        np.array([[x, y], [right, y], [right, down], [x, down]], np.float32) - 0.5, None, 0
    )
