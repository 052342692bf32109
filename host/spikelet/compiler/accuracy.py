"""Whether whole steps are fine enough for a population, and what to do where they are not.

A plain decay moves at least one step a tick, so its tail comes early, by about a third of its time
constant in steps. Where that matters beside what the spec gives it to decay, the population keeps
remainders instead. What is too small even for those becomes a doubt, which the user is told.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spikelet_shared.fixed import GRADED_SHIFT, LIMIT
from spikelet_shared.table import DELTA, IZHIKEVICH, LIF, Population

from ..models import ranges
from ..models.base import Cells, Wires
from ..models.lif import IntegrateAndFire, lif_scale
from ..models.rounding import nearest, spare_bits
from ..spec.values import Floats

TOLERANCE = 0.03  # of an amplitude, for the worst moment of its decay
ROUNDING = 0.02  # of a value as it is stored
FEWEST_STEPS = 0.5 / ROUNDING
SENT = 20  # the fewest steps of a v that a graded projection sends
TAIL_AREA = 0.36  # what a plain decay loses of its sum over time, in squared time constants
MANY = 50  # synapses
SAMPLE = 10_000  # of a projection's weights


def needs_remainders(cells: Cells, units: Population) -> bool:
    spiking = [wires for wires in cells.incoming if not _is_steady(wires)]
    varying = [w for w in cells.incoming if (not w.rounds if w.keys.graded else not _is_steady(w))]
    for wires in spiking:
        current = _summed(wires, cells) * units.current_scale
        if 0 < TOLERANCE * current < _tail(cells.channels[wires.channel].decay):
            return True
    for i, channel in enumerate(cells.channels):
        arriving = [(w, channel.gain * units.current_scale) for w in varying if w.channel == i]
        if channel.decay < 1 and _drifts(arriving, cells, channel.decay):
            return True
    if not isinstance(cells.keys, IntegrateAndFire):
        return False
    values, scale = cells.values, units.voltage_scale
    tail = _despite_noise(_tail(values["leak"]), cells.noise * scale, cells.gaussian)
    span = np.minimum(
        values["v_threshold"] - values["v_reset"], LIMIT / ranges.HEADROOM / 2 / scale
    )
    amplitudes = [
        typical(span) / 3,  # for whatever is injected, which may then err by 1% of the span
        typical(values["v_init"] - values["bias"]),
        4 * typical(np.maximum(values["bias"] - values["v_threshold"], 0)),  # it has no tail
        *(_summed(wires, cells) * _response(wires, cells) for wires in spiking),
    ]
    if any(0 < TOLERANCE * scale * one < tail for one in amplitudes):
        return True
    rests = tail > 1 and (values["bias"] <= values["v_threshold"]).any()
    return bool(rests and varying) and _leak_drifts(varying, cells, scale)


def decays(cells: Cells) -> bool:
    """Whether its leak or any of its synapses has remainders to keep."""
    parts = [cells.values.get("leak", 0.0), *(channel.decay for channel in cells.channels)]
    return any(map(_tail, parts))


def doubt_population(cells: Cells, units: Population) -> None:
    values, lif = cells.values, units.model == LIF
    rounded = {"bias": (values["bias"], units.current_scale)}
    if isinstance(cells.keys, IntegrateAndFire):
        rounded |= {key: (values[key], units.voltage_scale) for key in ("v_init", "adaptation")}
    else:
        lif = False
    for key, (written, scale) in rounded.items():
        if (error := relative_error(written * scale)) > ROUNDING:
            key = key if hasattr(cells.keys, key) else "rate_hz"
            cells.doubt(key, f"is rounded by {error:.0%}; {cure(cells, typical(written) * scale)}")
    if 0 < (steps := cells.noise * units.current_scale) < FEWEST_STEPS:
        cells.doubt("noise", f"spans only a few steps; {cure(cells, steps)}")
    if units.model == IZHIKEVICH:  # u stops once a tick would move it by under half a step
        slowest = values["a"][values["a"] > 0].min(initial=np.inf) * cells.dt_ms
        if (short := 0.5 / slowest / cells.keys.hidden_scale(units)) > 0.5:
            cells.doubt("a", f"is so slow that u stops {short:.2g} short of rest; raise dt_ms")
    if lif:
        _doubt_range(cells, units.voltage_scale)


def cure(cells: Cells, steps: float) -> str:
    """For a value of so few steps. It names an input_range or bounds only if they would do."""
    if not isinstance(cells.keys, IntegrateAndFire):
        return "make it larger"
    room = LIMIT / lif_scale(cells) * 2.0 ** min(spare_bits(FEWEST_STEPS, steps), -1)
    if max(ranges.least(cells), ranges.foreseen(cells)) <= room:
        such = f"such as {0.99 * room / cells.gain:.3g}"
        return f'make it larger, or give "{cells.name}" a smaller input_range, {such}'
    if bounds := ranges.narrower_bounds(cells, room):
        return f"make it larger, or {bounds}"
    return f"make it larger, by a factor of {FEWEST_STEPS / steps + 0.5:.0f}"


def _doubt_range(cells: Cells, scale: float) -> None:
    """Of a LIF population: what it leaves with too few steps, and what it cannot hold."""
    steps = float((cells.values["v_threshold"] - cells.values["v_reset"]).min()) * scale
    if steps < FEWEST_STEPS:
        cells.doubt("v_threshold", f"is only {steps:.0f} steps above v_reset; {cure(cells, steps)}")
    if (mean := ranges.foreseen(cells, 1)) * scale > LIMIT:
        problem = f"is less than what its sources give; raise it to {4 * mean / cells.gain:.3g}"
        cells.doubt("input_range", problem)
    if cells.sends and 0 < (sent := ranges.usual_voltage(cells) * scale / 2**GRADED_SHIFT) < SENT:
        problem = f"its usual v is sent as only {sent:.2g} steps"
        cells.doubt("input_range", f"{problem}; {cure(cells, sent)}")
    for wires in (wires for wires in cells.incoming if not _is_steady(wires)):
        if ranges.all_known(cells):  # remainders keep each one's mean, so only their sum matters
            reached = 2 * ranges.filled(cells, cells.incoming, ranges.SPREAD)
        else:
            volley = _summed(wires, cells, learned=True) * _response(wires, cells)
            reached = max(volley, ranges.filled(cells, [wires], 0) if wires.known_rate() else 0)
        if 0 < (steps := reached * scale) < FEWEST_STEPS:
            wires.doubt("weight", f"moves v by only {steps:.2g} steps; {cure(cells, steps)}")


def relative_error(steps: ArrayLike) -> float:
    """What rounding does to some values, as a share of them all."""
    some = sample(steps)
    return float(np.abs(nearest(some) - some).sum() / (np.abs(some).sum() or 1))


def sample(values: ArrayLike) -> Floats:
    flat = np.ravel(values)
    return np.asarray(flat[:: len(flat) // SAMPLE + 1], float)


def samples(wires: Wires, target: Cells, weights: Floats) -> list[Floats]:
    """Of all its weights; and of those onto the slowest neurons, if a leak is folded into them."""
    channel, kick = target.channels[wires.channel], target.kick()
    if channel.kind != DELTA or channel.jumps or not np.ptp(kick):
        return [sample(weights)]
    kicks = wires.each_target(kick)
    return [sample(weights), sample(weights[kicks <= 1.5 * kicks.min(initial=1)])]


def typical(values: ArrayLike) -> float:
    """The middle size of those that are not 0."""
    sizes = np.abs(sample(values))
    sizes = np.sort(sizes[sizes > 0])
    return float(sizes[len(sizes) // 2]) if len(sizes) else 0.0


def _is_steady(wires: Wires) -> bool:
    """Whether it delivers on every tick, as NIR's biases do, and so leaves no tail."""
    source, values = wires.origin, wires.origin.values
    if wires.keys.graded or source.incoming or not isinstance(source.keys, IntegrateAndFire):
        return wires.keys.graded
    return bool(((values["leak"] == 1) & (values["bias"] > values["v_threshold"])).all())


