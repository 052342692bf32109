"""Compares the distances that stereo gives with how fast things spread as the drone flies on."""

import numpy as np

from .eyes import matches
from .lane import Lane
from .obstacles import Survey

FEWEST = 20  # places that are found again
SURE = 4  # standard errors
BIAS = 0.3  # pixels, by which all disparities may be off
STOOD_STILL = 1 / 6  # a lower ratio means that no move was made, as in a dry run


def distance_ratio(before: Survey, after: Survey, forward_m: float, lane: Lane) -> float:
    """How many times too far off stereo puts things; 1 unless the move shows otherwise."""
    if before.problem or after.problem:
        return 1.0
    here, there = matches(before.eyes.left, after.eyes.left)
    height, width = before.disparity.shape
    disparity = before.disparity[here[:, 1].astype(int), here[:, 0].astype(int)]
    known = np.isfinite(disparity)
    if known.sum() < FEWEST:
        return 1.0
    (x, y), d = (there[known] - (width / 2, height / 2)).T, disparity[known]
    # A place spreads by the move over its distance. The other terms are a roll, a turn and a drift.
    spread, one, nil = d / lane.focal / width / lane.baseline_m * forward_m, np.ones_like(d), 0 * d
    terms = np.r_[np.c_[x * spread, -y, one, nil, d, nil], np.c_[y * spread, x, nil, one, nil, d]]
    flow = (there - here)[known].T.ravel()
    weights = even = np.tile(1 / (2 + d), 2)  # or one false match that seems near would decide
    for _ in range(10):
        fit = np.linalg.lstsq(terms * weights[:, None], flow * weights, rcond=None)[0]
        misses = np.abs(terms @ fit - flow) * even
        noise = 1.5 * np.median(misses) + 0.01
        weights = even / np.hypot(1, misses / noise)
    ratio, weighted = float(fit[0]), terms * weights[:, None]
    doubt = SURE * noise / max(np.linalg.norm(_unexplained(weighted)), 1e-6)
    doubt += ratio * BIAS / max(np.average(np.tile(d, 2), weights=weighted[:, 0] ** 2 + 1e-9), BIAS)
    return ratio if ratio > STOOD_STILL and abs(ratio - 1) > doubt + 0.25 * min(ratio, 1) else 1.0


def _unexplained(terms: np.ndarray) -> np.ndarray:
    """What the other columns leave of the first."""
    others = terms[:, 1:]
    return np.asarray(terms[:, 0] - others @ np.linalg.lstsq(others, terms[:, 0], rcond=None)[0])
