"""Replays a log one tick at a time, so that every spike and voltage can be looked at."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware import engines
from spikelet_firmware.logs.playback import Playback
from spikelet_firmware.machine import Machine
from spikelet_firmware.memory import ProjectionState
from spikelet_shared import log
from spikelet_shared.table import DELTA, LIF, PARAMETERS, Population

Fired = list[tuple[int, list[int]]]  # each population that fired, with its neurons in order
LEAK = [name for name, _, _ in PARAMETERS[LIF]].index("leak")  # its shift comes next


class Stepper:
    """Hooks into its `machine`, and calls `on_tick` after every tick."""

    def __init__(self, playback: Playback, engine: str | None) -> None:
        self._playback = playback
        self.machine = Machine(playback.table, engines.choose(engine)[1])
        self.machine.hook = self.advance

    def entries(
        self,
        on_tick: Callable[[int, Fired], object],
        progress: Callable[[int], object] | None = None,
    ) -> Iterator[tuple[int, Any, list[int]]]:
        """Each operation with its arguments and its result, once it has been carried out."""
        self._on_tick, playback = on_tick, self._playback
        for operation, arguments, _ in playback.entries:
            yield operation, arguments, playback.apply(self.machine, operation, arguments)
            if progress and operation == log.HASH:
                progress(playback.reader.offset)

    def advance(self, clock: int, _ticks: int, watched: int) -> int:
        self.machine.engine.advance(clock, 1, watched)
        populations = enumerate(self.machine.populations)
        fired = [
            (i, sorted(spikes))
            for i, population in populations
            if len(spikes := population.spikes())
        ]
        self._on_tick(self.machine.ticks, fired)
        return 1


def ends(projection: ProjectionState) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each synapse's source and target."""
    lengths = np.asarray(projection.compiled.row_lengths)
    return np.repeat(np.arange(len(lengths)), lengths), np.array(
        projection.compiled.targets, np.int64
    )


def weights(projection: ProjectionState) -> NDArray[np.float64]:
    """Each synapse's present weight, in the spec's units."""
    steps = np.asarray(projection.weights.view, float)
    if projection.remainders.size:
        steps += np.asarray(projection.remainders.view) / projection.fineness
        steps = steps.clip(projection.weights.low, projection.weights.high)
    return np.broadcast_to(steps / weight_scales(projection), projection.size)


def weight_scales(projection: ProjectionState) -> NDArray[np.float64]:
    """Steps per unit of weight: one for all synapses, or one each where the compiler has folded
    differing leaks into a delta synapse's weights."""
    scale, target = np.array([projection.compiled.weight_scale]), projection.target.compiled
    if (
        target.model == LIF
        and projection.target.channels[projection.compiled.channel].kind == DELTA
    ):
        lost = leaks(target)
        if 0 < lost.min() < lost.max():
            return np.asarray(scale * (lost / lost.max())[np.asarray(projection.compiled.targets)])
    return scale


def leaks(population: Population) -> NDArray[np.float64]:
    """The share of its v that a LIF neuron loses in a tick: one for all, or one each."""
    rates, shifts = population.parameters[LEAK : LEAK + 2]
    return np.asarray(np.asarray(rates) / 2.0 ** np.asarray(shifts))
