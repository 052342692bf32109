"""Least-squares decoders: Eqs. 3-5 of Wang, Zeng and Xu (2016).

BLAS and LAPACK add in an order that depends on the machine, so this uses neither: sums are of
integers, or taken in order.
"""

import numpy as np
from numpy.typing import NDArray

from ..spec.values import Floats

NOISE = 0.05  # of the highest rate. Decoders that allow for it stay small, and so does ripple.


def solve(counts: NDArray[np.int64], targets: Floats) -> Floats:
    """The d that minimises |counts d - targets|^2 (Eq. 4), with noise on the counts.

    Both have a row for each sample of x. The result has a row for each neuron.
    """
    samples, neurons = counts.shape
    sigma = NOISE * max(1, int(counts.max()))
    by_neuron = np.ascontiguousarray(counts.T)
    gamma = by_neuron @ by_neuron.T + samples * sigma * sigma * np.eye(neurons)
    upsilon = [np.cumsum(by_neuron * target, axis=1)[:, -1] for target in targets.T]
    # Eq. 5 by Gauss-Jordan elimination. Gamma is positive definite, so it needs no pivoting.
    system = np.column_stack([gamma, *upsilon])
    for i in range(neurons):
        row = system[i, i:] / system[i, i]
        system[:, i:] -= system[:, i, None] * row
        system[i, i:] = row
    return system[:, neurons:]


def product(left: Floats, right: Floats) -> Floats:
    """left @ right, added in order."""
    total = np.zeros((len(left), right.shape[1]))
    for column, row in zip(left.T, right, strict=True):
        total += column[:, None] * row
    return total
