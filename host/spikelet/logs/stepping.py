"""Runs a machine one tick at a time, so that every spike and voltage can be looked at."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.learner import WEIGHTS
from spikelet_firmware.machine import Machine
from spikelet_firmware.memory import ProjectionState
from spikelet_shared.table import LIF, PARAMETERS, Population

Fired = list[tuple[int, list[int]]]  # each population that fired, with its neurons in order
LEAK = [name for name, _, _ in PARAMETERS[LIF]].index("leak")  # its shift comes next


def tick_by_tick(
    machine: Machine,
    after: Callable[[int, Fired], object],
    before: Callable[[int], object] | None = None,
) -> None:
    """From now on `after` hears of every tick, with who fired."""

    def advance(clock: int, _ticks: int, watched: int) -> int:
        if before:
            before(machine.ticks)
        machine.engine.advance(clock, 1, watched)
        spikes = [population.spikes() for population in machine.populations]
        after(machine.ticks, [(i, sorted(some)) for i, some in enumerate(spikes) if len(some)])
        return 1

    machine.hook = advance


def ends(projection: ProjectionState) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each synapse's source and target."""
    if projection.name == WEIGHTS and not len(projection.compiled.targets):  # all to all
        return np.divmod(np.arange(projection.size), projection.target.size)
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
    scale, shares = np.array([projection.compiled.weight_scale]), projection.leak_shares()
    if shares is None:
        return scale
    return np.asarray(scale * np.array(shares)[np.asarray(projection.compiled.targets)])


def leaks(population: Population) -> NDArray[np.float64]:
    """The share of its v that a LIF neuron loses in a tick: one for all, or one each."""
    rates, shifts = population.parameters[LEAK : LEAK + 2]
    return np.asarray(np.asarray(rates) / 2.0 ** np.asarray(shifts))
