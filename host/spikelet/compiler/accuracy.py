"""Whether whole steps are fine enough for a population, and what to do where they are not.

A plain decay moves at least one step a tick, so its tail comes early, by about a third of its time
constant in steps. Where that matters beside what the spec gives it to decay, the population keeps
remainders instead. What is too small even for those becomes a doubt, which the user is told.
"""

import numpy as np
from numpy.typing import ArrayLike

from spikelet_shared.fixed import LIMIT
from spikelet_shared.table import DELTA, IZHIKEVICH, LIF, Population

from ..models.base import Cells, Wires
from ..models.lif import HEADROOM, IntegrateAndFire
from ..models.rounding import nearest
from ..spec.values import Floats

TOLERANCE = 0.03  # of an amplitude, for the worst moment of its decay
ROUNDING = 0.02  # of a value as it is stored
FEWEST_STEPS = 0.5 / ROUNDING
SAMPLE = 10_000  # of a projection's weights


def needs_remainders(cells: Cells, units: Population) -> bool:
    spiking = [wires for wires in cells.incoming if not _is_steady(wires)]
    for wires in spiking:
        current = _summed(wires, cells) * units.current_scale
        if 0 < TOLERANCE * current < _tail(cells.channels[wires.channel].decay):
            return True
    if not isinstance(cells.keys, IntegrateAndFire):
        return False
    values, scale = cells.values, units.voltage_scale
    tail = _despite_noise(_tail(values["leak"]), cells.noise * scale, cells.gaussian)
    span = np.minimum(values["v_threshold"] - values["v_reset"], LIMIT / HEADROOM / 2 / scale)
    amplitudes = [
        typical(span) / 3,  # for whatever is injected, which may then err by 1% of the span
        typical(values["v_init"] - values["bias"]),
        4 * typical(np.maximum(values["bias"] - values["v_threshold"], 0)),  # it has no tail
        *(_summed(wires, cells) * _response(wires, cells) for wires in spiking),
    ]
    return any(0 < TOLERANCE * scale * one < tail for one in amplitudes)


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
            cells.doubt(key, f"is rounded by {error:.0%}; {cure(cells)}")
    if 0 < cells.noise * units.current_scale < FEWEST_STEPS:
        cells.doubt("noise", f"spans only a few steps; {cure(cells)}")
    if units.model == IZHIKEVICH:  # u stops once a tick would move it by under half a step
        slowest = values["a"][values["a"] > 0].min(initial=np.inf) * cells.dt_ms
        if (short := 0.5 / slowest / cells.keys.hidden_scale(units)) > 0.5:
            cells.doubt("a", f"is so slow that u stops {short:.2g} short of rest; raise dt_ms")
    for wires in cells.incoming if lif else ():
        steps = _summed(wires, cells, learned=True) * _response(wires, cells) * units.voltage_scale
        if 0 < steps < FEWEST_STEPS and not _is_steady(wires):
            wires.doubt("weight", f"moves v by only {steps:.2g} steps; {cure(cells)}")


def cure(cells: Cells) -> str:
    if isinstance(cells.keys, IntegrateAndFire):
        return f'make it larger, or give "{cells.name}" a smaller input_range, for finer steps'
    return "make it larger"


def relative_error(steps: ArrayLike) -> float:
    """What rounding does to some values, as a share of them all."""
    some = sample(steps)
    return float(np.abs(nearest(some) - some).sum() / (np.abs(some).sum() or 1))


def sample(values: ArrayLike) -> Floats:
    flat = np.ravel(values)
    return np.asarray(flat[:: len(flat) // SAMPLE + 1], float)


def typical(values: ArrayLike) -> float:
    """The middle size of those that are not 0."""
    sizes = sorted(size for size in np.abs(sample(values)).tolist() if size)
    return float(sizes[len(sizes) // 2]) if sizes else 0.0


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
        return kick
    leak = typical(target.values["leak"])
    return kick * channel.gain / (leak + channel.decay - leak * channel.decay)
