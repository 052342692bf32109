"""A spec with every draw made and every synapse listed, still in floats.

The compiler rounds a blueprint to integers, and the float reference runs it as it is.
"""

from dataclasses import dataclass
from typing import cast

import numpy as np

from spikelet_shared import limits
from spikelet_shared.convolution import Convolution
from spikelet_shared.table import DELTA, EXPONENTIAL

from ..files.toml_file import TomlFile
from ..models.base import Cells, Channel, Model, Neurons, Wires
from ..models.lif import IntegrateAndFire, Source
from ..models.noise import AMPLITUDE_PER_SD
from ..spec.connect import connect, synapse_count
from ..spec.parts import Parts
from ..spec.portable import decay
from ..spec.values import Floats, Normal


@dataclass
class Blueprint:
    file: TomlFile
    dt_ms: float
    seed: int
    cells: list[Cells]
    wires: list[Wires]
    about: str = ""

    def doubts(self) -> list[str]:
        """Once it has been quantised: each value that is not held accurately, with the cure."""
        return [doubt for part in (*self.cells, *self.wires) for doubt in part.doubts.values()]


def draw_up(spec: Parts) -> Blueprint:
    common = spec.dt_ms, spec.seed
    cells = [
        Cells(name, spec.origins, ("populations", name), *common, cast(Model, keys))
        for name, keys in spec.populations.items()
    ]
    index = {one.name: i for i, one in enumerate(cells)}
    wires = [
        Wires(name, spec.origins, ("projections", i), *common, k, index[k.source], index[k.target])
        for i, (name, k) in enumerate(spec.projections.items())
    ]
    total = 0.0
    for one in wires:
        sizes = cells[one.source].size, cells[one.target].size
        total += max(synapse_count(one.keys.connect, *sizes), sizes[0])
        if total > limits.SYNAPSES:
            problem = f"brings the network to {total:,.0f} synapses; the limit is"
            raise one.error("connect", f"{problem} {limits.SYNAPSES:,}")
    for population in cells:
        if isinstance(population.keys, Neurons):
            _fill_input(population, population.keys.noise)
        population.keys.fill(population)
    for one in wires:
        source = cells[one.source]
        _fill_wires(one, source, cells[one.target])
        if one.keys.graded:
            _check_graded(one, source, source.name in spec.compared | spec.exact)
            source.sends = True
            one.rounds = source.name in spec.analog
        one.activity = spec.activity.get(source.name, 0.0)
        if cells[one.target].name in spec.exact:
            one.remainders = True
        elif spec.compared & {source.name, cells[one.target].name}:
            one.remainders = False  # an agent's circuit counts on whole steps
        _fill_plasticity(one)
        if dopamine := one.keys.dopamine:
            one.dopamine_index = index[dopamine.source]
            one.dopamine = cells[one.dopamine_index]
            one.amounts = one.draw("dopamine", dopamine.amount, one.dopamine.size)
    return Blueprint(spec.origins, *common, cells, wires, spec.about)


def _fill_input(cells: Cells, noise: float | Normal) -> None:
    cells.values["bias"] = cells.drawn("bias")
    if isinstance(noise, Normal):
        cells.values["bias"] = cells.values["bias"] + noise.mean
        cells.gaussian = noise.sd > 0
        noise = noise.sd * AMPLITUDE_PER_SD
    cells.noise = noise


def _each_synapse(wires: Wires, key: str, source: Cells, target: Cells) -> Floats:
    """A key's one value, or one for each synapse in the table's order."""
    value, rows = getattr(wires.keys, key), wires.rows
    if isinstance(value, np.ndarray) and value.ndim >= 2:
        shape = source.size, target.size
        if value.shape[-2:] != shape or value.size != source.size * target.size:
            problem = f"a matrix needs {source.size} rows (from) of {target.size} values (to)"
            cure = "; transpose it" * (value.shape == shape[::-1])
            raise wires.error(key, f"{problem}, not the shape {value.shape}{cure}")
        return np.asarray(value.reshape(shape)[rows.sources, rows.targets])
    drawn = wires.draw(key, value, len(rows.targets))
    return drawn[rows.order] if rows.order is not None and len(drawn) > 1 else drawn


