"""The vector engine's neuron models. The Python engine has the same steps, one neuron at a time.

A model is made from a `Block`. Its `step` takes I and the delta input, which may be None, and
returns a mask of who fired, or None if nobody did.
"""

from spikelet_shared import hodgkin_huxley as hh
from spikelet_shared.fixed import IZH_FLOOR_Q13, IZH_PEAK_Q13, IZH_SAG_Q15, IZH_ZERO_Q13, LIMIT

from .arrays import (
    HALF,
    ONE,
    ZERO,
    approach,
    as_indices,
    clip,
    count,
    nearest,
    np,
    replace,
    scalar,
    take,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .neurons import Block

_PEAK_Q13, _FLOOR_Q13 = scalar(IZH_PEAK_Q13), scalar(IZH_FLOOR_Q13)
_SAG_Q15, _ZERO_Q13 = scalar(IZH_SAG_Q15), scalar(IZH_ZERO_Q13)
_HH_REST = [scalar(value) for value in (0, hh.REST_N, hh.REST_M, hh.REST_H)]
_SHIFT_11 = scalar(1 / (1 << 11))


class Lif:
    """tau dv/dt = I - v, with v measured from rest. A kick is already scaled by the leak."""

    def __init__(self, block: "Block") -> None:
        self.bound = block.bound
        (self.v,) = block.model_variables()
        self.wait = block.variable([population.refractory for population in block.populations])
        parameters, populations = block.parameters(), block.populations
        leak, _, self.threshold, self.reset, subtract, floor, self.refractory = parameters[:7]
        leaky = (leak > 0) * 1.0
        self.factor = leak * block.scale(1) + (1.0 - leaky)  # without a leak, all of I is added
        # None spares the array calls of a feature that no neuron uses.
        self.leaky = None if all(min(p.parameters[0].view) for p in block.populations) else leaky
        self.subtract = subtract if block.any_but(4, 0) else None
        self.floor = floor if block.any_but(5, -LIMIT) else None
        self.leak = leak * block.scale(1)
        self.carry = (
            block.carry([p.leak_remainder for p in populations], 1) if block.carries else None
        )
        self.rise = block.variable([p.rise for p in populations]) if len(parameters) > 7 else None
        if self.rise:
            self.jump, self.fall = parameters[7], parameters[8] * block.scale(9)
            self.carry_rise = block.carry([p.rise_remainder for p in populations], 9)

    def step(self, current: "Any", kick: "Any") -> "Any":
        before, wait = self.v.now, self.wait.now
        held = np.minimum(wait, ONE)
        self.wait.now = wait - held
        free = ONE - held
        gap = self.bound(current) - (before if self.leaky is None else before * self.leaky)
        if self.carry is None:
            change = approach(gap, self.factor)
        else:
            change = self.carry(gap * free, self.leak)
            if self.leaky is not None:
                change = change * self.leaky - gap * (self.leaky - 1.0)
        if kick is not None:
            change += kick
        change *= free
        v = before + change
        # A leak alone keeps v between itself and I.
        if kick is not None or self.leaky is not None or self.carry is not None:
            v = self.bound(v)
        if self.floor is not None:
            v = v + np.maximum(self.floor - v, ZERO) * free
        self.v.now = v
        threshold, rise = self.threshold, self.rise
        if rise:
            rise.now = clip(rise.now + self.carry_rise(-rise.now, self.fall), 0, LIMIT)
            threshold = rise.now + threshold
        fired = v >= threshold
        if not count(fired):
            return None
        reset = self.reset
        if self.subtract is not None:
            reset = reset + (v - threshold) * self.subtract
        fired = fired * (free > ZERO)
        replace(v, fired, reset)
        replace(self.wait.now, fired, self.refractory)
        if rise:
            rise.now = self.bound(rise.now + fired * self.jump)
        return fired


class Izhikevich:
    """Two half steps of dx/dt = x**2 + I - r - 0.65, then dr/dt = a (b v - r)."""

    def __init__(self, block: "Block") -> None:
        self.bound = block.bound
        self.x, self.r = block.model_variables()
        step, _, a, _, b_q14, self.c, self.d = block.parameters()
        self.half_step = step * block.scale(1)
        self.a = a * block.scale(3)
        self.b = b_q14 * _SHIFT_11

    def step(self, current: "Any", kick: "Any") -> "Any":
        r = self.r.now
        current = self.bound(current if kick is None else current + kick)
        push_q15 = current - np.floor(r * HALF) - _SAG_Q15
        midway = self._half(self.x.now, push_q15)
        self.x.now = x = self._half(midway, push_q15)
        replace(x, midway == _PEAK_Q13, _PEAK_Q13)
        gap_q16 = np.floor((x - _ZERO_Q13) * self.b) - r
        self.r.now = r = r + nearest(gap_q16 * self.a)
        fired = x == _PEAK_Q13
        if not count(fired):
            return None
        replace(x, fired, self.c)
        self.r.now = self.bound(r + fired * self.d)
        return fired

    def _half(self, x: "Any", push_q15: "Any") -> "Any":
        x = x + nearest((np.floor(x * x * _SHIFT_11) + push_q15) * self.half_step)
        return np.minimum(np.maximum(x, _FLOOR_Q13), _PEAK_Q13)


class HodgkinHuxley:
    """The gates move by exponential Euler, and then v by Eq. 7. A spike resets all four."""

    def __init__(self, block: "Block") -> None:
        self.v, self.n, self.m, self.h = block.model_variables()
        self.wait = block.variable([population.refractory for population in block.populations])
        self.sodium_q3, self.potassium_q3, self.refractory = block.parameters()
        self.columns = [
            np.array([float(hh.KINETICS[at]) for at in range(i, len(hh.KINETICS), hh.ROW)])
            for i in range(hh.ROW)
        ]

    def step(self, current: "Any", kick: "Any") -> "Any":
        v, wait = self.v.now, self.wait.now
        held = np.minimum(wait, ONE)
        self.wait.now = wait - held
        free = ONE - held
        rows = as_indices(_shift(v + float(128 - hh.FLOOR_Q8), 8))
        for i, gate in enumerate((self.n, self.m, self.h)):
            gap = take(self.columns[2 * i], rows) - gate.now
            change = nearest(gap * take(self.columns[2 * i + 1], rows) * (1 / (1 << 15)))
            gate.now = gate.now + change * free
        n, m, h = _shift(self.n.now, 2), _shift(self.m.now, 2), _shift(self.h.now, 2)
        n2_q14 = _shift(n * n, 14)
        m3h_q20 = _shift(_shift(m * m, 13) * _shift(m * h, 14), 9)
        flow_q16 = (
            _ionic(self.sodium_q3, m3h_q20, v, hh.E_SODIUM_Q8)
            + _ionic(self.potassium_q3, _shift(n2_q14 * n2_q14, 8), v, hh.E_POTASSIUM_Q8)
            - (v - float(hh.E_LEAK_Q8)) * float(hh.LEAK_Q8)
        )
        j_q8 = clip(current if kick is None else current + kick, hh.J_LOW_Q8, hh.J_HIGH_Q8)
        v = v + (j_q8 + nearest(flow_q16 * (1 / 256))) * free
        self.v.now = np.maximum(v, float(hh.FLOOR_Q8))
        fired = v * free >= float(hh.PEAK_Q8)
        if not count(fired):
            return None
        for i, part in enumerate((self.v, self.n, self.m, self.h)):
            replace(part.now, fired, _HH_REST[i])
        replace(self.wait.now, fired, self.refractory)
        return fired


def _shift(numbers: "Any", bits: int) -> "Any":
    return np.floor(numbers * (1 / (1 << bits)))


def _ionic(conductance_q3: "Any", open_q20: "Any", v: "Any", reversal_q8: int) -> "Any":
    """A float64 holds the whole product, which the other engines form in two halves."""
    return _shift(_shift(open_q20 * conductance_q3, 7) * -(v - float(reversal_q8)), 8)


MODELS = (Lif, Izhikevich, HodgkinHuxley)  # type: tuple[Any, ...]  # by `Population.model`
