"""Whether a projection may deliver whole steps, or must keep what is left over for the next spike.

A plain synapse adds a whole number of its target's steps, rounded down. That is quickest, but with
many weak synapses the losses add up to much of the input.
"""

import numpy as np

from spikelet_shared.fixed import GRADED_SHIFT, SPIKE, WEIGHT_MAX

from ..models import ranges
from ..models.base import Cells, Wires
from ..models.lif import IntegrateAndFire, lif_scale
from ..models.rounding import nearest
from ..spec.values import Floats
from .accuracy import FEWEST_STEPS, ROUNDING, relative_error, typical

BRISK_HZ = 100
SOON_TICKS = 300
WIDE_BOUNDS = 500  # times a useful weight


def needs_remainders(
    wires: Wires, target: Cells, samples: list[Floats], scale: float, shift: int
) -> bool:
    """With `accuracy.samples` of its weights, its target's steps per unit, and a plain shift."""
    if wires.remainders is not None:
        return wires.remainders
    if wires.keys.graded:
        # Both v and its product are rounded down, and a slow v takes long to become usual.
        leak = wires.origin.values["leak"].min() or 1
        usual = ranges.usual_voltage(wires.origin) * min(SOON_TICKS * leak, 1)
        weakest = min(map(typical, samples)) * scale
        steps = usual * min(weakest, lif_scale(wires.origin) / 2**GRADED_SHIFT)
        return bool(not wires.rounds and 0 < steps < 4 * FEWEST_STEPS)
    fan_in, step = max(len(wires.rows.targets) / target.size, 1), SPIKE / 2.0**shift
    for written in (one * scale for one in samples if len(one)):
        errors = np.floor(nearest(written / step) * step) - written
        # What a neuron loses of its sum, in which the errors of differing weights even out.
        lost = abs(errors.mean()) + errors.std() / np.sqrt(fan_in)
        if lost > ROUNDING * np.abs(written).mean():
            return True
    if not wires.keys.bounds:
        return relative_error(samples[0] * scale) > ROUNDING
    # What it will learn is not known. Its first weights tell, unless they are 0 or far from useful.
    most, useful = float(np.abs(wires.keys.bounds).max()), _useful_weight(wires, target)
    steps = useful * min(scale, WEIGHT_MAX / (most or 1))
    if steps < FEWEST_STEPS and not wires.weights.any():
        return True
    wide = most > WIDE_BOUNDS * useful and steps < 3 * FEWEST_STEPS
    return wide or 0 < most * scale < FEWEST_STEPS


def _useful_weight(wires: Wires, target: Cells) -> float:
    """The one that makes a target fire, or brings its v to 1, if all its sources fire briskly."""
    channel, keys = target.channels[wires.channel], target.keys
    if isinstance(keys, IntegrateAndFire):
        current = (ranges.span(target) or 1) / (1 if keys.model == "lif" else 10)  # within 10 ms
    else:
        current = float(np.max(keys.strong_input(target)))
    gain = 1 / typical(target.kick()) if channel.jumps else channel.gain
    spikes = min(BRISK_HZ * wires.dt_ms / 1000, 1) * max(len(wires.rows.targets) / target.size, 1)
    return current / (spikes * gain / channel.decay)
