"""Runs a network on a stimulus, with no world."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

from spikelet_firmware.runtime import Network
from spikelet_shared.log import MAX_TICKS

from ..files.stimulus import Stimulus

SpikeSink = Callable[[int, str, list[int]], object]  # tick, population, neurons


def sizes(network: Network) -> dict[str, int]:
    return {population.name: population.size for population in network.machine.populations}


def run_open_loop(
    network: Network,
    ticks: int,
    stimulus: Stimulus,
    sink: SpikeSink | None = None,
    progress: Callable[[int], object] | None = None,
) -> dict[str, Any]:
    populations = network.machine.populations
    spikes = {state.name: 0 for state in populations}
    changes = sorted(stimulus, reverse=True)
    seconds, tick, counted = 0.0, 0, 0
    while tick < ticks:
        if changes and changes[-1] == tick:
            for (population, neuron), value in stimulus[changes.pop()].items():
                network.inject(population, value, neuron)
        step = 1 if sink else min(MAX_TICKS, ticks - tick, *(t - tick for t in changes[-1:]))
        started = perf_counter()
        network.run(step)
        seconds += perf_counter() - started
        for state in populations if sink else ():
            if sink and len(fired := state.spikes()):
                sink(tick, state.name, sorted(fired))
        tick += step
        if tick - counted >= 10 * MAX_TICKS or tick == ticks:  # long before a count is full
            counted = tick
            for name in spikes:
                spikes[name] += sum(network.count(name))
        if progress:
            progress(step)
    return {
        "engine": network.engine,
        "spikes": spikes,
        "state_hash": network.state_hash(),
        "seconds": seconds,
        "clamps": network.clamps(),
    }
