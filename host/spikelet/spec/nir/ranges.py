"""How much range an imported layer needs. Each bit that it does not need is a bit of precision."""

from collections.abc import Iterable
from statistics import NormalDist

import numpy as np

from ..values import Floats
from .weights import Weights, totals

SPREAD = 4  # times the root of the sum of the squared weights: more than inputs add up to
ACTIVE = 0.3  # spikes a step
QUANTILES = [NormalDist().inv_cdf((i + 0.5) / 64) for i in range(64)]


def largest(inputs: Iterable[Weights], size: int) -> Floats:
    """Each target's |I| if all its inputs were 1, and all its weights of one sign."""
    return sum((totals(weights, np.abs) for weights in inputs), np.zeros(size))


def likely(spikes: Iterable[Weights], values: Iterable[Weights], top: float, size: int) -> Floats:
    """The |I| that each target will hardly exceed, from spikes and from values up to `top`."""
    magnitude, total, length = _sums(spikes, size)
    from_spikes = np.minimum((magnitude + total) / 2, total + SPREAD * length)
    magnitude, total, length = _sums(values, size)
    return from_spikes + top * np.minimum(magnitude, total + SPREAD * length)


def mean(inputs: Iterable[Weights], size: int) -> Floats:
    """Each target's I, from sources that are this `ACTIVE`."""
    return ACTIVE * sum((totals(weights, np.positive) for weights in inputs), np.zeros(size))


def bursts(inputs: list[Weights], threshold: Floats) -> float:
    """The share of a layer's spikes that would follow another in the same step, as a step's input
    beyond the threshold does. That input is taken as normal."""
    spread = _sums(inputs, len(threshold))[2] * np.sqrt(ACTIVE * (1 - ACTIVE))
    steps = (mean(inputs, len(threshold)) + np.outer(QUANTILES, spread)) / threshold
    return float(np.maximum(steps - 1, 0).sum() / (np.maximum(steps, 0).sum() or 1))


def _sums(inputs: Iterable[Weights], size: int) -> tuple[Floats, Floats, Floats]:
    sums = np.zeros((3, size))
    for weights in inputs:
        sums += [totals(weights, of) for of in (np.abs, np.positive, np.square)]
    return sums[0], np.abs(sums[1]), np.sqrt(sums[2])
