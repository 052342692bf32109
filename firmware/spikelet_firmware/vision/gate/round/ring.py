"""Measures a supposed hoop all round, and judges whether it is one."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from ...box import Image
from ..plain.learning import median_colour
from ..plain.look import ALIKE
from ..plain.shapes import SIZE, Floats, sample
from .arcs import SMALLEST
from .ellipse import Ellipse, fit_ellipse

ANGLES = np.linspace(0, 2 * np.pi, 120, endpoint=False)  # where the bar is measured
ROUNDS = 4
THICKEST = 0.5  # bar, in the radii of its middle
FAINTEST = 14  # how much more unlike the bar what lies beside it must be
WHOLE, CUT, CORNER = 0.65, 0.75, 0.85  # the least share of what is in view that must show a bar
LONGEST_GAP = len(ANGLES) // 5
SHORTEST, SMALL = 22, 150  # pixels of bar; a small ring must have no such colour round it


class Ring(NamedTuple):
    inner: Ellipse
    outer: Ellipse
    shown: Floats  # points round what is in view of it
    bar: float  # its thickness in pixels
    length: float  # of the bar that was seen
    support: float
    whole: bool


class _Cuts(NamedTuple):
    """Across the bar, at each of the angles."""

    inner: Floats
    outer: Floats
    in_view: NDArray[np.bool_]
    found: NDArray[np.bool_]


def fit_ring(image: Image, distances: Image, guess: Ellipse) -> Ring | None:
    """`guess` runs along the bar, or one of its edges, for at least a part of the way."""
    middle, play, bar = guess, 3, 0.0
    for _ in range(ROUNDS):
        cuts = _cut(image, distances, middle, play, bar)
        if cuts is None:
            return None
        points, widths = (cuts.inner + cuts.outer) / 2, np.hypot(*(cuts.outer - cuts.inner).T)
        bar = float(np.median(widths[cuts.found]))
        on = cuts.found & (np.abs(widths - bar) <= 1.2 + 0.35 * bar)
        share = 1 - _longest_gap(on) / len(ANGLES)
        for tolerance in 3, 1:
            fitted = fit_ellipse(points[on], share)
            if fitted is None or not SMALLEST <= fitted.size <= SIZE:
                return None
            off = np.abs(fitted.radii(points) - 1) * fitted.size
            on &= off <= tolerance * (0.6 + 0.012 * fitted.size + 0.04 * bar)
        assert fitted
        settled = np.abs(fitted.at(ANGLES) - middle.at(ANGLES))[cuts.in_view].max() < 1.5
        middle, play = fitted, round(3 + 0.08 * fitted.size)
        if settled:
            break
    assert cuts
    ring = _judged(cuts, on, middle, bar, image.shape)
    if ring and ring.length < (SMALL if ring.whole else SMALL / 3):  # such as the hem of a badge
        beside = ring.outer._replace(stretch=ring.outer.stretch * (1 + 3 / ring.outer.size))
        if (sample(distances, beside.at(ANGLES)[None, on]) > ALIKE).mean() < CORNER:
            return None
    return ring


def _cut(image: Image, distances: Image, ring: Ellipse, play: int, bar: float) -> _Cuts | None:
    reach = play + 4 + round(1.2 * bar if bar else min(THICKEST * ring.size, 45))
    depths = np.arange(-reach, reach + 1, dtype=np.float32)
    centres, normals = ring.at(ANGLES), ring.outwards(ANGLES)
    places = centres[:, None] + normals[:, None] * depths[:, None]
    seen = np.asarray(((places > -0.5) & (places + 0.5 < image.shape[1::-1])).all(axis=2))
    near, each = np.abs(depths) <= play, np.arange(len(ANGLES))
    colours, unlike = sample(image, places, cv2.INTER_LINEAR), sample(distances, places)
    start = np.where(near & seen, unlike + np.abs(depths), 999).argmin(axis=1)
    painted = seen[each, start] & (unlike[each, start] <= ALIKE)
    if painted.sum() < 6:
        return None
    # Against the bar's colour in this very light, it stands out from things that are only like it.
    likest = painted & (unlike[each, start] <= np.median(unlike[each, start][painted]))
    own = median_colour(colours[each, start][likest]).distances(colours).astype(np.float32)
    start = np.where(near & seen, own + np.abs(depths), 999).argmin(axis=1)
    least, after = own[each, start], np.arange(len(depths)) > start[:, None]
    found, ends = painted & (least <= ALIKE), []
    for side, way in (~after, -1), (after, 1):
        rise = np.where(side, own, 0).max(axis=1) - least
        level = least + np.clip(rise / 2, FAINTEST, 0.75 * ALIKE)
        beyond = (side & (own > level[:, None]))[:, ::way]
        end = beyond.argmax(axis=1) if way > 0 else len(depths) - 1 - beyond.argmax(axis=1)
        found &= beyond.any(axis=1) & seen[each, end]
        outside, inside = own[each, end], own[each, (end - way).clip(0, len(depths) - 1)]
        depth = depths[end] - way * ((outside - level) / np.maximum(outside - inside, 1)).clip(0, 1)
        ends.append(np.asarray(centres + normals * depth[:, None], np.float32))
    margin = min(round(bar / 2) + 2, reach)
    in_view = found | (seen[:, reach - margin] & seen[:, reach + margin])
    return _Cuts(ends[0], ends[1], in_view, found) if found.sum() >= 6 else None


def _longest_gap(on: NDArray[np.bool_]) -> int:
    at = np.flatnonzero(on)
    return int(np.diff(at, append=at[0] + len(on)).max() - 1) if len(at) else len(on)


def _judged(
    cuts: _Cuts, on: NDArray[np.bool_], middle: Ellipse, bar: float, shape: tuple[int, ...]
) -> Ring | None:
    inner, outer = (
        middle._replace(stretch=middle.stretch + way * bar / 2 * np.eye(2, dtype=np.float32))
        for way in (-1, 1)
    )
    rim = inner.at(ANGLES)
    whole = bool(((rim > 0) & (rim < np.subtract(shape[1::-1], 1))).all())
    support, length = on.sum() / cuts.in_view.sum(), 2 * np.pi * middle.size * on.mean()
    # The less of it there is, the more easily clutter makes it.
    least = WHOLE if whole else CUT if on.mean() > 0.35 else CORNER
    if support < least or length < SHORTEST or bar > THICKEST * middle.size:
        return None
    if whole and _longest_gap(on | ~cuts.in_view) > LONGEST_GAP:
        return None
    whole &= bool(on.mean() >= 0.5)
    edges = np.concatenate([outer.at(ANGLES), rim])
    inside = ((edges > -3) & (edges < np.add(shape[1::-1], 2))).all(axis=1)
    return Ring(inner, outer, edges[inside], bar, float(length), float(support), whole)