def _fill_wires(wires: Wires, source: Cells, target: Cells) -> None:
    keys = wires.keys
    if isinstance(target.keys, Source):
        raise wires.error("to", f'"{target.name}" is a source, which takes no synapses')
    try:
        wires.rows = rows = connect(keys.connect, source.size, target.size, wires.draws("connect"))
    except ValueError as error:
        raise wires.error("connect", str(error)) from None
    if rows.convolution:
        kernel = _kernel(wires, rows.convolution)
        wires.weights = kernel if len(kernel) == 1 else kernel[rows.taps]
    else:
        wires.weights = _each_synapse(wires, "weight", source, target)
    if len(delays_ms := _each_synapse(wires, "delay_ms", source, target)):
        delays = np.maximum(wires.ticks("delay_ms", delays_ms, limits.DELAY_TICKS), 1)
        wires.delay = int(delays.max())
        wires.delays = delays if delays.min() < wires.delay else delays[:1]

    synapse = keys.synapse
    wires.ticks("synapse", synapse.tau_ms, limits.TIME_CONSTANT_TICKS)
    part = 1.0 if synapse.kind == DELTA else float(decay(wires.dt_ms, synapse.tau_ms))
    channel = Channel(synapse.kind, part, synapse.jumps)
    if keys.bounds and channel == Channel(DELTA, 1.0) and np.ptp(target.kick()):
        # A delta's weights hold their target's leak, which a learning rule would not know of.
        channel = Channel(EXPONENTIAL, 1.0)  # the same current, for one tick
    if channel not in target.channels:
        if len(target.channels) == limits.CHANNELS:
            problem = f'"{target.name}" may have {limits.CHANNELS} different synapses at most'
            raise wires.error("synapse", problem)
        target.channels.append(channel)
    wires.channel = target.channels.index(channel)
    wires.origin = source
    target.incoming.append(wires)


def _kernel(wires: Wires, convolution: Convolution) -> Floats:
    weight, window = wires.keys.weight, wires.keys.connect.window
    if not (window and isinstance(weight, np.ndarray)):
        return wires.draw("weight", weight, convolution.kernel_size())
    try:
        return window.flat_kernel(weight, convolution.target_channels)
    except ValueError as error:
        raise wires.error("weight", str(error)) from None


def _check_graded(wires: Wires, source: Cells, may_fire: bool) -> None:
    keys = source.keys
    if not (isinstance(keys, IntegrateAndFire) and (may_fire or keys.v_threshold is None)):
        problem = f'"{source.name}" fires; start from LIF neurons without a v_threshold'
        raise wires.error("graded", problem)
    if wires.delay > 1:
        raise wires.error("delay_ms", "a graded projection always takes one tick; leave this out")
    if wires.keys.stdp:
        raise wires.error("stdp", "a graded projection has no spikes to pair; leave this out")


def _fill_plasticity(wires: Wires) -> None:
    bounds, stdp = wires.keys.bounds, wires.keys.stdp
    drawn = wires.keys.weight
    if bounds and isinstance(drawn, Normal) and bounds[0] <= drawn.mean <= bounds[1]:
        wires.weights = wires.weights.clip(*bounds)
    if bounds and ((wires.weights < bounds[0]) | (wires.weights > bounds[1])).any():
        raise wires.error("weight", f"must be within the bounds, {bounds[0]:g} to {bounds[1]:g}")
    if wires.keys.dopamine and not (stdp and stdp.eligibility_ms):
        raise wires.error("dopamine", "acts on eligibility; give stdp an eligibility_ms")
    if not stdp:
        return
    if not bounds:
        raise wires.error("stdp", "needs bounds = [low, high] for the weights")
    window_ms = stdp.window_ms or 5 * max(stdp.tau_plus_ms, stdp.tau_minus_ms)
    wires.window = 1 + int(window_ms / wires.dt_ms + 0.5)
    if wires.window > limits.STDP_WINDOW_TICKS:
        most = limits.STDP_WINDOW_TICKS - 1
        raise wires.error(
            "stdp",
            f"window_ms{'' if stdp.window_ms else ', by default 5 times the longer tau,'} comes to "
            f"{wires.window - 1:,} ticks; the limit is {most:,}, so set window_ms = "
            f"{most * wires.dt_ms:g} or less",
        )
    if stdp.eligibility_limit and not stdp.eligibility_ms:
        raise wires.error("stdp", "eligibility_limit needs eligibility_ms")
    if not 0.5 <= (stdp.eligibility_ms or wires.dt_ms) / wires.dt_ms <= limits.ELIGIBILITY_TICKS:
        low, high = 0.5 * wires.dt_ms, limits.ELIGIBILITY_TICKS * wires.dt_ms
        raise wires.error("stdp", f"eligibility_ms must be from {low:g} to {high:,.0f}")
    if stdp.forget_ms:
        wires.forget = max(1, int(wires.ticks("stdp", stdp.forget_ms, limits.FORGET_TICKS)))
