"""Moves a rough pose until the image's four bars lie on the learned ones, and compares them.

Each bar is sampled as a strip, so neither the background nor the view through the opening counts,
and each has its own brightness and contrast. The steps are inverse compositional Gauss-Newton
steps on the homography, from coarse strips to fine ones.
"""

from typing import NamedTuple

import cv2
import numpy as np

from .patches import Patches
from .pattern import SQUARE, Array, Pattern, project, size, zoom

ACROSS, ALONG = 8, 64  # samples in a strip
INSET = 0.1  # the share of a bar's thickness that is left out at either edge
STAGES = (2, 4), (1, 3)  # how many samples are merged each way, and the most steps
HOPELESS = 0.25  # a correlation from which the steps do not find their way
SETTLED = 0.08  # in gate coordinates: after so small a correction, the steps can take over
LEAST_MIDDLE = 0.25  # correlation
LEAST_SEEN = 0.25  # of a bar, for it to be compared at all


class Fit(NamedTuple):
    pose: Array
    seen: Array  # the share of the upper, right, lower and left bar that is in the image
    detail: Array  # each bar's correlation with the learned one, without shading
    unbroken: bool  # every bar's middle is there too, since its two corners could match alone

    @property
    def weakest(self) -> float:
        return float(self.detail[self.seen >= LEAST_SEEN].min(initial=1))

    @property
    def overall(self) -> float:
        return float(self.detail @ self.seen / max(self.seen.sum(), 1))


