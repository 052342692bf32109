"""Hodgkin-Huxley neurons in floats: Eqs. 6 and 7 of Wang, Zeng and Xu (2016).

v is in mV from rest. The rate functions are those of Hodgkin and Huxley (1952).
"""

from math import ceil

import numpy as np
from numpy.typing import NDArray

from ..spec.values import Floats

STEP_MS = 0.02  # of channel time
FLOOR, PEAK = -16.0, 60.0
J_LOW, J_HIGH = -8.0, 60.0
G_SODIUM, G_POTASSIUM, G_LEAK = 120.0, 36.0, 0.3
E_SODIUM, E_POTASSIUM, E_LEAK = 115.0, -12.0, 10.613


def kinetics(v: Floats, step_ms: float = STEP_MS) -> tuple[Floats, Floats]:
    """For n, m and h: where each gate is heading, and the part of the way it goes in a step."""
    v = np.maximum(v, -1000)  # every gate has long been at its end, and exp would overflow
    alpha = np.array([0.1 * _ramp(1 - v / 10), _ramp(2.5 - v / 10), 0.07 * np.exp(-v / 20)])
    beta = np.array([0.125 * np.exp(-v / 80), 4 * np.exp(-v / 18), 1 / (np.exp(3 - v / 10) + 1)])
    return alpha / (alpha + beta), -np.expm1(-step_ms * (alpha + beta))


def _ramp(x: Floats) -> Floats:
    """x / (exp(x) - 1), which is 1 at 0."""
    return np.asarray(np.divide(x, np.expm1(x), out=np.ones_like(x), where=x != 0))


class Membrane:
    """The gates of a population. Each step takes v, and returns the next v and who fired."""

    def __init__(self, size: int, sodium: Floats, potassium: Floats) -> None:
        self.sodium, self.potassium = G_SODIUM * sodium, G_POTASSIUM * potassium
        self.gates = self.rest = kinetics(np.zeros(size))[0]

    def simplified(
        self, v: Floats, current: Floats, free: NDArray[np.bool_]
    ) -> tuple[Floats, NDArray[np.bool_]]:
        """Eq. 7: one Euler step with dt / C = 1. Neurons that are not free stay at rest."""
        conductance, inflow = self._open(v, STEP_MS)
        v = np.maximum(v + np.clip(current, J_LOW, J_HIGH) + inflow - conductance * v, FLOOR)
        fired = free & (v >= PEAK)
        resting = fired | ~free
        self.gates = np.where(resting, self.rest, self.gates)
        return np.where(resting, 0.0, v), fired

    def full(self, v: Floats, current: Floats, dt_ms: float) -> tuple[Floats, NDArray[np.bool_]]:
        """Eq. 6, by exponential Euler in steps of 0.02 ms or less."""
        steps = ceil(dt_ms / STEP_MS)
        fired = np.zeros(len(v), bool)
        for _ in range(steps):
            conductance, inflow = self._open(v, dt_ms / steps)
            gap = (current + inflow) / conductance - v
            before, v = v, v - gap * np.expm1(-conductance * dt_ms / steps)
            fired |= (before < PEAK) & (v >= PEAK)
        return v, fired

    def _open(self, v: Floats, step_ms: float) -> tuple[Floats, Floats]:
        """Move the gates. Returns the whole conductance, and the ionic current at v = 0."""
        heading, part = kinetics(v, step_ms)
        self.gates = self.gates + (heading - self.gates) * part
        n, m, h = self.gates
        sodium, potassium = self.sodium * m**3 * h, self.potassium * n**4
        inflow = sodium * E_SODIUM + potassium * E_POTASSIUM + G_LEAK * E_LEAK
        return sodium + potassium + G_LEAK, inflow
