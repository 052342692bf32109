"""Moves a rough pose until the image's four bars lie on the learned ones, and compares them.

Each bar is sampled as a strip, so neither the background nor the view through the opening counts,
and each has its own brightness and contrast. The steps are inverse compositional Gauss-Newton
steps on the homography, from coarse strips to fine ones.
"""

from typing import NamedTuple

import cv2
import numpy as np

from .pattern import SQUARE, Array, Pattern, project, sides

ACROSS, ALONG = 8, 64  # samples in a strip
INSET = 0.1  # the share of a bar's thickness that is left out at either edge
# How many samples across and along are merged, the most steps, and the least likeness to go on.
STAGES = ((4, 4, 6, 0.3), (2, 2, 8, 0.4), (1, 1, 4, 0.0))
LEAST_SEEN = 0.25  # of a bar, for it to be compared at all


class Fit(NamedTuple):
    pose: Array
    seen: Array  # the share of the upper, right, lower and left bar that is in the image
    likeness: Array  # each bar's correlation with the learned one
    detail: Array  # the same, without what changes slowly along or is constant across the bar


class Pyramid:
    """An image at half, a quarter and so on of its size, each made when it is first needed."""

    def __init__(self, image: Array) -> None:
        self.levels = [image]

    def shrunk(self, times: float) -> tuple[Array, int]:
        """The smallest level that is shrunk at most so many times, and how many times it is."""
        level = int(np.log2(max(times, 1)))
        while len(self.levels) <= level:
            self.levels.append(cv2.pyrDown(self.levels[-1]))
        return self.levels[level], 2**level


def plausible(pose: Array, pattern: Pattern) -> bool:
    """Whether a camera in front of the gate could see it so."""
    depths = SQUARE * pattern.reach @ pose[2, :2] / pose[2, 2] + 1
    if not depths.min() > 0.35:
        return False
    (a, b), (c, d) = (
        pose[:2, :2] / pose[2, 2] - np.outer(pose[:2, 2], pose[2, :2]) / pose[2, 2] ** 2
    )
    a, c = a / pattern.aspect, c / pattern.aspect
    area = a * d - b * c
    return bool(area * pattern.aspect > 8**2 and a * a + b * b + c * c + d * d < 3 * area)


def _merged(strips: Array, across: int, along: int) -> Array:
    """4 bars x samples x channels, with neighbouring samples averaged."""
    size = ALONG // along, 4 * ACROSS // across
    merged = cv2.resize(strips, size, interpolation=cv2.INTER_AREA)
    return merged.reshape(4, size[0] * size[1] // 4, -1)


def _centred(values: Array, weights: Array) -> Array:
    """Each bar as one row, less its mean colour, and zero where it is out of the image."""
    shares = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1)
    centred = (values - shares.transpose(0, 2, 1) @ values) * weights
    return centred.reshape(4, -1)  # type: ignore[no-any-return]


def _lengths(rows: Array) -> Array:
    # One grey level is added, so that a blank bar is not amplified into a pattern.
    return np.sqrt(np.einsum("ij,ij->i", rows, rows) + rows.shape[1])[:, None]  # type: ignore[no-any-return]


def _correlation(a: Array, b: Array, weights: Array) -> Array:
    a, b = _centred(a, weights), _centred(b, weights)
    return np.einsum("ij,ij->i", a / _lengths(a), b / _lengths(b))  # type: ignore[no-any-return]


def _detail(strips: Array) -> Array:
    return _merged(cv2.blur(strips, (3, 1)) - cv2.blur(strips, (11, 1)), 2, 1)


