"""Checks that two pictures are a rectified stereo pair, and mends what can be mended."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from spikelet_shared.errors import SpikeletError

from ..box import Image

Points = NDArray[np.float32]  # one row of x and y for each

WIDTH = 320  # wider images are scaled down to this, and the pixels below are theirs
SMALLEST = 32  # pixels a side
FEWEST_MATCHES = 12
ROW_OFFSET = 0.6  # pixels; from here on the eyes are misaligned
LEAST_DISPARITY = 0.4  # pixels; less is as good as none
BEYOND_INFINITY = 0.1  # the share of the matches that may have a disparity below 0 by mistake
EXPOSURE_RATIO = 1.4  # from here on the eyes are unequally exposed

CALIBRATE = "run `spikelet calibrate`"


class Eyes(NamedTuple):
    """Grey pictures, at most WIDTH wide. `left` shows just what the left picture showed."""

    left: Image
    right: Image
    problem: str | None = None
    usable: bool = True  # if not, no distance can be taken from them
    swapped: bool = False  # if so, both were mirrored, which makes a true pair of them


def check_eyes(left: Image, right: Image) -> Eyes:
    scale = _scale(left, right)
    left, right = shrink(left, scale), shrink(right, scale)
    here, there = matches(left, right)
    if len(here) < FEWEST_MATCHES:
        problem = "the two pictures have too little in common; check the lenses and the light"
        return Eyes(left, right, problem, usable=False)
    problems = []

    ratio = _brightness(right, there) / _brightness(left, here)
    right = np.asarray(cv2.convertScaleAbs(right, alpha=1 / ratio), np.uint8)
    if max(ratio, 1 / ratio) >= EXPOSURE_RATIO:
        problems.append(
            f"the right eye is {ratio:.2f} times as bright as the left; give both one exposure"
        )

    drop, agree = _row_offsets(here, there)
    offset = np.percentile(np.abs(np.c_[here, np.ones(len(here))] @ drop)[agree], 75)
    if offset >= ROW_OFFSET / 2:
        to_right = np.eye(2, 3) + [(0, 0, 0), drop]
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        level = cv2.warpAffine(right, to_right, left.shape[::-1], None, flags, cv2.BORDER_REPLICATE)
        right = np.asarray(level, np.uint8)
    if offset >= ROW_OFFSET:
        problems.append(
            f"the eyes are misaligned vertically by {offset / scale:.0f} pixels; {CALIBRATE}"
        )
    elif agree.mean() < 0.5:
        problems.append(f"the eyes are misaligned, as their rows do not match; {CALIBRATE}")

    disparities = (here - there)[agree, 0]
    far, near = np.quantile(disparities, (BEYOND_INFINITY, 1 - BEYOND_INFINITY))
    if max(-far, near) < LEAST_DISPARITY and np.mean(np.abs(disparities) > 1) < 0.03:
        problem = "the eyes are identical, or all is too far away; check that there are two cameras"
        return Eyes(left, right, problem, usable=False)
    swapped = bool(far < -LEAST_DISPARITY and near < LEAST_DISPARITY)
    if swapped:
        problems.append("the eyes are swapped, or far apart horizontally; exchange left and right")
        left, right = (np.ascontiguousarray(eye[:, ::-1]) for eye in (left, right))
    elif far < -LEAST_DISPARITY:
        problems.append(
            f"the eyes are misaligned horizontally by {-far / scale:.0f} pixels or more; "
            + CALIBRATE
        )
        right = np.roll(right, int(np.floor(far)), axis=1)  # the farthest is taken as infinity
    return Eyes(left, right, "; and ".join(problems) or None, swapped=swapped)


def shrink(image: Image, scale: float) -> Image:
    """A smaller copy, in grey."""
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) if image.ndim == 3 else image
    return np.asarray(cv2.resize(grey, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA))


def _scale(left: Image, right: Image) -> float:
    sizes = [f"{image.shape[1]}x{image.shape[0]}" for image in (left, right)]
    if sizes[0] != sizes[1]:
        raise SpikeletError(
            f"the left image is {sizes[0]} and the right one {sizes[1]}; "
            "a stereo pair must be of one size"
        )
    scale = min(1.0, WIDTH / int(left.shape[1]))
    if min(left.shape[:2]) * scale < SMALLEST:
        raise SpikeletError(
            f"{sizes[0]} is too small or too flat for stereo; use {SMALLEST} pixels a side or more"
        )
    return scale


def matches(left: Image, right: Image) -> tuple[Points, Points]:
    """Places that look alike in both, found without assuming which way or how far they moved."""
    none = np.empty((0, 2), np.float32)
    orb = cv2.ORB.create(edgeThreshold=8)
    eyes, places, looks = [], [], []
    for eye in (left, right):
        even = cv2.convertScaleAbs(eye, alpha=110 / max(cv2.mean(eye)[0], 1))
        corners = cv2.goodFeaturesToTrack(cv2.GaussianBlur(even, (3, 3), 0), 300, 0.002, 8)
        upright = [] if corners is None else corners.reshape(-1, 2).tolist()
        points, look = orb.compute(even, [cv2.KeyPoint(x, y, 31, 0) for x, y in upright])
        if len(points) < FEWEST_MATCHES:
            return none, none
        eyes.append(even)
        places.append(np.array([point.pt for point in points], np.float32))
        looks.append(look)
    pairs = cv2.BFMatcher(cv2.NORM_HAMMING).knnMatch(looks[0], looks[1], k=2)
    sure = [(a.queryIdx, a.trainIdx) for a, b in pairs if a.distance < min(0.7 * b.distance, 50)]
    if not sure:
        return none, none
    here, rough = (found[index] for found, index in zip(places, np.array(sure).T))
    # Corners are found to a pixel, and optical flow takes them to a fraction of one.
    flat = [cv2.addWeighted(eye, 1, cv2.blur(eye, (15, 15)), -1, 128) for eye in eyes]
    there, found, _ = cv2.calcOpticalFlowPyrLK(
        flat[0], flat[1], here, rough.copy(), None, None, (11, 11), 0,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )  # fmt: skip
    kept = (found.ravel() > 0) & (np.abs(there - rough).max(axis=1) < 2.5)
    return here[kept], np.asarray(there[kept], np.float32)


def _brightness(eye: Image, points: Points) -> float:
    columns, rows = points.astype(int).T
    return max(float(cv2.blur(eye, (9, 9))[rows, columns].mean()), 1)


def _row_offsets(here: Points, there: Points) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """How much lower the right eye sees (x, y, 1), and which matches agree with that."""
    drops, terms = (there - here)[:, 1], np.c_[here, np.ones(len(here))]
    fit = np.array([0, 0, np.median(drops)])
    for tolerance in (6, 3, 1.5, 1):
        misses = np.abs(terms @ fit - drops)
        agree = misses <= max(tolerance, np.sort(misses)[FEWEST_MATCHES // 2])
        fit = np.linalg.lstsq(terms[agree], drops[agree], rcond=None)[0]
    return fit, agree
