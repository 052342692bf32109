"""Rounds floats to the integer formats of `spikelet_shared.fixed`, or says which does not fit."""

from array import array
from math import frexp

import numpy as np
from numpy.typing import ArrayLike

from spikelet_shared.fixed import RATE_MAX, SHIFT_MAX
from spikelet_shared.table import Population

from ..spec.values import Floats
from .part import Part


def nearest(values: ArrayLike) -> Floats:
    return np.floor(np.asarray(values, float) + 0.5)


def packed(values: ArrayLike, code: str = "i") -> "array[int]":
    """As the table stores them: just one, if all are equal."""
    flat = np.ravel(values)
    if len(flat) and (flat == flat[0]).all():
        flat = flat[:1]
    return array(code, flat.astype(code).tobytes())


def spare_bits(value: float, most: float) -> int:
    """The largest n for which value * 2**n <= most."""
    return frexp(most / value)[1] - 1 if value > most * 2.0**-60 else 60


def fitted(part: Part, key: str, values: ArrayLike, scale: float, low: int, high: int) -> Floats:
    steps = nearest(np.asarray(values) * scale)
    if ((steps < low) | (steps > high)).any():
        problem = f"does not fit 31 bits; keep it from {low / scale:.4g} to {high / scale:.4g}"
        raise part.error(key, problem)
    return steps


def rates(part: Part, key: str, parts: ArrayLike, most: int = RATE_MAX) -> tuple[Floats, Floats]:
    """Fractions from 0 to 1 as (rate, shift), each with as many bits as it can have."""
    exact = np.asarray(parts, float)
    shifts = np.minimum(np.frexp(most / np.maximum(exact, 1e-30))[1] - 1, SHIFT_MAX)
    scaled = np.ldexp(exact, shifts)
    if (np.abs(nearest(scaled) - scaled) > 0.03 * scaled).any():
        raise part.error(key, "is too slow for ticks this short; raise dt_ms")
    if (np.abs(nearest(scaled) - scaled) > 0.02 * scaled).any():
        part.doubt(key, "is so slow that it is rounded by over 2%; raise dt_ms")
    return nearest(scaled), shifts.astype(float)


def time_constant_ms(dt_ms: float, part: ArrayLike) -> Floats:
    """The time constant of a decay by `part` each tick."""
    with np.errstate(divide="ignore"):
        return np.asarray(-dt_ms / np.log1p(-np.asarray(part, float)))


def volts(units: Population, steps: ArrayLike) -> Floats:
    return np.asarray(steps, float) / units.voltage_scale + units.voltage_offset
