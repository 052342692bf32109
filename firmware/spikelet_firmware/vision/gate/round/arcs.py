"""Finds the edges of a colour that keep turning one way, and the ellipses that they suggest."""

from collections.abc import Iterator

import cv2
import numpy as np

from ...box import Image
from ..plain.outlines import LEVELS
from ..plain.shapes import SIZE, Floats
from .ellipse import Ellipse, fit_ellipse

SHORTEST = 18  # pixels of an arc
CONTOURS = 6  # the longest ones at each level
SHARPEST, LEAST_TURN = np.radians((55, 12))  # at one bend, and at all of an arc's together
SMALLEST = 9  # pixels of a radius


def arcs(distances: Image) -> list[Ellipse]:
    """The one with the longest edge first."""
    found: list[tuple[Floats, float]] = []
    for level in LEVELS:
        mask = cv2.threshold(distances, level, 255, cv2.THRESH_BINARY_INV)[1]
        contours = cv2.findContours(mask, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
        for contour in sorted(contours, key=len, reverse=True)[:CONTOURS]:
            if len(contour) > 2 * SHORTEST:
                found += _runs(contour[:, 0], distances.shape)
    kept: list[Ellipse] = []
    for points, turn in sorted(found, key=lambda run: -len(run[0]) * min(run[1], 2))[:30]:
        guess = fit_ellipse(points, turn / (2 * np.pi))
        if guess and SMALLEST <= guess.size <= SIZE and not any(_same(guess, k) for k in kept):
            kept.append(guess)
    return kept


def _same(one: Ellipse, other: Ellipse) -> bool:
    return bool(np.abs(np.r_[one.centre - other.centre, one.size - other.size]).max() < 2)


def _runs(contour: np.ndarray, shape: tuple[int, ...]) -> Iterator[tuple[Floats, float]]:
    """The points of each arc, and the angle through which it turns."""
    bends = cv2.approxPolyDP(contour, 1.2, True)[:, 0]
    at = (contour @ (1, 1 << 16) == (bends @ (1, 1 << 16))[:, None]).argmax(axis=1)
    steps = (np.roll(bends, -1, axis=0) - bends) @ (1, 1j)
    turns = np.angle(steps * np.roll(steps, 1).conj())
    on_border = ((bends == 0) | (bends == np.subtract(shape[::-1], 1))).any(axis=1)
    for way in 1, -1:
        # A thin or noisy edge wavers, so a slight bend the other way does not end an arc.
        smooth = (way * turns > -0.15) & (way * turns < SHARPEST) & ~on_border
        ends = np.flatnonzero(~smooth).tolist() or [0]
        for start, end in zip(ends, [*ends[1:], ends[0] + len(bends)]):
            length = (at[end % len(bends)] - at[start] - 1) % len(contour)
            if end - start < 2 or length < SHORTEST:
                continue
            turn = way * turns.take(range(start + 1, end), mode="wrap").sum()
            if turn >= LEAST_TURN:
                points = contour.take(at[start] + np.arange(length), axis=0, mode="wrap")
                yield points.astype(np.float32), float(turn * (end - start) / (end - start - 1))
