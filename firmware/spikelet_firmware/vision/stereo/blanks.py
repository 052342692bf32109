"""What gives no distance: plain surfaces, level bars and thin poles. Any may be an obstacle."""

from collections.abc import Iterator

import cv2
import numpy as np
from numpy.typing import NDArray

from ..box import Image
from .disparity import WIDEST_SEARCH, Disparity
from .eyes import Eyes
from .masks import Mask, box_of, closed, opened, parts, widened

BAR_LENGTH, BAR_THINNESS = 0.2, 10  # the least: of the image's width, and length over thickness
BAR_CONTRAST = 12  # grey levels, from both what is above it and what is below
POLE = (35, 51)  # pixels: the most width, with what it hides, and the least height
RIM = 7  # pixels each side of a blank, where its edges give its distance
MOST_NOISE = 8  # grey levels; more could hide the difference between the eyes
MOST_PIXELS = 4000  # of a blank, that are compared at each distance
PLAIN = 5  # grey levels
BETTER, AS_WELL = 0.75, 1.05  # of the difference between the eyes that another distance leaves


def unmatched(left: Image, blank: Mask, doubtful: Mask, near: Mask) -> Iterator[Mask]:
    """Plain areas, bars and poles. Chance matches break them into pieces, which are joined."""
    thin = near & ~opened(near, (9, 9))
    for area in parts(closed(blank | thin, (21, 1))):
        if (area & blank).sum() >= area.sum() / 3:
            yield area
            if not is_bar(area):  # a bar before a plain wall, or the sky, is one blank with it
                yield from filter(is_bar, parts(area & _stripes(left)))
    upright = closed(closed(opened(doubtful, (1, 5)) | near, (5, 1)), (1, 13))
    poles = opened(upright & ~opened(upright, (POLE[0], 9)), (3, POLE[1]))
    poles[:, : 2 * RIM] = poles[:, -RIM:] = False  # the eyes' borders never match
    yield from parts(poles)


def is_bar(area: Mask) -> bool:
    """A strip along the upper or lower border is none, since it may be part of the sky."""
    length, inside = box_of(area).width, not area[[0, -1]].any()
    least = max(BAR_LENGTH * area.shape[1], BAR_THINNESS * area.sum() / length)
    return bool(inside and length >= least)


def edge_disparity(area: Mask, near: Disparity) -> float:
    """That of a blank's edges if they are near, or else 0."""
    edges = widened(area, RIM) & (near > 0)
    thickness = area.sum() / box_of(area).width
    return float(np.median(near[edges])) if edges.any(axis=1).sum() >= thickness / 3 else 0.0


def far_disparity(area: Mask, disparity: Disparity, eyes: Eyes) -> float | None:
    """That of a blank's surroundings, if both eyes see it in just that place, as they do the sky.

    A plain thing that is nearer hides different parts of its surroundings from each eye.
    """
    around = disparity[widened(area, RIM) & ~area & np.isfinite(disparity)]
    if len(around) < RIM * box_of(area).height / 2:
        return None
    far = float(np.median(around))
    difference = eyes.left.astype(np.float32) - np.roll(eyes.right, round(far), axis=1)
    shades = cv2.blur(difference, (5, 3))[area]  # this leaves a quarter of the noise
    noise = 1.5 * np.median(np.abs(difference[area] - shades))
    worst = np.percentile(np.abs(shades - np.median(shades)), 99)
    return far if noise < MOST_NOISE and worst < noise + 2 else None


def is_beyond(blank: Mask, way: Mask, disparity: float, eyes: Eyes) -> bool:
    """Whether the eyes agree on it clearly better beyond this disparity than anywhere nearer.

    A bar must show that in each of its rows, or it is what lies behind it that agrees.
    """
    left, right = (cv2.blur(eye, (3, 1)).astype(np.int16) for eye in (eyes.left, eyes.right))
    shifts = np.arange(round(max(WIDEST_SEARCH * blank.shape[1], 2 * disparity)))[:, None]

    def far_over_near(rows: NDArray[np.intp], columns: NDArray[np.intp]) -> float:
        unlike = left[rows, columns] - right[rows, (columns - shifts).clip(0)]
        # A lens darkens both eyes' pictures alike, which would put any plain thing at infinity.
        shading = np.linalg.qr(np.c_[np.ones(len(columns)), columns])[0]
        costs = 1 + np.abs(unlike - unlike @ shading @ shading.T).mean(axis=1)
        far, near = np.split(costs, [int(np.ceil(disparity))])
        return float(far.min() / near.min())

    def worst(area: Mask) -> float:
        step = 1 if is_bar(blank) else 1 + area.sum() // MOST_PIXELS
        rows, columns = (each[::step] for each in np.nonzero(area))
        starts = np.flatnonzero(np.diff(rows)) + 1 if is_bar(blank) else 1
        return max(map(far_over_near, np.split(rows, starts), np.split(columns, starts)))

    itself = blank & (blank & way).any(axis=1, keepdims=True)
    if BETTER <= (ratio := worst(itself)) < AS_WELL:  # it is plain, so its edges must tell
        ratio = worst(widened(_to_its_edges(itself, left), RIM // 2))
    return ratio < BETTER


def _to_its_edges(blank: Mask, image: NDArray[np.int16]) -> Mask:
    """Matching by windows ends a blank short of its edges. Its shade runs on to them."""
    alike = blank | (np.abs(image - np.median(image[blank])) < PLAIN)
    runs = np.cumsum(~np.pad(alike, ((0, 0), (1, 0)))).reshape(len(alike), -1)[:, 1:]
    return np.asarray(alike & np.isin(runs, runs[blank]))


def _stripes(image: Image) -> Mask:
    """What is thin, about level, and lighter or darker than both its sides."""
    rows, across = cv2.blur(image, (9, 1)), np.ones((17, 1), np.uint8)
    light, dark = (
        opened(cv2.morphologyEx(rows, kind, across) > BAR_CONTRAST, (21, 2))
        for kind in (cv2.MORPH_TOPHAT, cv2.MORPH_BLACKHAT)
    )
    return light | dark
