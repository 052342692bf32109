"""The vector engine's neuron models. `python.py` has the same steps, one neuron at a time.

A model is made from a `Block`. Its `step` takes I and the delta input, which may be None, and
returns a mask of who fired, or None if nobody did.
"""

from spikelet_shared.fixed import IZH_FLOOR_Q13, IZH_PEAK_Q13, IZH_SAG_Q15, IZH_ZERO_Q13, LIMIT

from .vector_arrays import HALF, MINUS_ONE, ONE, ZERO, count, nearest, np, replace, scalar

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .vector_neurons import Block

_PEAK_Q13, _FLOOR_Q13 = scalar(IZH_PEAK_Q13), scalar(IZH_FLOOR_Q13)
_SAG_Q15, _ZERO_Q13 = scalar(IZH_SAG_Q15), scalar(IZH_ZERO_Q13)
_SHIFT_11 = scalar(1 / (1 << 11))


def approach(gap: "Any", factor: "Any") -> "Any":
    """`fixed.approach`. No step overshoots, so each limit bites only on its own side of zero."""
    step = gap * factor
    step += HALF
    step = np.maximum(np.floor(step), np.minimum(gap, ONE))
    return np.minimum(step, np.maximum(gap, MINUS_ONE))


class Lif:
    """tau dv/dt = I - v, with v measured from rest. A kick is already scaled by the leak."""

    def __init__(self, block: "Block") -> None:
        self.bound = block.bound
        (self.v,) = block.model_variables()
        self.wait = block.variable([group.refractory for group in block.groups])
        leak, _, self.threshold, self.reset, subtract, floor, self.refractory = block.parameters()
        leaky = (leak > 0) * 1.0
        self.factor = leak * block.scale(1) + (1.0 - leaky)  # without a leak, all of I is added
        # None spares the array calls of a feature that no neuron uses.
        self.leaky = None if all(min(g.parameters[0].view) for g in block.groups) else leaky
        self.subtract = subtract if block.any_but(4, 0) else None
        self.floor = floor if block.any_but(5, -LIMIT) else None

    def step(self, current: "Any", kick: "Any") -> "Any":
        before, wait = self.v.now, self.wait.now
        held = np.minimum(wait, ONE)
        self.wait.now = wait - held
        free = ONE - held
        gap = self.bound(current) - (before if self.leaky is None else before * self.leaky)
        change = approach(gap, self.factor)
        if kick is not None:
            change += kick
        change *= free
        v = self.bound(before + change)
        if self.floor is not None:
            v = v + np.maximum(self.floor - v, ZERO) * free
        self.v.now = v
        fired = v >= self.threshold
        if not count(fired):
            return None
        reset = self.reset
        if self.subtract is not None:
            reset = reset + (v - self.threshold) * self.subtract
        fired = fired * (free > ZERO)
        replace(v, fired, reset)
        replace(self.wait.now, fired, self.refractory)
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


MODELS = (Lif, Izhikevich)  # type: tuple[Any, ...]  # by `Population.model`
