"""Random draws and exponentials that come out the same on every machine.

A system's libm and numpy's distributions may differ in the last bit or between versions. Raw
PCG64 output, IEEE arithmetic and `decimal` do not.
"""

from decimal import Context, Decimal
from zlib import crc32

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .values import Floats

_DECIMAL = Context(prec=25)
LN_2 = 0.6931471805599453


class Draws:
    """A stream named after what it is for, so that editing one part of a spec leaves the rest."""

    def __init__(self, seed: int, purpose: str) -> None:
        self._bits = np.random.PCG64([seed, crc32(purpose.encode())])

    def uniform(self, count: int, low: float = 0.0, high: float = 1.0) -> Floats:
        unit = (self._bits.random_raw(count) >> np.uint64(11)) * 2.0**-53
        return np.asarray(low + (high - low) * unit)

    def normal(self, count: int, mean: float, sd: float) -> Floats:
        """By Marsaglia's polar method."""
        found = np.zeros(0)
        while len(found) < count:
            x, y = self.uniform(2 * (count - len(found) + 8), -1, 1).reshape(-1, 2).T
            squares = x * x + y * y
            x, squares = (one[(squares > 0) & (squares < 1)] for one in (x, squares))
            found = np.concatenate([found, x * np.sqrt(-2 * _log(squares) / squares)])
        return np.asarray(mean + sd * found[:count])

    def successes(self, trials: int, probability: float) -> NDArray[np.int64]:
        """Which of `trials` coin flips succeed, in time proportional to the successes."""
        powers = [1 - probability]  # the chance of 1, 2, 4... failures in a row
        while powers[-1] > 2.0**-53 and 1 << len(powers) <= trials:
            powers.append(powers[-1] * powers[-1])
        batch = min(int(trials * probability) + 64, 1 << 15)
        found, last = [], -1
        while last < trials:
            draws, chance = self.uniform(batch), np.ones(batch)
            failures = np.zeros(batch, np.int64)  # before each success, found from the top bit down
            for power in reversed(powers):
                longer = chance * power
                taken = longer > draws
                chance = np.maximum(longer, chance * ~taken)  # `where`, without its branches
                failures += failures + taken
            found.append(last + np.cumsum(failures + 1))
            last = int(found[-1][-1])
        positions = np.concatenate(found)
        return positions[positions < trials]


def _log(values: Floats) -> Floats:
    """From the series of artanh, of which 17 terms reach a float's last bit."""
    fractions, exponents = np.frexp(values)
    ratios, series = (fractions - 1) / (fractions + 1), np.zeros(len(values))
    for odd in range(33, 0, -2):
        series = series * ratios * ratios + 1 / odd
    return np.asarray(2 * ratios * series + exponents * LN_2)


def decay(dt_ms: float, tau_ms: ArrayLike) -> Floats:
    """The part of a gap that closes in one tick: 1 - exp(-dt / tau)."""
    taus, inverse = np.unique(np.asarray(tau_ms, float), return_inverse=True)
    parts = [
        float(_DECIMAL.subtract(1, _DECIMAL.exp(Decimal(-dt_ms / tau))))
        if tau > dt_ms / 99
        else 1.0
        for tau in taus.tolist()
    ]
    return np.array(parts)[inverse].reshape(np.shape(tau_ms))