class Aligner:
    def __init__(self, pattern: Pattern) -> None:
        self.pattern = pattern
        x, y = pattern.reach - INSET * np.array(pattern.bars)
        along = np.linspace(-1, 1, ALONG)
        across = np.linspace(INSET, 1 - INSET, ACROSS)[:, None]
        upright, level = 1 + across * pattern.bars[0], 1 + across * pattern.bars[1]
        bars = (x * along, -level), (upright, y * along), (x * along, level), (-upright, y * along)
        points = np.vstack([np.dstack(np.broadcast_arrays(*bar)) for bar in bars])
        self.points = points.astype(np.float32)
        picture, self._pose = pattern.picture()
        self._picture = cv2.GaussianBlur(picture.astype(np.float32), (0, 0), 1)
        self.strips = self._learned(self.points)
        self._stages = [self._stage(across, along) for across, along, _, _ in STAGES]

    def _learned(self, points: Array) -> Array:
        return _sample(self._picture, project(self._pose, points.astype(np.float32)))

    def _stage(self, across: int, along: int) -> tuple[Array, Array]:
        """The learned strips, and their slopes by each of the homography's eight numbers."""
        step = 0.012 + 0.01 * along
        dx, dy = (
            (self._learned(self.points + shift) - self._learned(self.points - shift)) / (2 * step)
            for shift in step * np.eye(2)
        )
        x, y = self.points[..., :1], self.points[..., 1:]
        out = -(dx * x + dy * y)
        slopes = dx * x, dx * y, dx, dy * x, dy * y, dy, out * x, out * y
        merged = np.stack([_merged(slope, across, along) for slope in slopes], axis=1)
        merged -= merged.mean(axis=2, keepdims=True)
        return _merged(self.strips, across, along), merged.reshape(4, 8, -1)

    def print_contrast(self) -> Array:
        """Of each bar, in grey levels. Shading, and the shine along a tube, are not print."""
        return _detail(self.strips).std(axis=1).max(axis=1)  # type: ignore[no-any-return]

    def fit(self, pyramid: Pyramid, pose: Array) -> Fit | None:
        """None as soon as the pose is plainly not a gate's."""
        if not plausible(pose, self.pattern):
            return None
        image, times = pyramid.shrunk(sides(project(pose, SQUARE)).mean() / 40)
        shrink = np.diag([1 / times, 1 / times, 1])
        for (across, along, steps, least), stage in zip(STAGES, self._stages, strict=True):
            for _ in range(steps):
                strips, inside = self._look(image, shrink @ pose)
                weights = np.floor(_merged(inside, across, along) + 0.01)
                step, likeness = _step(_merged(strips, across, along), weights, *stage)
                pose = pose @ np.linalg.inv(np.eye(3) + np.append(step, 0).reshape(3, 3))
                if not plausible(pose, self.pattern):
                    return None
                if np.abs(step).max() < 0.003 * along:
                    break
            if likeness < least:
                return None
        strips, inside = self._look(image, shrink @ pose)
        weights = np.floor(_merged(inside, 2, 1) + 0.01)
        return Fit(
            pose,
            inside.reshape(4, -1).mean(axis=1),
            _correlation(_merged(strips, 2, 1), _merged(self.strips, 2, 1), weights),
            _correlation(_detail(strips), _detail(self.strips), weights),
        )

    def _look(self, image: Array, pose: Array) -> tuple[Array, Array]:
        """The strips, and 1 where they are in the image."""
        pixels = project(pose, self.points)
        inside = cv2.inRange(pixels, (0, 0), (image.shape[1] - 1, image.shape[0] - 1))  # type: ignore[call-overload]
        return _sample(image, pixels).astype(np.float32), (inside > 0).astype(np.float32)


def _sample(image: Array, pixels: Array) -> Array:
    return cv2.remap(image, pixels, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)  # type: ignore[call-overload, no-any-return]


def _step(strips: Array, weights: Array, learned: Array, slopes: Array) -> tuple[Array, float]:
    """The change of pose that best explains the difference, and the bars' mean correlation."""
    seen, learned = _centred(strips, weights), _centred(learned, weights)
    contrast = _lengths(learned)
    seen, learned = seen / _lengths(seen), learned / contrast
    likeness = np.einsum("ij,ij->i", seen, learned)[:, None]
    shares = weights.mean(axis=1)
    if shares.min() < 1:
        slopes = slopes * np.repeat(weights, 3).reshape(4, 1, -1)
    trust = (shares / contrast**2)[:, :, None]
    errors = (seen - likeness * learned) * contrast / np.maximum(likeness, 0.4)
    curvature = (trust * (slopes @ slopes.transpose(0, 2, 1))).sum(axis=0)
    # Damped, so that what the bars in view leave open stays as it was.
    curvature += np.eye(8) * (0.005 * np.trace(curvature) + 1e-3)
    step = np.linalg.solve(curvature, (trust * (slopes @ errors[:, :, None])).sum(axis=0))
    return step.ravel(), float((likeness * shares).sum() / max(shares.sum(), 1))
