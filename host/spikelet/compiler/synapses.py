"""Rounds a projection's weights and learning rule to its target's format."""

from array import array

import numpy as np

from spikelet_shared import table, wiring
from spikelet_shared.fixed import GRADED_MAX, GRADED_SHIFT, LIMIT, SPIKE, WEIGHT_MAX

from ..models.base import Cells, Wires
from ..models.lif import lif_scale
from ..models.rounding import fitted, nearest, packed, spare_bits
from . import accuracy
from .learning import compile_stdp

EXACT_SHIFT = 5  # at this shift, one step of a weight is one step of its target's current


def compile_projection(wires: Wires, target: Cells, units: table.Population) -> table.Projection:
    keys, rows = wires.keys, wires.rows
    projection = table.Projection(wires.name, wires.source, wires.target)
    projection.channel, projection.delay = wires.channel, wires.delay
    projection.graded, projection.rounds = keys.graded, int(wires.rounds)
    if len(wires.delays) > 1:
        projection.delays = array("H", wires.delays.astype(np.uint16).tobytes())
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
    written = strongest if keys.bounds else accuracy.sample(weights)
    if not keys.graded and (error := accuracy.relative_error(written * scale)) > accuracy.ROUNDING:
        wires.doubt(key, f"is rounded by {error:.0%}; {accuracy.cure(target)}")
    elif keys.bounds and not keys.graded and 0 < effect < accuracy.FEWEST_STEPS:
        # However well the bounds round, a learned weight's spike loses up to a step.
        wires.doubt(key, f"lets a spike add only {effect:.0f} steps; {accuracy.cure(target)}")
    # Plastic weights use all 15 bits, so that small changes add up. So do graded ones.
    finest = 29 if keys.bounds or keys.graded else EXACT_SHIFT
    projection.shift = min(spare_bits(strongest * scale / amplitude, WEIGHT_MAX), finest)
    projection.weight_scale = scale = scale / amplitude * 2.0**projection.shift
    projection.weights = packed(nearest(weights * scale), "h")
    if rows.convolution and (kernel := rows.kernel(projection.weights)) is not None:
        projection.rule, projection.convolution = wiring.KERNEL, list(rows.convolution.numbers)
        projection.kernel = array("h", kernel.astype("h").tobytes())
    if keys.bounds:
        low, high = nearest(np.array(keys.bounds) * scale)
        projection.bounds = int(low), int(high)
    if keys.stdp:
        projection.stdp = compile_stdp(wires, keys.stdp, scale)
    return projection
