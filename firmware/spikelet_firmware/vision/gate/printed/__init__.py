"""Finds a gate by what is printed on its frame, as learned from one snapshot."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import cv2
import numpy as np

from spikelet_shared.errors import SpikeletError

from ...box import Box, Image
from ..found import Gate
from .align import Aligner, Fit, Pyramid, plausible
from .pattern import SQUARE, Array, Pattern, pixels_in, pose_of, project, size
from .search import BANDS, Search

__all__ = ["PARTS", "Printed"]

PARTS = 1 + BANDS  # of a search that is spread over frames
LEAST_PRINT = 5  # grey levels
MORE = 1.4  # times the print of a strip round the opening, which is then only a margin
WHOLE = 0.7  # of every bar is in view
LEAST_BARS = 1.3  # how much of the four must be in view
NEARER = 1.1  # times the size of a gate that was found already
# Correlations with the learned print.
LEAST_BAR, LEAST_OVERALL = 0.4, 0.58
DOUBTFUL, PROMISING, SURE = 0.45, 0.6, 0.65
SLANTS = [
    np.array([[1, 0, x], [0, 1, y], [x, y, 1]])
    for x, y in ((0.1, 0), (-0.1, 0), (0, 0.1), (0, -0.1))
]


class Printed:
    kind = "printed"

    def __init__(self, pattern: Pattern) -> None:
        self._pattern = pattern
        self._aligner = Aligner(pattern)
        self._search = Search(pattern, self._aligner.mix)

    @classmethod
    def learn(cls, snapshot: Image, corners: Array) -> "Printed":
        """`corners` are the opening's, clockwise from the upper left."""
        finder, *wider = map(cls, Pattern.cut_out(snapshot, np.asarray(corners, np.float32)))
        for other in wider:
            if (
                other._aligner.print_contrast().min()
                > MORE * finder._aligner.print_contrast().min()
            ):
                finder = other
        if finder._aligner.print_contrast().min() < LEAST_PRINT:
            raise SpikeletError(
                "the frame has too little print to be known by: all four bars need a pattern or"
                " lettering; take a sharp snapshot from nearer"
            )
        return finder

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> "Printed":
        return cls(Pattern.from_settings(settings))

    def settings(self) -> dict[str, Any]:
        return {"kind": self.kind, **self._pattern.settings()}

    def picture(self, side_px: int) -> tuple[Image, Box]:
        """The gate from the front, `side_px` wide, and its opening there."""
        outline, aspect = self._pattern.outline, self._pattern.aspect
        opening = 2 * side_px / (outline[2, 0] - outline[0, 0]) * np.array([1, 1 / aspect])
        shape = pixels_in(outline, opening).tolist()
        image = cv2.resize(self._pattern.picture()[0], shape, interpolation=cv2.INTER_CUBIC)
        corner = (-1 - outline[0]) * opening / 2
        return np.asarray(image, np.uint8), Box(*map(round, np.append(corner, opening).tolist()))

    def find(self, image: Image, last: Gate | None = None) -> Gate | None:
        """The gate that `last` was, if it is still in view, and otherwise the nearest."""
        pyramid = Pyramid(image)
        fit = self._track(pyramid, pose_of(last.corners)) if last and last.corners else None
        fit = fit or self._nearest(pyramid)
        return self._gate(image, fit) if fit else None

    def find_part(self, image: Image, last: Gate | None, part: int) -> Gate | None:
        """Only tracks, or else does one of the `PARTS` of the search. The first find near gates."""
        pyramid = Pyramid(image)
        if last and last.corners:
            fit = self._track(pyramid, pose_of(last.corners))
        else:
            fit = self._nearest(pyramid, part)
        return self._gate(image, fit) if fit else None

    def _track(self, pyramid: Pyramid, last: Array) -> Fit | None:
        if not plausible(last, self._pattern):
            return None
        fit = self._aligner.fit(pyramid, last, rough=False)
        if fit and fit.seen.sum() >= LEAST_BARS and fit.weakest > SURE:
            return fit
        poses = chain([last], self._search.near(pyramid, last))
        fits = (self._best(pyramid, pose) for pose in poses)
        return next((fit for fit in fits if fit and _is_gate(fit)), None)

    def _nearest(self, pyramid: Pyramid, part: int | None = None) -> Fit | None:
        nearest, least, doubtful = None, 0.0, 0.0

        def poses() -> Iterator[Array]:
            if part is None:
                yield from self._search.by_keypoints(pyramid)
                yield from self._search.by_thumbnails(pyramid, least, None)
            elif part > 0:
                yield from self._search.by_thumbnails(pyramid, least, part - 1)
            else:
                yield from self._search.by_keypoints(pyramid, quick=True)

        for pose in poses():
            fit = self._best(pyramid, pose) if size(pose) > least else None
            if fit and _is_gate(fit) and size(fit.pose) > least:
                nearest, least = fit, NEARER * size(fit.pose)
            elif fit and fit.overall > DOUBTFUL:
                doubtful = max(doubtful, size(fit.pose))
        # A gate behind what may be a nearer one is not the one to fly at.
        return nearest if doubtful < 1.25 * least else None

    def _best(self, pyramid: Pyramid, pose: Array) -> Fit | None:
        """The best fit at about this pose."""
        best = self._aligner.fit(pyramid, pose)
        for slant in SLANTS:
            # If some bars match and others do not, the guess may have had the wrong perspective.
            if not best or best.weakest > SURE or best.detail.max() < PROMISING:
                break
            other = self._aligner.fit(pyramid, pose @ slant)
            if other and other.overall > best.overall:
                best = other
        return best if best and best.seen.sum() >= LEAST_BARS else None

    def _gate(self, image: Image, fit: Fit) -> Gate:
        outer = project(fit.pose, self._pattern.outline).astype(np.float32)
        view = ((SQUARE + 1) / 2 * image.shape[1::-1] - 0.5).astype(np.float32)
        in_view = cv2.intersectConvexConvex(outer, view)[1].reshape(-1, 2) + 0.5
        (left, top), (right, bottom) = (
            np.rint([in_view.min(0), in_view.max(0)]).astype(int).tolist()
        )
        a, b, c, d = ((round(x, 1), round(y, 1)) for x, y in project(fit.pose, SQUARE).tolist())
        box = Box(left, top, right - left, bottom - top)
        return Gate(box, (a, b, c, d), fit.unbroken and bool(fit.seen.min() >= WHOLE))


def _is_gate(fit: Fit) -> bool:
    return fit.weakest > LEAST_BAR and fit.overall > LEAST_OVERALL
