"""Finds a window or a gate: a four-sided frame of one colour round an opening."""

from itertools import islice

import cv2
import numpy as np

from .box import Box, Image
from .window_edges import MEAN, Floats, Outline, outlines, sample
from .window_look import ALIKE, ORANGE, Look

SIZE = 320  # larger images are shrunk until their longer side has this many pixels
TRIES = 5  # outlines looked at
STATIONS = np.linspace(0.12, 0.88, 15, dtype=np.float32)[:, None]  # where a bar is measured
DEPTHS = np.arange(2, 48, dtype=np.float32)[:, None]  # pixels inwards from the outline
EVEN = 0.6  # the least share of stations at which the bars have their usual thickness
NEARER = 1.25  # bars thicker by this factor belong to a nearer gate
SLIVER, SMALLEST = 20, 80  # how far a sliver may reach into the image, and its least area


def find_window(image: Image, look: Look = ORANGE) -> Box | None:
    """The box round what is in view of the nearest frame. One corner in view is enough.

    Of gates alike, the nearest is the largest, unless one that the border cuts has thicker bars.
    """
    small = shrink(image)
    distances = look.distances(small)
    nearest, thickest = None, 0.0
    for outline in islice(outlines(small, distances), TRIES):
        if nearest is not None and (outline.seen.all() or _share_a_corner(outline, nearest)):
            continue
        thickness = _thickness(outline, small, distances)
        if thickness > NEARER * thickest:
            nearest, thickest = outline, thickness
    corners = _sliver(distances) if nearest is None else nearest.corners
    return None if corners is None else _box(corners, small, image)


def shrink(image: Image) -> Image:
    rows, columns = image.shape[:2]
    scale = SIZE / max(rows, columns)
    if scale >= 1:
        return image
    size = max(round(columns * scale), 1), max(round(rows * scale), 1)
    return np.asarray(cv2.resize(image, size, interpolation=cv2.INTER_AREA), np.uint8)


def _share_a_corner(one: Outline, other: Outline) -> bool:
    """Then they are two readings of the same frame."""
    return bool(np.abs(one.corners - other.corners).max(axis=1).min() < 4)


def _thickness(outline: Outline, image: Image, distances: Image) -> float:
    """Of the bars along an outline, in pixels; 0 unless they are even and leave an opening."""
    corners = outline.corners
    sides = corners[[1, 2, 3, 0]] - corners
    lengths = np.maximum(np.hypot(*sides.T), 1)
    inward = sides[:, ::-1] * np.array([-1, 1], np.float32) / lengths[:, None]
    stations = corners[:, None] + sides[:, None] * STATIONS
    places = (stations[:, :, None] + inward[:, None, None] * DEPTHS).reshape(-1, len(DEPTHS), 2)
    colours, unlike = sample(image, places), sample(distances, places)
    change = cv2.transform(cv2.absdiff(colours, colours[:, :1].repeat(len(DEPTHS), 1)), MEAN)
    ended = (unlike > ALIKE) | ((change > 16) & (unlike > unlike[:, :1]))
    depth = ended.argmax(axis=1).reshape(4, -1)  # 0 if the bar never starts or never ends
    in_view = np.asarray(((stations >= 0) & (stations < distances.shape[::-1])).all(axis=-1))
    bars, even, total = [], 0.0, 0.0
    for side in np.flatnonzero(outline.seen):
        depths = depth[side, in_view[side]].tolist()
        total += lengths[side] * len(depths)
        ends = sorted(d + 2 for d in depths if d)
        if len(ends) < 0.25 * len(depths) or not ends:
            return 0
        usual = ends[len(ends) // 2]
        even += lengths[side] * sum(abs(end - usual) <= 1 + 0.15 * usual for end in ends)
        if outline.seen[side - 2] and usual > 0.3 * (lengths[side - 1] + lengths[side - 3]) / 2:
            return 0  # it leaves no opening before the bar opposite
        bars.append(usual)
    if even < EVEN * total or max(bars) > 2.5 * min(bars) + 1 or max(bars) > 0.4 * lengths.max():
        return 0
    if outline.support + even / total < (1.3, 1.45, 1.55)[4 - len(bars)]:
        return 0  # the fewer the sides, the more easily clutter makes them
    return float(sum(bars) / len(bars))


def _sliver(distances: Image) -> Floats | None:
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
    right, down = x + width - 1, y + height - 1
    return np.array([[x, down], [x, y], [right, y], [right, down]], np.float32)


def _box(corners: Floats, small: Image, image: Image) -> Box | None:
    rows, columns = small.shape[:2]
    view = np.array([[0, rows], [0, 0], [columns, 0], [columns, rows]], np.float32) - 0.5
    area, part = cv2.intersectConvexConvex(corners, view)
    if area <= 0:
        return None
    scale = image.shape[1] / columns, image.shape[0] / rows
    points = part.reshape(-1, 2)
    left, top = np.rint(points.min(axis=0).clip(0) * scale).astype(int).tolist()
    far = np.minimum(points.max(axis=0) + 1, (columns, rows))
    right, bottom = np.rint(far * scale).astype(int).tolist()
    return Box(left, top, right - left, bottom - top)