class Pyramid:
    """An image at half, a quarter and so on of its size, each made when it is first needed."""

    def __init__(self, image: Array) -> None:
        self.levels = [image]

    def shrunk(self, times: float) -> tuple[Array, Array]:
        """The smallest level that is shrunk at most so many times, and the way back from it."""
        level = int(np.log2(max(min(times, *self.levels[0].shape[:2]), 1)))
        while len(self.levels) <= level:
            rows, columns = (side // 2 for side in self.levels[-1].shape[:2])
            even = self.levels[-1][: 2 * rows, : 2 * columns]
            self.levels.append(cv2.resize(even, (columns, rows), interpolation=cv2.INTER_AREA))
        return self.levels[level], zoom(2**level, 2**level)


def plausible(pose: Array, pattern: Pattern) -> bool:
    """Whether a camera in front of the gate could see it so."""
    (a, b, x), (c, d, y), (p, q, _) = (pose / pose[2, 2]).tolist()
    if not (abs(p) + abs(q)) * (1 + max(pattern.bars)) < 0.65:
        return False  # a corner would be at the lens
    a, b, c, d = (a - x * p) / pattern.aspect, b - x * q, (c - y * p) / pattern.aspect, d - y * q
    area = a * d - b * c  # negative in a mirror image
    return bool(area * pattern.aspect > 8**2 and a * a + b * b + c * c + d * d < 3 * area)


def _merged(strips: Array, across: int, along: int) -> Array:
    """4 bars x samples x channels, with neighbouring samples averaged."""
    shape = ALONG // along, 4 * ACROSS // across
    merged = cv2.resize(strips, shape, interpolation=cv2.INTER_AREA)
    return merged.reshape(4, shape[0] * shape[1] // 4, -1)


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
        along = np.linspace(0, 1, ALONG)[:, None]
        across = np.linspace(INSET, 1 - INSET, ACROSS)[:, None]
        rings = SQUARE + across[:, None] * (pattern.outline - SQUARE)
        (left, top), _, (right, bottom), _ = rings[-1]
        x, y = left + (right - left) * along.T, top + (bottom - top) * along.T
        bars = (
            (x, rings[:, 0, 1:]),
            (rings[:, 2, :1], y),
            (x, rings[:, 2, 1:]),
            (rings[:, 0, :1], y),
        )
        points = np.vstack([np.dstack(np.broadcast_arrays(*bar)) for bar in bars])
        self.points = points.astype(np.float32)
        picture, self._pose = pattern.picture()
        self._picture = cv2.GaussianBlur(picture.astype(np.float32), (0, 0), 1)
        self.strips = self._learned(self.points)
        self._detail = _detail(self.strips)
        # Grey is taken along the colour in which the print varies most.
        axis = np.linalg.eigh(np.cov(self.strips.reshape(-1, 3).T))[1][:, -1]
        self.mix = np.append(axis, -255 * axis[axis < 0].sum())[None] / np.abs(axis).sum()
        self._patches = Patches(pattern, self.mix)
        self._stages = [self._stage(merge) for merge, _ in STAGES]

    def _learned(self, points: Array) -> Array:
        return _sample(self._picture, project(self._pose, points.astype(np.float32)))

    def _stage(self, merge: int) -> tuple[Array, Array]:
        """The learned strips, and their slopes by each of the homography's eight numbers."""
        step = 0.012 + 0.01 * merge
        dx, dy = (
            (self._learned(self.points + shift) - self._learned(self.points - shift)) / (2 * step)
            for shift in step * np.eye(2)
        )
        x, y = self.points[..., :1], self.points[..., 1:]
        out = -(dx * x + dy * y)
        slopes = dx * x, dx * y, dx, dy * x, dy * y, dy, out * x, out * y
        merged = np.stack([_merged(slope, merge, merge) for slope in slopes], axis=1)
        merged -= merged.mean(axis=2, keepdims=True)
        return _merged(self.strips, merge, merge), merged.reshape(4, 8, -1)

    def print_contrast(self) -> Array:
        """Of each bar, in grey levels. Shading, and the shine along a tube, are not print."""
        return self._detail.std(axis=1).max(axis=1)  # type: ignore[no-any-return]

    def fit(self, pyramid: Pyramid, pose: Array, rough: bool = True) -> Fit | None:
        """None as soon as it is plainly no gate. Unless `rough`, the pose must be nearly right."""
        if not plausible(pose, self.pattern):
            return None
        image, back = pyramid.shrunk(size(pose) / 48)
        moved: Array | None = np.linalg.inv(back) @ pose
        if rough and moved is not None:
            moved = self._place(image, moved)
        if moved is None or (moved := self._refine(image, moved)) is None:
            return None
        strips, inside = self._look(image, moved)
        weights = np.floor(_merged(inside, 2, 1) + 0.01)
        detail = _correlation(_detail(strips), self._detail, weights)
        return Fit(back @ moved, inside.reshape(4, -1).mean(axis=1), detail, self._unbroken(strips))

    def _unbroken(self, strips: Array) -> bool:
        seen, learned = _detail(strips), self._detail
        middle = np.broadcast_to(np.abs(np.linspace(-1, 1, ALONG)) < 0.4, (ACROSS // 2, ALONG))
        seen_middle, learned_middle = seen[:, middle.ravel()], learned[:, middle.ravel()]
        alike = _correlation(seen_middle, learned_middle, np.ones_like(seen_middle[..., :1]))
        learned_blank = learned_middle.std(axis=(1, 2)) < 0.25 * learned.std(axis=(1, 2))
        seen_blank = seen_middle.std(axis=(1, 2)) < 0.5 * seen.std(axis=(1, 2))
        return bool(np.where(learned_blank, seen_blank, alike > LEAST_MIDDLE).all())

    def _place(self, image: Array, pose: Array) -> Array | None:
        for _ in range(3):
            corrected = self._patches.corrected(image, pose)
            if corrected is None or not plausible(corrected, self.pattern):
                return None
            change, pose = np.linalg.inv(pose) @ corrected, corrected
            if np.abs(project(change, SQUARE) - SQUARE).max() < SETTLED:
                break
        return pose

    def _refine(self, image: Array, pose: Array) -> Array | None:
        for (merge, steps), stage in zip(STAGES, self._stages, strict=True):
            for _ in range(steps):
                strips, inside = self._look(image, pose)
                weights = np.floor(_merged(inside, merge, merge) + 0.01)
                step, likeness = _step(_merged(strips, merge, merge), weights, *stage)
                pose = pose @ np.linalg.inv(np.eye(3) + np.append(step, 0).reshape(3, 3))
                if likeness < HOPELESS or not plausible(pose, self.pattern):
                    return None
                if np.abs(step).max() < 0.005 * merge:
                    break
        return pose

    def _look(self, image: Array, pose: Array) -> tuple[Array, Array]:
        """The strips, and 1 where they are in the image."""
        pixels = project(pose, self.points)
        inside = cv2.inRange(pixels, (0, 0), (image.shape[1] - 1, image.shape[0] - 1))
        return _sample(image, pixels).astype(np.float32), (inside > 0).astype(np.float32)


def _sample(image: Array, pixels: Array) -> Array:
    return cv2.remap(image, pixels, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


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
