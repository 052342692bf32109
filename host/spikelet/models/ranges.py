"""The range of a LIF population: the largest |v| and |I| that its 20 bits make room for.

What goes beyond is clamped, and counted. Each bit of range that is spared is one of precision.
"""

import numpy as np

from spikelet_shared.fixed import LIMIT, WORD
from spikelet_shared.table import DELTA

from ..spec.values import Floats
from .base import Cells, Wires

# In units of the span of a neuron's own voltages:
HEADROOM = 32
MOST_HEADROOM = 128  # however strong its synapses could be all together
COARSE_HEADROOM = 4096  # beyond this, there is room for one of its strongest spikes, and not eight

# Without a threshold, in units of its usual input. A graded projection sends 5 bits fewer of v.
USUAL_HEADROOM, SENDING_HEADROOM = 1024, 64
SPREAD = 4  # standard deviations of an input


def reach(cells: Cells) -> float:
    if cells.reach is None:
        # A loop of graded projections comes back here, and finds the range without them.
        cells.reach = _range(cells, _spiking(cells))
        cells.reach = _range(cells, cells.incoming)
    return cells.reach


def least(cells: Cells) -> float:
    """What is left of the range, however small `input_range` is."""
    spikes = (strongest_spike(cells, wires) for wires in _spiking(cells))
    return max(2 * span(cells), _steady(cells), *spikes)


def foreseen(cells: Cells, spread: float = SPREAD) -> float:
    """The range that sources with a rate fill."""
    return filled(cells, [wires for wires in _spiking(cells) if wires.known_rate()], spread, True)


def filled(cells: Cells, incoming: list[Wires], spread: float, resets: bool = False) -> float:
    """The mean of what these projections give a neuron, and this many standard deviations."""
    total = np.zeros(cells.size)
    for wires in incoming:
        channel = cells.channels[wires.channel]
        sent = usual_voltage(wires.origin) if wires.keys.graded else wires.usual_rate()
        mean = sent * wires.totals(cells.size, wires.weights)
        variance = sent ** (1 + wires.keys.graded) * wires.totals(cells.size, wires.weights**2)
        lost: Floats | float = channel.decay
        gain: Floats | float = channel.gain * cells.gain
        if channel.kind == DELTA:  # it adds up in v, until that leaks or fires
            fires = resets & (mean > 0) & np.isfinite(cells.values["v_threshold"])
            lost = np.where(fires | (cells.values["leak"] == 0), 1, cells.values["leak"])
            gain = 1.0 if channel.jumps else cells.kick()
        total += (np.abs(mean) / lost + spread * np.sqrt(variance / lost)) * gain
    return float(total.max())


def usual_voltage(cells: Cells) -> float:
    """How far from rest v is taken to be, where a graded projection sends it."""
    bias = float(np.abs(cells.values["bias"]).max())
    if all_known(cells):
        return bias + foreseen(cells, 0.25)
    return max(bias, reach(cells) / HEADROOM)


def all_known(cells: Cells) -> bool:
    """Whether the spec tells what all its projections will give it."""
    return bool(cells.incoming) and all(map(_is_known, cells.incoming))


def narrower_bounds(cells: Cells, room: float) -> str | None:
    """The cure, if a projection's bounds are what keeps the range from being so small."""
    for wires in _spiking(cells):
        if wires.keys.bounds and (spike := strongest_spike(cells, wires)) > room:
            widest = 0.99 * max(map(abs, wires.keys.bounds)) * room / spike
            if widest >= np.abs(wires.weights).max(initial=0):
                return f'keep the bounds of "{wires.name}" within ±{widest:.3g}'
    return None


def span(cells: Cells) -> float:
    own = np.concatenate([cells.values[k] for k in ("v_threshold", "v_reset", "v_init", "v_floor")])
    return float(max(np.abs(own[np.isfinite(own)]).max(), cells.values["adaptation"].max()))


def strongest_spike(cells: Cells, wires: Wires) -> float:
    """The most that one spike adds to v, or to I."""
    channel, strengths = cells.channels[wires.channel], np.abs(wires.keys.bounds or wires.weights)
    strongest = float(strengths.max(initial=0)) * channel.gain
    if channel.kind != DELTA:
        return strongest * cells.gain
    if channel.jumps:
        return strongest
    strongest *= float(cells.kick().max())
    if 8 * strongest <= MOST_HEADROOM * span(cells):
        return strongest
    # That much would coarsen the steps, but the strongest weights may end on slow neurons.
    return float((strengths * wires.each_target(cells.kick())).max(initial=0))


def _range(cells: Cells, incoming: list[Wires]) -> float:
    if input_range := getattr(cells.keys, "input_range", None):
        return max(float(input_range) * cells.gain, least(cells))
    own, worst = span(cells), _all_at_once(cells, incoming, learned=True)
    single = max((strongest_spike(cells, wires) for wires in _spiking(cells)), default=0)
    needed = max(HEADROOM * own, 4 * _steady(cells), foreseen(cells))
    if np.isfinite(cells.values["v_threshold"]).any():
        spikes = 8 * single
        if spikes > COARSE_HEADROOM * own:
            spikes = min(spikes, max(COARSE_HEADROOM * own, _provable(cells, incoming)))
        return max(needed, min(worst, MOST_HEADROOM * own), spikes)
    room = USUAL_HEADROOM * filled(cells, incoming, SPREAD)
    if cells.sends and all_known(cells):
        room = SENDING_HEADROOM * usual_voltage(cells)
    if 0 < 4 * room < max(worst, 8 * single):  # its usual input would take only a few steps
        unknown = [wires for wires in incoming if not _is_known(wires)]
        return max(
            needed, room, _all_at_once(cells, unknown, learned=False), _provable(cells, incoming)
        )
    return max(needed, worst, 8 * single) or HEADROOM


def _provable(cells: Cells, incoming: list[Wires]) -> float:
    """The least that holds any one spike, and keeps all that can arrive in a tick within a word."""
    single = together = 0.0
    for wires in incoming:
        strongest = strongest_spike(cells, wires)
        single = max(single, 0 if wires.keys.graded else strongest)
        sent = reach(wires.origin) if wires.keys.graded else 1
        together += strongest * sent * float(wires.totals(cells.size, np.ones(1)).max())
    return max(single, together / (WORD // LIMIT // 2))


def _is_known(wires: Wires) -> bool:
    return bool(wires.known_rate() and wires.weights.any())


def _spiking(cells: Cells) -> list[Wires]:
    return [wires for wires in cells.incoming if not wires.keys.graded]


def _steady(cells: Cells) -> float:
    return (float(np.abs(cells.values["bias"]).max()) + cells.noise) * cells.gain


def _all_at_once(cells: Cells, incoming: list[Wires], learned: bool) -> float:
    """The largest I if every source fired on every tick, or sent all of its range."""
    together = np.zeros(cells.size)
    for wires in incoming:
        channel, bounds = cells.channels[wires.channel], wires.keys.bounds
        bounds = bounds if learned or not wires.weights.any() else None
        strengths = np.abs(bounds or wires.weights)
        gain = cells.gain / cells.kick() if channel.jumps else cells.gain
        if wires.keys.graded:
            each = wires.totals(cells.size, strengths.max(keepdims=True) if bounds else strengths)
            together += each * (reach(wires.origin) * channel.gain * gain / channel.decay)
        else:
            strongest = float(strengths.max(initial=0)) * channel.gain
            together += wires.totals(cells.size, np.ones(1)) * strongest * gain / channel.decay
    return float(together.max())
