"""The float reference: the same spec and the same order of events, in float64 and without clamps.

Its noise comes from the runtime's generator, so the two differ by rounding alone.
"""

from collections import deque
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spikelet_shared import prng
from spikelet_shared.errors import SpikeletError
from spikelet_shared.fixed import NOISE_MIDDLE
from spikelet_shared.table import ALPHA, DELTA

from ..compiler import check, load_spec
from ..compiler.blueprint import draw_up
from ..files.text import suggest
from ..models.base import Cells, Flags, State, Wires
from ..spec import Spec
from ..spec.values import Floats


class Reference:
    """Runs a spec in floats. Its methods are those of `Network` of the same names."""

    def __init__(self, net: Spec | str | Path, /, **parameters: float | str) -> None:
        self.blueprint = blueprint = draw_up(check(load_spec(net, **parameters)))
        self.dt_ms = blueprint.dt_ms
        self.ticks = 0
        depth = max((wires.delay for wires in blueprint.wires), default=1)
        self._neurons: dict[str, _Neurons] = {}
        stream = 1
        for cells in blueprint.cells:
            streams = range(stream, stream + (cells.size if cells.noise else 0))
            generators = np.array([prng.start(blueprint.seed, i) for i in streams], np.int64)
            self._neurons[cells.name] = _Neurons(cells, depth, generators)
            stream = streams.stop
        self._synapses = {
            w.name: _Synapses(w, self._neurons[w.keys.source], self._neurons[w.keys.target])
            for w in blueprint.wires
        }

    def inject(self, population: str, value: ArrayLike, neuron: int | None = None) -> None:
        self._population(population).input[slice(None) if neuron is None else neuron] = value

    def run(self, ticks: int) -> None:
        for _ in range(ticks):
            for synapses in self._synapses.values():
                synapses.deliver(self.ticks)
            for neurons in self._neurons.values():
                neurons.update()
            for synapses in self._synapses.values():
                synapses.pair_target_spikes(self.ticks)
            self.ticks += 1

    def fired(self, population: str) -> list[int]:
        """The neurons that fired in the last tick."""
        return list(np.flatnonzero(self._population(population).history[0]).tolist())

    def count(self, population: str) -> list[int]:
        neurons = self._population(population)
        counts, neurons.counts = neurons.counts, np.zeros_like(neurons.counts)
        return list(counts.tolist())

    def voltages(self, population: str) -> list[float]:
        neurons = self._population(population)
        return list((neurons.state.v + neurons.cells.v_rest).tolist())

    def weights(self, projection: str) -> list[float]:
        if projection not in self._synapses:
            raise SpikeletError(
                f'no projection "{projection}"{suggest(projection, self._synapses)}'
            )
        return list(self._synapses[projection].weights.tolist())

    def _population(self, name: str) -> "_Neurons":
        if name not in self._neurons:
            raise SpikeletError(f'no population "{name}"{suggest(name, self._neurons)}')
        return self._neurons[name]


class _Neurons:
    def __init__(self, cells: Cells, depth: int, generators: NDArray[np.int64]) -> None:
        self.cells = cells
        self.generators = generators
        self.input = np.zeros(cells.size)
        self.state = State(self.input + cells.values["v_init"], np.zeros(cells.size))
        self.inlets, self.levels = np.zeros((2, len(cells.channels), cells.size))
        self.history = deque([np.zeros(cells.size, bool)] * depth, depth)  # newest first
        self.counts = np.zeros(cells.size, int)

    def update(self) -> None:
        cells = self.cells
        current, kick = self.input + cells.values["bias"], np.zeros(cells.size)
        if cells.noise:
            draws = self.generators & prng.DRAW_MASK
            self.generators = prng.MULTIPLIER * draws + (self.generators >> prng.DRAW_BITS)
            current += cells.noise * ((self.generators & prng.DRAW_MASK) / NOISE_MIDDLE - 1)
        for channel, inlet, level in zip(cells.channels, self.inlets, self.levels, strict=True):
            if channel.kind == DELTA:
                kick += inlet
            elif channel.kind == ALPHA:
                level += (inlet - level) * channel.decay
                current += level
            else:
                current += inlet
            inlet -= inlet * channel.decay
        fired = cells.keys.step(cells, self.state, current, kick)
        self.history.appendleft(fired)
        self.counts += fired


class _Trace:
    def __init__(self, size: int, tau_ticks: float, window: int, nearest: bool) -> None:
        self.values, self.times = np.zeros((2, size))
        self.tau_ticks, self.window, self.nearest = tau_ticks, window, nearest

    def at(self, tick: int) -> Floats:
        age = tick - self.times
        return np.asarray(self.values * np.exp(-age / self.tau_ticks) * (age < self.window))

    def mark(self, fired: Flags, tick: int) -> None:
        self.values[fired] = 1 if self.nearest else 1 + self.at(tick)[fired]
        self.times[fired] = tick


class _Synapses:
    def __init__(self, wires: Wires, source: _Neurons, target: _Neurons) -> None:
        self.wires, self.source, self.target = wires, source, target
        self.sources, self.targets = wires.rows.sources, wires.rows.targets
        self.first = np.broadcast_to(wires.weights, self.targets.shape)
        self.weights = self.first.copy()
        self.gain = target.cells.channels[wires.channel].gain
        if stdp := wires.keys.stdp:
            rule = wires.window, stdp.pairing == "nearest"
            self.pre = _Trace(source.cells.size, stdp.tau_plus_ms / wires.dt_ms, *rule)
            self.post = _Trace(target.cells.size, stdp.tau_minus_ms / wires.dt_ms, *rule)
            self.paired_at = np.zeros(len(self.targets))

    def deliver(self, tick: int) -> None:
        inlet = self.target.inlets[self.wires.channel]
        if self.wires.keys.graded:
            amounts = self.source.state.v[self.sources] * self.weights * self.gain
            inlet += np.bincount(self.targets, amounts, len(inlet))
            return
        arriving = self.source.history[self.wires.delay - 1]
        if not arriving.any():
            return
        active = arriving[self.sources]
        inlet += np.bincount(self.targets[active], self.weights[active] * self.gain, len(inlet))
        if stdp := self.wires.keys.stdp:
            self._change(active * self.post.at(tick)[self.targets], -stdp.depression, tick)
            self.pre.mark(arriving, tick)

    def pair_target_spikes(self, tick: int) -> None:
        if stdp := self.wires.keys.stdp:
            fired = self.target.history[0]
            traces = fired[self.targets] * self.pre.at(tick)[self.sources]
            self._change(traces, stdp.potentiation, tick)
            self.post.mark(fired, tick)
            if self.wires.forget:
                idle = tick - self.paired_at >= self.wires.forget
                self.weights[idle] = self.first[idle]

    def _change(self, traces: Floats, amount: float, tick: int) -> None:
        assert self.wires.keys.bounds
        self.weights = np.clip(self.weights + traces * amount, *self.wires.keys.bounds)
        self.paired_at[traces > 0] = tick
