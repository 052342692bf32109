"""What one call of `play` is to feed in and read out, from the arrays and names that it got."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.memory import PopulationState
from spikelet_shared.errors import SpikeletError

from .arguments import numbers, whole, wrong
from .checked import CheckedNetwork

OUTPUT_BYTES = 4 << 30
Names = str | Iterable[str]


@dataclass(slots=True)
class Feed:
    population: PopulationState
    values: NDArray[Any]  # (samples, or 1 for all; rows; neurons), contiguous
    steady: bool  # its one row holds throughout
    batched: bool
    before: NDArray[np.int32]  # the population's drive, which comes back
    end: int = 0  # the tick at which it does


@dataclass(slots=True)
class Probe:
    """Each array has a row for each tick of each sample."""

    population: PopulationState
    spikes: NDArray[np.bool_] | None
    voltages: NDArray[np.int32] | None


class Script:
    def __init__(
        self,
        net: CheckedNetwork,
        inputs: Any,
        ticks: Any,
        spikes: Names | None,
        voltages: Names,
        batch: bool,
    ) -> None:
        populations = net.machine.populations
        if not isinstance(inputs, dict | Mapping):
            inputs = {} if inputs is None else {_only_input(net, inputs): inputs}
        self.batch = batch
        self.feeds = [_feed(net.population(k).state, v, batch) for k, v in inputs.items()]
        self.samples = _samples(self.feeds) if batch else 1
        self.ticks = _ticks(self.feeds, ticks)
        for feed in self.feeds:
            feed.end = self.ticks if feed.steady else feed.values.shape[1]

        firing = range(len(populations)) if spikes is None else _chosen(net, spikes, "spikes")
        measured = _chosen(net, voltages, "voltages")
        rows = self.samples * self.ticks
        width = sum([populations[i].size for i in firing]) + 8 * sum(
            [populations[i].size for i in measured]
        )
        if rows * width > OUTPUT_BYTES:
            raise SpikeletError(
                f"the spikes and voltages of {rows:,} ticks would take {rows * width / 2**30:,.1f} "
                "GiB; name fewer populations in spikes= and voltages=, or play in parts"
            )
        self.probes = [
            Probe(
                populations[i],
                np.zeros((rows, populations[i].size), np.bool_) if i in firing else None,
                np.empty((rows, populations[i].size), np.int32) if i in measured else None,
            )
            for i in dict.fromkeys([*firing, *measured])
        ]


def _only_input(net: CheckedNetwork, inputs: Any) -> str:
    if isinstance(inputs, str):
        raise wrong("inputs", "a dict or an array", inputs, f'as in play({{"{inputs}": array}})')
    fed = {
        projection.target
        for projection in net.machine.projections
        if projection.source is not projection.target
    }
    names = [population.name for population in net.machine.populations if population not in fed]
    if len(names) > 1:  # an imported network's biases come from a population that needs no input
        names = [name for name in names if not name.startswith("nir.bias")]
    if len(names) != 1:
        example = (names or [net.machine.populations[0].name])[0]
        raise SpikeletError(f'say which population the input is for, as in {{"{example}": array}}')
    return names[0]


def _feed(population: PopulationState, given: Any, batch: bool) -> Feed:
    size, what = population.size, f'the input of "{population.name}"'
    values = numbers(given, what)
    batched = batch and values.ndim > (size > 1)
    samples, shape = (len(values), values.shape[1:]) if batched else (1, values.shape)
    steady = len(shape) < 2 and prod(shape) in (1, size)
    if steady:
        rows, columns = 1, prod(shape)
    elif prod(shape[1:]) == size or shape[1:] == (1,):
        rows, columns = shape[0], prod(shape[1:])
    else:
        front = "samples, " if batch else ""
        wanted = f"of shape ({front}ticks, {size}), or ({front}{size},) to hold steady"
        cure = ""
        if shape[0] == size:
            cure = "the neurons come last, so transpose it"
        elif len(shape) == 1:
            cure = "to give all neurons one value on each tick, add an axis: array[..., None]"
        elif not batch and prod(shape[2:]) == size:
            cure = "for several samples, use play_batch"
        raise wrong(what, wanted, values, cure)
    values = values.reshape(samples, rows, columns)
    if columns != size:
        values = values.repeat(size, axis=2)
    if not (values.flags.c_contiguous and values.flags.aligned):
        values = values.copy()
    return Feed(population, values, steady, batched, np.array(population.drive.view))


def _samples(feeds: list[Feed]) -> int:
    counts = {feed.population.name: len(feed.values) for feed in feeds if feed.batched}
    if not counts:
        raise SpikeletError(
            "a batch needs an input of shape (samples, ticks, neurons) or (samples, neurons); "
            "for one sample, use play"
        )
    if len(set(counts.values())) > 1:
        listed = ", ".join(f'"{name}" has {count}' for name, count in counts.items())
        raise SpikeletError(f"each input needs the same number of samples first, but {listed}")
    return max(counts.values())


def _ticks(feeds: list[Feed], given: Any) -> int:
    lengths = [feed.values.shape[1] for feed in feeds if not feed.steady]
    if given is None:
        if not lengths:
            raise SpikeletError("no input has a row for each tick, so say how long: ticks=100")
        return int(max(lengths))
    ticks = whole(given, "ticks")
    if lengths and ticks < max(lengths):
        raise SpikeletError(
            f"an input has {max(lengths)} rows, but ticks is {ticks}; cut it, or leave ticks out"
        )
    return ticks


def _chosen(net: CheckedNetwork, names: Names | None, what: str) -> list[int]:
    """True stands for all populations, and False for none."""
    if isinstance(names, str):
        return [net.population(names).index]
    if names is None or isinstance(names, bool):
        return list(range(len(net.machine.populations))) if names else []
    try:
        return [net.population(name).index for name in names]
    except TypeError:
        raise wrong(what, "a population's name, or a list of names", names) from None
