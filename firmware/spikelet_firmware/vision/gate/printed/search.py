"""Rough poses at which a printed gate may be. Most are wrong; `align` sorts them out.

Keypoints find a large, sharp gate however it is turned or cut. Correlation with a thumbnail finds
a small or blurred one, which has no keypoints.
"""

from collections.abc import Iterator

import cv2
import numpy as np

from .align import Pyramid
from .pattern import OPENING, SQUARE, Array, Pattern, project, size, zoom

THUMBNAIL = 24  # pixels across the opening
SIZE_STEP = 1.13
SMALLEST = 1 / 12  # opening, as a share of the image's shorter side
ROLLS = -12, 0, 12  # degrees
WIDTH = 0.9  # a gate is mostly seen a little from the side
GUESSES = 16
QUICK_MATCHES = 120
BANDS, BAND_GUESSES = 7, 2  # of the sizes, when the search is spread over frames


def _contrast(grey: Array) -> Array:
    """Small features, at the same strength in bright and dim places."""
    detail = grey - cv2.GaussianBlur(grey, (0, 0), 1.5)
    detail = cv2.GaussianBlur(detail, (0, 0), 0.6)
    return detail / np.sqrt(cv2.blur(detail * detail, (7, 7)) + 4)  # type: ignore[no-any-return]


