"""A circle, as a camera sees it."""

from typing import Any, NamedTuple

import cv2
import numpy as np

from ..plain.shapes import Floats

FLATTEST = 0.4  # the short axis over the long one
ANY, FLAT = 0.55, 0.25  # the shares of an ellipse that show its shape, and that it is no circle


class Ellipse(NamedTuple):
    centre: Floats
    stretch: Floats  # symmetric, so that angles on the unit circle stay about the image's own

    @property
    def size(self) -> float:
        """The mean radius."""
        return float(self.stretch.trace() / 2)

    def at(self, angles: Any) -> Floats:
        """Points on it, clockwise from the right."""
        return np.asarray(self.centre + np.c_[np.cos(angles), np.sin(angles)] @ self.stretch, "f4")

    def outwards(self, angles: Any) -> Floats:
        normals = np.c_[np.cos(angles), np.sin(angles)] @ np.linalg.inv(self.stretch)
        return np.asarray(normals / np.hypot(*normals.T)[:, None], np.float32)

    def radii(self, points: Any) -> Floats:
        """1 for a point on it, and 0 for its centre."""
        return np.asarray(np.hypot(*((points - self.centre) @ np.linalg.inv(self.stretch)).T))


def fit_ellipse(points: Floats, share: float) -> Ellipse | None:
    """To points that run round about this share of it."""
    if len(points) < 6:
        return None
    circle = _circle(points)
    misfit = np.median(np.abs(circle.radii(points) - 1)) * circle.size
    if share < FLAT or (share < ANY and misfit < 0.4):
        return circle
    centre, axes, degrees = cv2.fitEllipseDirect(np.ascontiguousarray(points, np.float32))
    if not min(axes) > FLATTEST * max(axes):
        return circle
    turn = cv2.getRotationMatrix2D((0, 0), degrees, 1)[:, :2]
    return Ellipse(np.array(centre, "f4"), np.asarray(turn.T @ np.diag(axes) @ turn / 2, "f4"))


def _circle(points: Floats) -> Ellipse:
    middle = points.mean(axis=0)
    offsets = points - middle
    terms = np.c_[2 * offsets, np.ones(len(points))]
    x, y, rest = np.linalg.lstsq(terms, (offsets**2).sum(axis=1), rcond=None)[0]
    radius = np.sqrt(max(rest + x * x + y * y, 1))
    return Ellipse(np.asarray(middle + (x, y), "f4"), np.asarray(radius * np.eye(2), "f4"))
