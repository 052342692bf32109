"""Finds a gate by what is printed on its frame, as learned from one snapshot."""

from collections.abc import Iterable
from typing import Any

import cv2
import numpy as np

from spikelet_shared.errors import SpikeletError

from ...box import Box, Image
from ..found import Gate
from .align import LEAST_SEEN, Aligner, Fit, Pyramid
from .pattern import SQUARE, Array, Pattern, pose_of, project
from .search import Search

__all__ = ["Printed"]

LEAST_PRINT = 5  # grey levels
WHOLE = 0.7  # of every bar is in view


class Printed:
    kind = "printed"

    def __init__(self, pattern: Pattern) -> None:
        self._pattern = pattern
        self._aligner = Aligner(pattern)
        self._search = Search(pattern, self._aligner.strips)

    @classmethod
    def learn(cls, snapshot: Image, corners: Array) -> "Printed":
        """`corners` are the opening's, clockwise from the upper left."""
        finder = cls(Pattern.cut_out(snapshot, np.asarray(corners, np.float32)))
        if finder._aligner.print_contrast().min() < LEAST_PRINT:
            raise SpikeletError(
                "the frame has too little print to be known by: all four bars need a pattern or"
                " lettering; take a sharp snapshot from nearer, or set it up as a plain gate"
            )
        return finder

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> "Printed":
        return cls(Pattern.from_settings(settings))

    def settings(self) -> dict[str, Any]:
        return {"kind": self.kind, **self._pattern.settings()}

    def find(self, image: Image, last: Gate | None = None) -> Gate | None:
        """The gate that `last` was, if it is still in view, and otherwise the nearest."""
        pyramid = Pyramid(image)
        if last and last.corners:
            pose = pose_of(last.corners)
            for poses in ([pose], self._search.near(pyramid, pose)):
                for fit in self._confirmed(pyramid, poses):
                    return self._gate(image, fit)
        fits = list(self._confirmed(pyramid, self._search.anywhere(pyramid)))
        if not fits:
            return None
        largest = max(map(_area, fits))
        nearest = [fit for fit in fits if _area(fit) > 0.7 * largest]
        return self._gate(image, max(nearest, key=lambda fit: fit.detail @ fit.seen))

    def _confirmed(self, pyramid: Pyramid, poses: Iterable[Array]) -> Iterable[Fit]:
        fits = (self._aligner.fit(pyramid, pose) for pose in poses)
        return (fit for fit in fits if fit and _is_gate(fit))

    def _gate(self, image: Image, fit: Fit) -> Gate:
        outer = project(fit.pose, SQUARE * self._pattern.reach).astype(np.float32)
        view = ((SQUARE + 1) / 2 * image.shape[1::-1] - 0.5).astype(np.float32)
        in_view = cv2.intersectConvexConvex(outer, view)[1].reshape(-1, 2) + 0.5
        (left, top), (right, bottom) = (
            np.rint([in_view.min(0), in_view.max(0)]).astype(int).tolist()
        )
        a, b, c, d = ((round(x, 1), round(y, 1)) for x, y in project(fit.pose, SQUARE).tolist())
        box = Box(left, top, right - left, bottom - top)
        return Gate(box, (a, b, c, d), bool(fit.seen.min() >= WHOLE))


def _area(fit: Fit) -> float:
    return cv2.contourArea(project(fit.pose, SQUARE))


def _is_gate(fit: Fit) -> bool:
    compared = fit.seen >= LEAST_SEEN
    if fit.seen.sum() < 1.3:
        return False
    return bool(fit.detail[compared].min() > 0.3 and fit.detail[compared].mean() > 0.55)
