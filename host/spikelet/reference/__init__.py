"""The float reference: the same spec and the same order of events, in float64 and without clamps.

Its noise comes from the runtime's generator, so the two differ by rounding alone.
"""

from collections import deque
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikelet_shared import prng
from spikelet_shared.errors import SpikeletError
from spikelet_shared.fixed import NOISE_MIDDLE, QUANTILE_SHIFT
from spikelet_shared.table import ALPHA, DELTA

from ..compiler import check, load_spec
from ..compiler.blueprint import draw_up
from ..files.text import suggest
from ..models.base import Cells, State
from ..models.noise import QUANTILES
from ..spec import Spec
from .synapses import Synapses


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
        self._synapses = {wires.name: Synapses(wires, self._neurons) for wires in blueprint.wires}

    def inject(self, population: str, value: Any, neuron: int | None = None) -> None:
        inputs = self._population(population).input
        try:
            if isinstance(value, dict):
                inputs[list(value)] = list(value.values())
            else:
                inputs[slice(None) if neuron is None else [neuron]] = _flat(value, len(inputs))
        except (IndexError, TypeError, ValueError):
            wanted = f"one number or {len(inputs)}, for its neurons 0 to {len(inputs) - 1}"
            raise SpikeletError(f'population "{population}" takes {wanted}') from None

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

    def weights(
        self, projection: str, source: int | None = None, target: int | None = None
    ) -> list[float]:
        synapses = self._projection(projection)
        rows, chosen = synapses.wires.rows, np.ones(len(synapses.weights), bool)
        for neuron, ends, cells in (
            (source, rows.sources, synapses.source.cells),
            (target, rows.targets, synapses.target.cells),
        ):
            if neuron is not None:
                if neuron not in range(cells.size):
                    problem = f"has neurons 0 to {cells.size - 1}, not {neuron}"
                    raise SpikeletError(f'population "{cells.name}" {problem}')
                chosen &= ends == neuron
        return list(synapses.weights[chosen].tolist())

    def reward(self, value: float, projection: str | None = None) -> None:
        if not np.isfinite(value):
            raise SpikeletError(f"a reward is {value}, not a finite number")
        chosen = self._synapses.values() if projection is None else [self._projection(projection)]
        if not (eligible := [synapses for synapses in chosen if synapses.traces is not None]):
            raise SpikeletError("a reward needs eligibility; give stdp an eligibility_ms")
        for synapses in eligible:
            synapses.reward(value, self.ticks - 1)

    def _projection(self, name: str) -> Synapses:
        if name not in self._synapses:
            raise SpikeletError(f'no projection "{name}"{suggest(name, self._synapses)}')
        return self._synapses[name]

    def _population(self, name: str) -> "_Neurons":
        if name not in self._neurons:
            raise SpikeletError(f'no population "{name}"{suggest(name, self._neurons)}')
        return self._neurons[name]


def _flat(value: Any, size: int) -> Any:
    return np.ravel(value) if np.size(value) == size else value


class _Neurons:
    def __init__(self, cells: Cells, depth: int, generators: NDArray[np.int64]) -> None:
        self.cells = cells
        self.generators = generators
        self.input = np.zeros(cells.size)
        self.state = State(self.input + cells.values["v_init"], np.zeros(cells.size))
        self.inlets, self.levels = np.zeros((2, len(cells.channels), cells.size))
        self.history = deque([np.zeros(cells.size, bool)] * depth, depth)  # newest first
        self.counts = np.zeros(cells.size, int)

    def _draw(self) -> NDArray[np.int64]:
        draws = self.generators & prng.DRAW_MASK
        self.generators = prng.MULTIPLIER * draws + (self.generators >> prng.DRAW_BITS)
        return self.generators & prng.DRAW_MASK

    def update(self) -> None:
        cells = self.cells
        current, kick = self.input + cells.values["bias"], np.zeros(cells.size)
        if cells.gaussian:
            quantiles = [QUANTILES[self._draw() >> QUANTILE_SHIFT] for _ in range(2)]
            current += cells.noise * sum(quantiles) / NOISE_MIDDLE
        elif cells.noise:
            current += cells.noise * (self._draw() / NOISE_MIDDLE - 1)
        for channel, inlet, level in zip(cells.channels, self.inlets, self.levels, strict=True):
            if channel.kind == DELTA:
                kick += inlet / cells.kick() if channel.jumps else inlet
            elif channel.kind == ALPHA:
                level += (inlet - level) * channel.decay
                current += level
            else:
                current += inlet
            inlet -= inlet * channel.decay
        fired = cells.keys.step(cells, self.state, current, kick)
        self.history.appendleft(fired)
        self.counts += fired
