"""A spec with every draw made and every synapse listed, still in floats.

The compiler rounds a blueprint to integers, and the float reference runs it as it is.
"""

from dataclasses import dataclass
from typing import cast

import numpy as np

from spikelet_shared import limits
from spikelet_shared.table import DELTA

from ..files.toml_file import TomlFile
from ..models.base import Cells, Channel, Model, Neurons, Wires
from ..models.lif import IntegrateAndFire, Source
from ..spec.connect import connect, synapse_count
from ..spec.parts import Parts
from ..spec.portable import decay


@dataclass
class Blueprint:
    file: TomlFile
    dt_ms: float
    seed: int
    cells: list[Cells]
    wires: list[Wires]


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
        one.delay = max(1, int(one.ticks("delay_ms", one.keys.delay_ms, limits.DELAY_TICKS)))
    for population in cells:
        if isinstance(population.keys, Neurons):
            population.noise = population.keys.noise
            population.values["bias"] = population.drawn("bias")
        population.keys.fill(population)
    for one in wires:
        _fill_wires(one, cells[one.source], cells[one.target])
    return Blueprint(spec.origins, *common, cells, wires)


def _fill_wires(wires: Wires, source: Cells, target: Cells) -> None:
    keys = wires.keys
    if isinstance(target.keys, Source):
        raise wires.error("to", f'"{target.name}" is a source, which takes no synapses')
    try:
        wires.rows = rows = connect(keys.connect, source.size, target.size, wires.draws("connect"))
    except ValueError as error:
        raise wires.error("connect", str(error)) from None
    if isinstance(keys.weight, np.ndarray) and keys.weight.ndim == 2:
        if keys.weight.shape != (source.size, target.size):
            problem = f"a matrix needs {source.size} rows (from) of {target.size} values (to)"
            raise wires.error("weight", problem)
        wires.weights = keys.weight[rows.sources, rows.targets]
    else:
        wires.weights = wires.draw("weight", keys.weight, len(rows.targets))
        if rows.order is not None and len(wires.weights) > 1:
            wires.weights = wires.weights[rows.order]

    synapse = keys.synapse
    wires.ticks("synapse", synapse.tau_ms, limits.TIME_CONSTANT_TICKS)
    part = 1.0 if synapse.kind == DELTA else float(decay(wires.dt_ms, synapse.tau_ms))
    channel = Channel(synapse.kind, part)
    if channel not in target.channels:
        if len(target.channels) == limits.CHANNELS:
            problem = f'"{target.name}" may have {limits.CHANNELS} different synapses at most'
            raise wires.error("synapse", problem)
        target.channels.append(channel)
    wires.channel = target.channels.index(channel)
    wires.origin = source
    target.incoming.append(wires)
    if keys.graded:
        _check_graded(wires, source)
    _fill_plasticity(wires)


def _check_graded(wires: Wires, source: Cells) -> None:
    if not isinstance(source.keys, IntegrateAndFire) or source.keys.v_threshold is not None:
        problem = f'"{source.name}" fires; start from LIF neurons without a v_threshold'
        raise wires.error("graded", problem)
    if wires.delay > 1:
        raise wires.error("delay_ms", "a graded projection always takes one tick; leave this out")
    if wires.keys.stdp:
        raise wires.error("stdp", "a graded projection has no spikes to pair; leave this out")


def _fill_plasticity(wires: Wires) -> None:
    bounds, stdp = wires.keys.bounds, wires.keys.stdp
    if bounds and ((wires.weights < bounds[0]) | (wires.weights > bounds[1])).any():
        raise wires.error("weight", f"must be within the bounds, {bounds[0]:g} to {bounds[1]:g}")
    if not stdp:
        return
    if not bounds:
        raise wires.error("stdp", "needs bounds = [low, high] for the weights")
    window_ms = stdp.window_ms or 5 * max(stdp.tau_plus_ms, stdp.tau_minus_ms)
    wires.window = 1 + int(wires.ticks("stdp", window_ms, limits.STDP_WINDOW_TICKS - 1))
    if stdp.forget_ms:
        wires.forget = max(1, int(wires.ticks("stdp", stdp.forget_ms, limits.FORGET_TICKS)))
