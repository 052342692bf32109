"""Rounds a projection's weights and learning rule to its target's format."""

from array import array

import numpy as np

from spikelet_shared import table, wiring
from spikelet_shared.fixed import CARRIED_SHIFT_MAX, GRADED_SHIFT, LIMIT, SPIKE, WEIGHT_MAX

from ..models.base import Cells, Wires
from ..models.lif import lif_scale
from ..models.rounding import fitted, nearest, packed, spare_bits
from ..spec.values import Floats
from . import accuracy, delivery
from .learning import compile_stdp

EXACT_SHIFT = 5  # at this shift, one step of a weight is one step of its target's current
TOLERANCE = 0.031  # of weights in 15 bits, which holds for those of a thousandth of the strongest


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
    kick, lif = target.kick(), target.keys.CODE == table.LIF
    if channel.jumps:
        scale = units.voltage_scale if lif else scale / float(kick[0])
    elif channel.kind == table.DELTA and lif:
        # A delta goes straight to v, so the leak is folded into its weight.
        scale = units.voltage_scale * float(kick.max())
        if np.ptp(kick):
            weights = weights * wires.each_target(kick / kick.max())

    key = "bounds" if keys.bounds else "weight"
    strongest = float(np.abs(keys.bounds or weights).max(initial=0))
    if keys.graded:
        amplitude = lif_scale(wires.origin) / 2**GRADED_SHIFT  # of v = 1
        fitted(wires, key, strongest, scale / amplitude, 1 - WEIGHT_MAX, WEIGHT_MAX - 1)
    else:
        amplitude = SPIKE
        fitted(wires, key, strongest, scale, -LIMIT, LIMIT)
    # Plastic weights use all 15 bits, so that small changes add up. So do graded ones.
    most = min(spare_bits(strongest * scale / amplitude, WEIGHT_MAX), 29)
    if not keys.graded:
        most = min(most, CARRIED_SHIFT_MAX)
    shift = most if keys.bounds or keys.graded else min(most, EXACT_SHIFT)
    samples = accuracy.samples(wires, target, weights)
    if delivery.needs_remainders(wires, target, samples, scale, shift):
        projection.rounds, shift = table.CARRIED, most
    if strongest and nearest(strongest * scale / amplitude * 2.0**shift) == 0:
        problem = f'rounds to nothing; the smallest step of "{target.name}" is {1 / scale:.3g}'
        raise wires.error(key, problem)
    projection.shift = shift
    projection.weight_scale = scale = scale / amplitude * 2.0**shift
    if shift == most:  # or else whole steps were found fine enough
        _doubt_rounding(wires, target, [one * scale for one in samples])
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


def _doubt_rounding(wires: Wires, target: Cells, samples: list[Floats]) -> None:
    """The samples are in steps of a weight."""
    if (error := max(map(accuracy.relative_error, samples))) <= TOLERANCE:
        return
    problem, steps = f"is rounded by {error:.0%}", samples[0]
    if not wires.keys.bounds:
        cure = "give the weakest their own projection"
        if np.abs(steps).max() < WEIGHT_MAX / 2:  # so the shift is at its limit
            cure = accuracy.cure(target, min(map(accuracy.typical, samples)))
        wires.doubt("weight", f"{problem}; {cure}")
    elif np.abs(steps).max() < WEIGHT_MAX / 500:
        widest = 500 * accuracy.typical(wires.weights)
        wires.doubt("weight", f'{problem}; keep the bounds of "{wires.name}" within ±{widest:.3g}')