def _tail(decay: float | Floats) -> float:
    """By how many steps the slowest of these plain decays can err."""
    parts = np.ravel(decay)
    slowest = float(parts[parts > 0].min(initial=1))
    return 1 / slowest / 3 + 1 if slowest < 1 else 0.0


def _drifts(arriving: list[tuple[Wires, Any]], cells: Cells, decay: Any) -> bool:
    """Whether a plain decay errs in its mean, under spikes that each add this much per unit of
    weight. It does not if it falls many steps a tick, or varies enough to even its rounding out."""
    inflow = variance = tails = np.zeros(1)  # each is of a tick, in steps
    for wires, gain in arriving:
        size, fan_in = typical(wires.weights) * gain, len(wires.rows.targets) / cells.size
        if wires.keys.graded:
            flow = fan_in * size * ranges.usual_voltage(wires.origin)
            inflow, tails = inflow + flow, tails + flow
            continue
        # A few neurons of unknown rate may well all be silent for long.
        spikes = fan_in * wires.usual_rate()
        spikes *= 1 if wires.known_rate() or wires.activity else min(fan_in / MANY, 1)
        inflow, variance = inflow + spikes * size, variance + spikes * size * size * decay / 2
        tails = tails + spikes * np.minimum(size, TAIL_AREA / decay)  # were each spike alone
    spread = np.sqrt(variance)
    evened = (spread >= 0.35) & (inflow >= 2 + 2 * spread)
    several = any(channel.kind != DELTA for channel in cells.channels)  # whose errors add up
    limit = ROUNDING if several else TOLERANCE
    return bool(np.any((inflow < FEWEST_STEPS) & (tails > limit * inflow) & ~evened))


def _leak_drifts(incoming: list[Wires], cells: Cells, scale: float) -> bool:
    leak = cells.values["leak"]
    gains = [1 if one.jumps else leak * one.gain / one.decay for one in cells.channels]
    return _drifts([(wires, scale * gains[wires.channel]) for wires in incoming], cells, leak)


def _despite_noise(tail: float, noise: float, gaussian: bool) -> float:
    """What is left of a leak's error, once noise of this amplitude in steps has evened it out.

    Gaussian noise does little until its sd is half the time constant in steps, because its draws
    crowd where a plain decay moves too far. Then it does more than uniform noise.
    """
    if noise <= 6 * tail:
        return tail
    if noise > (20 if gaussian else 50) * tail:  # the leak is within TOLERANCE at any amplitude
        return 0.0
    return tail * ((6 * tail / noise) ** 2 if gaussian else 2 * tail / noise)


def _summed(wires: Wires, target: Cells, learned: bool = False) -> float:
    """The I that a projection gives a neuron if all its sources fire."""
    most = float(np.abs(wires.keys.bounds or 0).max())
    weight = (learned and most) or typical(wires.weights) or most
    count = len(wires.rows.targets)
    return weight * max(count / target.size, min(count, 1))


def _response(wires: Wires, target: Cells) -> float:
    """About how far a LIF neuron's v goes for a spike of weight 1."""
    channel, kick = target.channels[wires.channel], typical(target.kick())
    if channel.kind == DELTA:
        return 1.0 if channel.jumps else kick
    leak = typical(target.values["leak"])
    return kick * channel.gain / (leak + channel.decay - leak * channel.decay)
