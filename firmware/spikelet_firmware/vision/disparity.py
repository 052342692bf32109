"""Stereo disparity by semi-global block matching, with no range to set up."""

import cv2
import numpy as np
from numpy.typing import NDArray

from spikelet_shared.errors import SpikeletError

from .box import Image

Disparity = NDArray[np.float32]  # of the left image, in its own pixels; NaN where unknown

WIDTH = 320  # wider images are scaled down to this
SMALLEST = 32  # pixels a side
WIDEST_SEARCH = 0.3  # of the width
BLOCK = 5
LEAST_CORRELATION = 0.5  # between a patch and its match
NOISE_VARIANCE = 1.0  # in grey levels squared; keeps flat patches from correlating


def measure(left: Image, right: Image) -> Disparity:
    """The disparity of a rectified pair, at most WIDTH wide.

    A pass at half the size finds how near things come. The second searches only that far.
    """
    sizes = [f"{image.shape[1]}x{image.shape[0]}" for image in (left, right)]
    if sizes[0] != sizes[1]:
        raise SpikeletError(
            f"the left image is {sizes[0]} and the right one {sizes[1]}; "
            "a stereo pair must be of one size"
        )
    scale = min(1.0, WIDTH / left.shape[1])
    if min(left.shape[:2]) * scale < SMALLEST:
        raise SpikeletError(
            f"{sizes[0]} is too small or too flat for stereo; use {SMALLEST} pixels a side or more"
        )
    left, right = _grey(left, scale), _grey(right, scale)
    widest = WIDEST_SEARCH * left.shape[1]
    rough = _match(_grey(left, 0.5), _grey(right, 0.5), widest / 2)
    nearest = 2 * np.nanmax(rough, initial=0)
    return _match(left, right, min(1.1 * nearest + 2, widest))


def _grey(image: Image, scale: float) -> Image:
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) if image.ndim == 3 else image
    return np.asarray(cv2.resize(grey, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA))


def _match(left: Image, right: Image, reach: float) -> Disparity:
    search = 16 * int(np.ceil(reach / 16))
    matcher = cv2.StereoSGBM.create(
        numDisparities=search,
        blockSize=BLOCK,
        P1=8 * BLOCK**2,
        P2=32 * BLOCK**2,
        disp12MaxDiff=1,
        uniquenessRatio=10,
        speckleWindowSize=left.size // 1000,
        speckleRange=1,
        mode=cv2.STEREO_SGBM_MODE_HH4,
    )
    # SGBM is blind in its first `search` columns, so those are made padding.
    padded = [cv2.copyMakeBorder(i, 0, 0, search, 0, cv2.BORDER_REPLICATE) for i in (left, right)]
    disparity_q4 = matcher.compute(padded[0], padded[1])[:, search:]
    disparity = disparity_q4.astype(np.float32) / 16
    rows, columns = np.indices(left.shape, np.float32)
    matched = cv2.remap(right, columns - disparity, rows, cv2.INTER_LINEAR)
    # SGBM also fills in where there is only noise, or nothing, to match.
    alike = _correlation(left.astype(np.float32), matched.astype(np.float32)) > LEAST_CORRELATION
    disparity[(disparity < 0) | (disparity > columns) | ~alike] = np.nan
    return np.asarray(disparity, np.float32)


def _correlation(a: NDArray[np.float32], b: NDArray[np.float32]) -> NDArray[np.float32]:
    mean_a, mean_b, aa, bb, ab = (cv2.blur(i, (11, 11)) for i in (a, b, a * a, b * b, a * b))
    spread = (aa - mean_a**2 + NOISE_VARIANCE) * (bb - mean_b**2 + NOISE_VARIANCE)
    return np.asarray((ab - mean_a * mean_b) / np.sqrt(spread), np.float32)
