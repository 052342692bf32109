"""Stereo disparity by semi-global block matching, with no range to set up."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from ..box import Image
from .eyes import shrink
from .masks import Mask, opened

Disparity = NDArray[np.float32]  # of the left image, in its own pixels; NaN where unknown

WIDEST_SEARCH = 0.3  # of the width
BLOCK = 5
LEAST_CORRELATION = 0.35  # between a patch's slopes and those of its match
FIT = 0.5  # the same, for its shades
NOISE_VARIANCE = 1.0  # in grey levels squared; keeps flat patches from correlating
# As width and height: the windows that a match is checked in, and the least blanks that count.
SQUARE, LEVEL, UPRIGHT = (11, 11), (25, 3), (3, 25)
LEAST_BLANKS = (9, 9), (21, 2)


class Depths(NamedTuple):
    disparity: Disparity
    blank: Mask  # areas and level strips that both eyes see, and that give no distance
    doubtful: Mask  # where a pole may be, too thin to be matched all along
    rough: Disparity  # from half the size, where a smooth floor matches better


def measure(left: Image, right: Image) -> Depths:
    """Of a grey, rectified pair.

    A pass at half the size finds how near things come. The second searches only that far.
    """
    widest = WIDEST_SEARCH * left.shape[1]
    rough, _ = _match(shrink(left, 0.5), shrink(right, 0.5), widest / 2)
    nearest = 2 * np.nanmax(rough, initial=0)
    disparity, products = _match(left, right, min(1.1 * nearest + 2, widest))
    unknown = np.isnan(disparity)
    # A square window reaches past a thin bar or pole, and gives it the distance of what is behind.
    blank = opened(unknown, LEAST_BLANKS[0]) | opened(~_alike(products, LEVEL), LEAST_BLANKS[1])
    blank &= ~hidden(np.where(blank, np.nan, disparity))
    enlarged = 2 * cv2.resize(rough, left.shape[::-1], interpolation=cv2.INTER_NEAREST)
    doubtful = unknown | ~_alike(products, UPRIGHT)
    return Depths(disparity, blank, doubtful, np.asarray(enlarged, np.float32))


def fits(left: Image, right: Image, disparity: Disparity) -> Mask:
    """Where the pair bears out a disparity that is known already, even on a smooth surface."""
    rows, columns = np.indices(left.shape, np.float32)
    matched = cv2.remap(right, columns - disparity, rows, cv2.INTER_LINEAR)
    matched = np.where(columns < disparity, left, matched)  # beyond the right eye's border
    a, b = (
        cv2.boxFilter(eye, cv2.CV_32F, (3, 1)) - cv2.boxFilter(eye, cv2.CV_32F, (31, 1))
        for eye in (left, matched)
    )
    return _alike([np.asarray(p, np.float32) for p in (a * a, b * b, a * b)], LEVEL, FIT)


def _match(left: Image, right: Image, reach: float) -> tuple[Disparity, list[Disparity]]:
    """The disparity, and the products that `_alike` takes."""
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
        mode=cv2.STEREO_SGBM_MODE_SGBM_3WAY,
    )
    # SGBM is blind in its first `search` columns, so those are made padding.
    padded = [cv2.copyMakeBorder(i, 0, 0, search, 0, cv2.BORDER_REPLICATE) for i in (left, right)]
    disparity_q4 = matcher.compute(padded[0], padded[1])[:, search:]
    disparity = disparity_q4.astype(np.float32) / 16
    rows, columns = np.indices(left.shape, np.float32)
    failed = (disparity < 0) | (disparity > columns)
    # SGBM also fills in where there is only noise, or nothing, to match. A level edge matches at
    # any disparity, so only the slopes along the rows are evidence.
    a, b = (cv2.Sobel(cv2.blur(i, (2, 1)), cv2.CV_32F, 1, 0, ksize=1) for i in (left, right))
    b = cv2.remap(b, columns - disparity, rows, cv2.INTER_LINEAR)
    products = [np.asarray(p, np.float32) for p in (a * a, b * b, np.where(failed, 0, a * b))]
    disparity[failed | ~_alike(products, SQUARE)] = np.nan
    return np.asarray(disparity, np.float32), products


def _alike(
    products: list[Disparity], window: tuple[int, int], least: float = LEAST_CORRELATION
) -> Mask:
    aa, bb, ab = (cv2.blur(product, window) for product in products)
    spread = np.sqrt((aa + NOISE_VARIANCE) * (bb + NOISE_VARIANCE))
    return np.asarray(ab > least * spread)


def hidden(disparity: Disparity) -> Mask:
    """Where the right eye cannot see: behind something nearer, or beyond its border."""
    columns = np.arange(disparity.shape[1], dtype=np.float32)
    known = np.isfinite(disparity)
    last_known = np.maximum.accumulate(np.where(known, columns, 0), axis=1).astype(np.intp)
    behind = np.nan_to_num(np.take_along_axis(disparity, last_known, axis=1))
    landing = np.where(known, columns - disparity, np.inf)  # in the right image
    covered_from = np.minimum.accumulate(landing[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(~known & (columns - behind >= covered_from))