class Search:
    def __init__(self, pattern: Pattern, mix: Array) -> None:
        self._pattern = pattern
        picture, pose = pattern.picture()
        # Keypoints match only in the gate's true proportions.
        wider, taller = max(pattern.aspect, 1), max(1 / pattern.aspect, 1)
        picture = cv2.resize(picture, None, fx=wider, fy=taller, interpolation=cv2.INTER_CUBIC)
        self._pose = zoom(wider, taller) @ pose
        self._mix = mix
        self._grey = cv2.transform(picture, self._mix)
        self._frame = np.full_like(self._grey, 255)
        cv2.fillConvexPoly(self._frame, np.rint(project(self._pose, SQUARE)).astype(np.int32), (0,))
        self._sift = cv2.SIFT.create(contrastThreshold=0.03)
        self._keypoints = self._describe(self._grey, self._frame)
        stretch = np.diag([pattern.aspect**0.5, pattern.aspect**-0.5, 1])
        self._thumbnails = [
            self._thumbnail(
                np.vstack([cv2.getRotationMatrix2D((0, 0), roll, THUMBNAIL / 2), (0, 0, 1)])
                @ np.diag([WIDTH, 1, 1])
                @ stretch
            )
            for roll in ROLLS
        ]

    def _thumbnail(self, shape: Array) -> tuple[Array, Array]:
        """The frame's contrast at a pose round the origin, and that pose."""
        half = np.ceil(np.abs(project(shape, self._pattern.outline)).max(axis=0))
        centred = np.array([[1, 0, half[0]], [0, 1, half[1]], [0, 0, 1]])
        warp, extent = (
            centred @ shape @ np.linalg.inv(self._pose),
            (2 * half + 1).astype(int).tolist(),
        )
        smooth = cv2.GaussianBlur(self._grey.astype(np.float32), (0, 0), 1.5)
        grey = cv2.warpPerspective(smooth, warp, extent, borderMode=cv2.BORDER_REPLICATE)
        frame = cv2.warpPerspective(self._frame, warp, extent).astype(np.float32) / 255
        kernel = _contrast(grey) * frame
        kernel -= frame * kernel.sum() / frame.sum()
        return kernel / (np.linalg.norm(kernel) * np.sqrt(frame.sum()) + 1e-6), shape

    def _peaks(
        self, pyramid: Pyramid, times: float, thumbnails: list[tuple[Array, Array]], count: int
    ) -> Iterator[tuple[float, Array]]:
        """The best scores and poses for a gate so many times the size of the thumbnails."""
        image, enlarge = pyramid.shrunk(times / 1.2)
        shrunk = enlarge[0, 0]
        rows, columns = image.shape[:2]
        extent = max(round(columns * shrunk / times), 1), max(round(rows * shrunk / times), 1)
        small = cv2.resize(cv2.transform(image, self._mix), extent, interpolation=cv2.INTER_AREA)
        contrast = _contrast(small.astype(np.float32))
        back = enlarge @ zoom(columns / extent[0], rows / extent[1])
        scores = np.array(
            [cv2.filter2D(contrast, -1, k, borderType=cv2.BORDER_CONSTANT) for k, _ in thumbnails]
        )
        best = scores.max(axis=0)
        for _ in range(count):
            _, score, _, (x, y) = cv2.minMaxLoc(best)
            shape = thumbnails[scores[:, y, x].argmax()][1]
            yield score, back @ np.array([[1, 0, x], [0, 1, y], [0, 0, 1]]) @ shape
            cv2.circle(best, (x, y), 3, (0,), cv2.FILLED)

    def near(self, pyramid: Pyramid, last: Array) -> Iterator[Array]:
        """Where a gate that looks as it did in the previous frame may have moved to."""
        times = size(last) / THUMBNAIL
        x, y = last[:2, 2] / last[2, 2]
        thumbnail = self._thumbnail(np.array([[1, 0, -x], [0, 1, -y], [0, 0, times]]) @ last)
        peaks: list[tuple[float, Array]] = []
        for growth in (0, 1, -1, 2):
            peaks += self._peaks(pyramid, times * SIZE_STEP**growth, [thumbnail], 1)
        for _, pose in sorted(peaks, key=lambda peak: -peak[0])[:2]:
            yield pose

    def by_thumbnails(self, pyramid: Pyramid, least: float, band: int | None) -> Iterator[Array]:
        """For openings of at least so many pixels, in one band of sizes or in all."""
        shorter = min(pyramid.levels[0].shape[:2])
        openings = 0.9 * shorter / SIZE_STEP ** np.arange(30)
        openings = openings[openings > max(SMALLEST * shorter, THUMBNAIL)]
        if band is not None:  # from large to small; a small one costs more
            costs = np.cumsum(openings**-1.4)
            openings = openings[np.ceil(BANDS * (costs / costs[-1:])) == band + 1]
        peaks: list[tuple[float, Array]] = []
        for opening in openings[openings > least].tolist():
            peaks += self._peaks(pyramid, opening / THUMBNAIL, self._thumbnails, 2)
        peaks.sort(key=lambda peak: -peak[0])
        for _, pose in peaks[: GUESSES if band is None else BAND_GUESSES]:
            yield pose

    def _describe(self, grey: Array, mask: Array | None) -> tuple[Array, Array]:
        """Each keypoint's place and its direction times its size, as complex numbers; its look."""
        found, looks = self._sift.detectAndCompute(grey, mask)
        places = [(complex(*k.pt), k.size * np.exp(1j * np.radians(k.angle))) for k in found]
        return np.array(places), looks

    def by_keypoints(self, pyramid: Pyramid, quick: bool = False) -> Iterator[Array]:
        """Each match implies a place, size and roll; those on which others agree are tried.

        A `quick` search halves the image once more, and takes only the best matches.
        """
        image, enlarge = pyramid.shrunk(max(pyramid.levels[0].shape[:2]) / (150 if quick else 300))
        learned, learned_looks = self._keypoints
        seen, looks = self._describe(cv2.transform(image, self._mix), None)
        if min(len(learned), len(seen)) < 3:
            return
        matches = [m for both in cv2.BFMatcher().knnMatch(learned_looks, looks, 2) for m in both]
        if quick:
            matches = sorted(matches, key=lambda match: match.distance)[:QUICK_MATCHES]
        pairs = np.array([(m.queryIdx, m.trainIdx) for m in matches])
        (source, before), (target, after) = learned[pairs[:, 0]].T, seen[pairs[:, 1]].T
        turn = (after / before)[:, None]
        expected = turn * (source - source[:, None])
        off = np.abs(target - target[:, None] - expected)
        agree = (off < 0.3 * np.abs(expected) + 3) & (np.abs(turn.T / turn - 1) < 0.45)
        agree &= np.abs(np.angle(turn)) < np.pi / 3  # print often repeats, turned, on the next bar
        for _ in range(1 if quick else 4):
            group = agree[agree.sum(axis=1).argmax()].copy()
            if group.sum() < 4:
                return
            affine, _ = cv2.estimateAffine2D(
                _points(source[group]), _points(target[group]), ransacReprojThreshold=5
            )
            if affine is not None:
                warp = np.vstack([affine, (0, 0, 1)])
                yield enlarge @ _with_perspective(warp, source, target) @ self._pose
                yield enlarge @ warp @ self._pose
            agree[:, group] = False


def _with_perspective(warp: Array, source: Array, target: Array) -> Array:
    """An affine map fits only a part of a near gate, so this takes in the matches round it."""
    source, target = _points(source), _points(target)
    width = OPENING * np.linalg.norm(warp[:2, :2]) / np.sqrt(2)
    near = np.hypot(*(project(warp, source) - target).T) < 0.25 * width
    if near.sum() < 8:
        return warp
    better, _ = cv2.findHomography(
        source[near], target[near], cv2.RANSAC, 0.02 * width, maxIters=300
    )
    return warp if better is None else better


def _points(places: Array) -> Array:
    return np.column_stack([places.real, places.imag])
