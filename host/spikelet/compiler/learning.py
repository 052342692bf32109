"""Rounds a projection's learning rule: in whole steps if that is accurate, and else exactly."""

from array import array

import numpy as np

from spikelet_shared import exact_stdp, table
from spikelet_shared.exact_stdp import CHANGE_MAX, ExactStdp
from spikelet_shared.fixed import FINE_BITS, TRACE_MAX, WEIGHT_MAX, WORD

from ..models.base import Wires
from ..models.rounding import nearest, packed, spare_bits
from ..spec import schema
from ..spec.portable import LN_2, decay
from ..spec.values import Floats
from . import accuracy

# Whole steps keep a pairing within 3% at one time constant's distance, within these limits.
FEWEST_STEPS = 48
LONGEST_TAU_TICKS = 200
PAIRINGS = 512  # that an eligibility trace can hold, unless the spec sets its limit


def compile_stdp(wires: Wires, keys: schema.Stdp, weight_scale: float) -> table.Stdp:
    steps = np.array([keys.potentiation, keys.depression]) * weight_scale
    decays = decay(wires.dt_ms, [keys.tau_plus_ms, keys.tau_minus_ms])
    stdp = None
    if not (keys.eligibility_ms or keys.soft_bounds or len(wires.delays) > 1):
        stdp = _in_whole_steps(wires, keys, steps, decays)
    elif keys.whole_steps:
        problem = "whole_steps does not go with eligibility, soft bounds or differing delays"
        raise wires.error("stdp", problem + "; leave it out")
    stdp = stdp or _exact(wires, keys, steps, decays, weight_scale)
    stdp.nearest = int(keys.pairing == "nearest")
    stdp.window, stdp.forget = wires.window, wires.forget
    return stdp


def _in_whole_steps(
    wires: Wires, keys: schema.Stdp, steps: Floats, decays: Floats
) -> table.Stdp | None:
    """None if that would be inaccurate, and was not asked for."""
    stdp = table.Stdp()
    keeps = np.minimum(nearest((1 - decays) * 2**15), 32767)
    stdp.keep_pre_q15, stdp.keep_post_q15 = int(keeps[0]), int(keeps[1])
    # A neuron that fires every tick builds a trace of 1 / decay spikes, and that must fit.
    tallest = 1 if keys.pairing == "nearest" else 2**15 / (2**15 - keeps.max())
    stdp.unit = max(1, int(TRACE_MAX / tallest))
    amounts = steps / stdp.unit
    stdp.shift = min(spare_bits(float(np.abs(amounts).max()), 16384), 29)
    if stdp.shift < 0:
        raise wires.error("stdp", "one pairing is far larger than the bounds; make it smaller")
    rounded = nearest(amounts * 2.0**stdp.shift)
    stdp.potentiation, stdp.depression = (int(x) for x in rounded)
    if keys.whole_steps:
        if 0 < np.abs(steps).max() < 0.5:
            raise wires.error("stdp", "a pairing rounds to nothing; leave out whole_steps")
        return stdp
    small = (np.minimum(np.abs(steps), np.abs(rounded)) < FEWEST_STEPS) & (steps != 0)
    return None if small.any() or decays.min() * LONGEST_TAU_TICKS < 0.99 else stdp


def _exact(
    wires: Wires, keys: schema.Stdp, steps: Floats, decays: Floats, weight_scale: float
) -> ExactStdp:
    stdp, amounts = ExactStdp(), steps * 2**FINE_BITS
    largest, cure = float(np.abs(amounts).max()), "narrow the bounds"
    stdp.loss_pre_q29, stdp.loss_post_q29 = map(int, nearest(decays * 2**exact_stdp.LOSS_BITS))
    stdp.soft = int(keys.soft_bounds)
    if keys.eligibility_ms:
        limit = (keys.eligibility_limit or 0) * weight_scale * 2**FINE_BITS or PAIRINGS * largest
        stdp.gain = min(
            spare_bits(limit, exact_stdp.ELIGIBILITY_MAX), spare_bits(largest, CHANGE_MAX)
        )
        stdp.limit = max(1, int(nearest(limit * 2.0**stdp.gain)))
        half_lives = wires.dt_ms / keys.eligibility_ms / LN_2
        stdp.fade = min(int(nearest(half_lives * 2**exact_stdp.PHASE_BITS)), exact_stdp.FADE_MAX)
        amounts, cure = amounts * 2.0**stdp.gain, "lower eligibility_limit"
    elif largest > CHANGE_MAX:
        raise wires.error("stdp", "one pairing is far larger than the bounds; make it smaller")
    if ((amounts != 0) & (np.abs(amounts) < FEWEST_STEPS)).any():
        wires.doubt("stdp", f"a pairing is too small to keep accurately; make it larger, or {cure}")
    stdp.potentiation, stdp.depression = map(int, nearest(amounts))
    if wires.dopamine:
        most = min(WEIGHT_MAX, WORD // wires.dopamine.size)  # so that all spikes' sum fits
        bits = spare_bits(float(np.abs(wires.amounts).max()), most)
        stdp.dopamine, stdp.exponent = wires.dopamine_index, -bits
        stdp.amounts = packed(nearest(wires.amounts * 2.0**bits), "h")
        if 0 < accuracy.typical(wires.amounts) * largest < accuracy.FEWEST_STEPS:
            problem = "its amount times a pairing is too small to keep accurately"
            wires.doubt("dopamine", f"{problem}; make either larger, or narrow the bounds")
    else:
        stdp.amounts = array("h")
    return stdp
