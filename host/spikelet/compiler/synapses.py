"""Rounds a projection's weights and learning rule to its target's format."""

from array import array

import numpy as np

from spikelet_shared import table
from spikelet_shared.fixed import GRADED_MAX, GRADED_SHIFT, LIMIT, SPIKE, TRACE_MAX, WEIGHT_MAX

from ..models.base import Cells, Wires
from ..models.lif import lif_scale
from ..models.rounding import fitted, nearest, packed, spare_bits
from ..spec import schema
from ..spec.portable import decay

EXACT_SHIFT = 5  # at this shift, one step of a weight is one step of its target's current


def compile_projection(wires: Wires, target: Cells, units: table.Population) -> table.Projection:
    keys, rows = wires.keys, wires.rows
    projection = table.Projection(wires.name, wires.source, wires.target)
    projection.channel, projection.delay = wires.channel, wires.delay
    projection.graded = keys.graded
    projection.rule, projection.offset = rows.rule, rows.offset
    projection.row_lengths = array("H", rows.lengths.astype(np.uint16).tobytes())
    projection.targets = array("H", rows.targets.tobytes())

    channel, weights = target.channels[wires.channel], wires.weights
    scale = units.current_scale * channel.gain
    if channel.kind == table.DELTA and target.keys.CODE == table.LIF:
        # A delta goes straight to v, so the leak is folded into its weight.
        kick = target.kick()
        scale = units.voltage_scale * float(kick.max())
        if kick.min() < kick.max():
            if keys.bounds:
                problem = "plastic delta synapses need a target with a single tau_ms"
                raise wires.error("bounds", problem)
            weights = weights * (kick / kick.max())[rows.targets]

    key = "bounds" if keys.bounds else "weight"
    strongest = float(np.abs(keys.bounds or weights).max(initial=0))
    if keys.graded:
        amplitude = lif_scale(wires.origin) / 2**GRADED_SHIFT  # of v = 1
        fitted(wires, key, strongest, scale / amplitude, 1 - WEIGHT_MAX, WEIGHT_MAX - 1)
        effect = nearest(strongest * scale * GRADED_MAX / amplitude)
    else:
        amplitude = SPIKE
        effect = fitted(wires, key, strongest, scale, -LIMIT, LIMIT)
    if strongest and effect == 0:
        problem = f'rounds to nothing; the smallest step of "{target.name}" is {1 / scale:.3g}'
        raise wires.error(key, problem)
    # Plastic weights use all 15 bits, so that small changes add up. So do graded ones.
    finest = 29 if keys.bounds or keys.graded else EXACT_SHIFT
    projection.shift = min(spare_bits(strongest * scale / amplitude, WEIGHT_MAX), finest)
    projection.weight_scale = scale = scale / amplitude * 2.0**projection.shift
    projection.weights = packed(nearest(weights * scale), "h")
    if keys.bounds:
        low, high = nearest(np.array(keys.bounds) * scale)
        projection.bounds = int(low), int(high)
    if keys.stdp:
        projection.stdp = _stdp(wires, keys.stdp, scale)
    return projection


def _stdp(wires: Wires, keys: schema.Stdp, weight_scale: float) -> table.Stdp:
    stdp = table.Stdp()
    stdp.nearest = int(keys.pairing == "nearest")
    stdp.window, stdp.forget = wires.window, wires.forget
    decays = decay(wires.dt_ms, [keys.tau_plus_ms, keys.tau_minus_ms])
    keeps = np.minimum(nearest((1 - decays) * 2**15), 32767)
    stdp.keep_pre_q15, stdp.keep_post_q15 = int(keeps[0]), int(keeps[1])
    # A neuron that fires every tick builds a trace of 1 / decay spikes, and that must fit.
    tallest = 1 if stdp.nearest else 2**15 / (2**15 - keeps.max())
    stdp.unit = max(1, int(TRACE_MAX / tallest))
    amounts = np.array([keys.potentiation, keys.depression]) * weight_scale / stdp.unit
    stdp.shift = min(spare_bits(float(np.abs(amounts).max()), 16384), 29)
    if stdp.shift < 0:
        raise wires.error("stdp", "one pairing is far larger than the bounds; make it smaller")
    if 0 < np.abs(amounts).max() * stdp.unit < 0.5:
        problem = f"a pairing rounds to nothing; the smallest change is {1 / weight_scale:.3g}"
        raise wires.error("stdp", problem)
    stdp.potentiation, stdp.depression = (int(x) for x in nearest(amounts * 2.0**stdp.shift))
    return stdp
