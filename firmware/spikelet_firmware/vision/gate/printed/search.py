"""Rough poses at which a printed gate may be. Most are wrong; `align` sorts them out.

Keypoints find a large, sharp gate however it is turned or cut. Correlation with a thumbnail finds
a small or blurred one, which has no keypoints.
"""

from collections.abc import Iterator

import cv2
import numpy as np

from .align import Pyramid
from .pattern import SQUARE, Array, Pattern, project, sides, zoom

THUMBNAIL = 24  # pixels across the opening
SIZE_STEP = 1.13
SMALLEST = 1 / 12  # opening, as a share of the image's shorter side
ROLLS = -27, -18, -9, 0, 9, 18, 27  # degrees
WIDTHS = 0.8, 1.0  # a gate that is seen from the side is narrower
GUESSES = 16


def _contrast(grey: Array) -> Array:
    """Small features, at the same strength in bright and dim places."""
    detail = grey - cv2.GaussianBlur(grey, (0, 0), 1.5)
    detail = cv2.GaussianBlur(detail, (0, 0), 0.6)
    return detail / np.sqrt(cv2.blur(detail * detail, (7, 7)) + 4)  # type: ignore[no-any-return]


class Search:
    def __init__(self, pattern: Pattern, strips: Array) -> None:
        self._pattern = pattern
        picture, self._pose = pattern.picture()
        # Grey is taken along the colour in which the print varies most.
        axis = np.linalg.eigh(np.cov(strips.reshape(-1, 3).T))[1][:, -1]
        self._mix = np.append(axis, -255 * axis[axis < 0].sum())[None] / np.abs(axis).sum()
        self._grey = cv2.transform(picture, self._mix)
        self._frame = np.full_like(self._grey, 255)
        cv2.fillConvexPoly(self._frame, np.rint(project(self._pose, SQUARE)).astype(np.int32), (0,))
        self._sift = cv2.SIFT.create(contrastThreshold=0.03)
        self._keypoints = self._describe(self._grey, self._frame)
        size = np.diag([pattern.aspect**0.5, pattern.aspect**-0.5, 1])
        self._thumbnails = [
            self._thumbnail(
                np.vstack([cv2.getRotationMatrix2D((0, 0), roll, THUMBNAIL / 2), (0, 0, 1)])
                @ np.diag([width, 1, 1])
                @ size
            )
            for roll in ROLLS
            for width in WIDTHS
        ]

    def _thumbnail(self, shape: Array) -> tuple[Array, Array]:
        """The frame's contrast at a pose round the origin, and that pose."""
        half = np.ceil(np.abs(project(shape, SQUARE * self._pattern.reach)).max(axis=0))
        centred = np.array([[1, 0, half[0]], [0, 1, half[1]], [0, 0, 1]])
        warp, size = (
            centred @ shape @ np.linalg.inv(self._pose),
            (2 * half + 1).astype(int).tolist(),
        )
        smooth = cv2.GaussianBlur(self._grey.astype(np.float32), (0, 0), 1.5)
        grey = cv2.warpPerspective(smooth, warp, size, borderMode=cv2.BORDER_REPLICATE)
        frame = cv2.warpPerspective(self._frame, warp, size).astype(np.float32) / 255
        kernel = _contrast(grey) * frame
        kernel -= frame * kernel.sum() / frame.sum()
        return kernel / (np.linalg.norm(kernel) * np.sqrt(frame.sum()) + 1e-6), shape

    def _peaks(
        self, pyramid: Pyramid, times: float, thumbnails: list[tuple[Array, Array]], count: int
    ) -> Iterator[tuple[float, Array]]:
        """The best scores and poses for a gate so many times the size of the thumbnails."""
        image, shrunk = pyramid.shrunk(times / 1.5)
        rows, columns = image.shape[:2]
        size = max(round(columns * shrunk / times), 1), max(round(rows * shrunk / times), 1)
        small = cv2.resize(cv2.transform(image, self._mix), size, interpolation=cv2.INTER_AREA)
        contrast = _contrast(small.astype(np.float32))
        back = np.diag([shrunk, shrunk, 1]) @ zoom(columns / size[0], rows / size[1])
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
        times = sides(project(last, SQUARE)).mean() / THUMBNAIL
        x, y = last[:2, 2] / last[2, 2]
        thumbnail = self._thumbnail(np.array([[1, 0, -x], [0, 1, -y], [0, 0, times]]) @ last)
        peaks = []
        for growth in (0, 1, -1, 2):
            peaks += self._peaks(pyramid, times * SIZE_STEP**growth, [thumbnail], 1)
        for _, pose in sorted(peaks, key=lambda peak: -peak[0])[:2]:
            yield pose

    def anywhere(self, pyramid: Pyramid) -> Iterator[Array]:
        yield from self._by_keypoints(pyramid)
        shorter = min(pyramid.levels[0].shape[:2])
        peaks: list[tuple[float, Array]] = []
        size = 1.1 * shorter
        while size > max(SMALLEST * shorter, THUMBNAIL):
            peaks += self._peaks(pyramid, size / THUMBNAIL, self._thumbnails, 3)
            size /= SIZE_STEP
        for _, pose in sorted(peaks, key=lambda peak: -peak[0])[:GUESSES]:
            yield pose

    def _describe(self, grey: Array, mask: Array | None) -> tuple[Array, Array]:
        """Each keypoint's place and its direction times its size, as complex numbers; its look."""
        found, looks = self._sift.detectAndCompute(grey, mask)
        places = [(complex(*k.pt), k.size * np.exp(1j * np.radians(k.angle))) for k in found]
        return np.array(places), looks

    def _by_keypoints(self, pyramid: Pyramid) -> Iterator[Array]:
        """Each match implies a place, size and roll; those on which others agree are tried."""
        image, shrunk = pyramid.shrunk(max(pyramid.levels[0].shape[:2]) / 300)
        learned, learned_looks = self._keypoints
        seen, looks = self._describe(cv2.transform(image, self._mix), None)
        if min(len(learned), len(seen)) < 3:
            return
        matches = cv2.BFMatcher().knnMatch(learned_looks, looks, 2)
        pairs = np.array([(m.queryIdx, m.trainIdx) for both in matches for m in both])
        (source, before), (target, after) = learned[pairs[:, 0]].T, seen[pairs[:, 1]].T
        turn = (after / before)[:, None]
        expected = turn * (source - source[:, None])
        off = np.abs(target - target[:, None] - expected)
        agree = (off < 0.3 * np.abs(expected) + 3) & (np.abs(turn.T / turn - 1) < 0.45)
        agree &= np.abs(np.angle(turn)) < np.pi / 3  # print often repeats, turned, on the next bar
        for _ in range(4):
            group = agree[agree.sum(axis=1).argmax()].copy()
            if group.sum() < 4:
                return
            points = [np.column_stack([p[group].real, p[group].imag]) for p in (source, target)]
            affine, _ = cv2.estimateAffine2D(points[0], points[1], ransacReprojThreshold=5)
            if affine is not None:
                yield np.vstack([affine * shrunk, (0, 0, 1)]) @ self._pose
            agree[:, group] = False
