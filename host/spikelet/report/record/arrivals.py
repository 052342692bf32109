"""The spikes that reach each synapse, the weights that carry them, and what they add to v."""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.memory import Link
from spikelet_shared.table import ALPHA, DELTA, LIF

from ...logs.labels import leak

WINDOW_TICKS = 1000  # the furthest that an explanation looks back
MEMORY_MS = 10  # how long a neuron that is not LIF is taken to remember its input


class Carried(NamedTuple):
    """An entry for each spike at each synapse."""

    ticks: NDArray[np.int64]
    synapses: NDArray[np.int64]
    weights: NDArray[np.float64]


class Arrivals:
    """Those of one projection, in the last ticks that were looked at."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._delays = np.asarray(link.projection.delays)
        self._distinct = [] if link.projection.graded else [link.projection.delay]
        if len(self._delays):
            self._distinct = np.unique(self._delays).tolist()
        self._recent: deque[tuple[int, NDArray[np.int64], NDArray[np.int16]]] = deque()

    def look(self, tick: int) -> None:
        """Call this just before the tick, whose learning changes the weights that it used."""
        link, rows = self._link, []
        for delay in self._distinct:
            for source in link.source.spikes(delay - 1):
                row = np.arange(link.starts.view[source], link.starts.view[source + 1])
                rows.append(row[self._delays[row] == delay] if len(self._delays) else row)
        if rows and link.target.on.view[0]:
            synapses = np.concatenate(rows)
            steps = np.asarray(link.weights.view)[synapses * link.stride]
            self._recent.append((tick, synapses, steps))
            while self._recent[0][0] <= tick - WINDOW_TICKS:
                self._recent.popleft()

    def since(self, first: int) -> Carried:
        kept = [entry for entry in self._recent if entry[0] >= first]
        if not kept:
            return Carried(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
        ticks, synapses, steps = zip(*kept, strict=True)
        return Carried(
            np.repeat(ticks, [len(some) for some in synapses]),
            np.concatenate(synapses),
            np.concatenate(steps) / self._link.projection.weight_scale,
        )


def response(link: Link, neuron: int, dt_ms: float, ticks: int) -> NDArray[np.float64]:
    """What is left in a target's v of a spike of weight 1, on each tick from its arrival.

    Only its ratio to the other responses of that neuron has a meaning.
    """
    channel, target = link.target.channels[link.projection.channel], link.target.population
    lost = leak(target, neuron) if target.model == LIF else dt_ms / MEMORY_MS
    age = np.arange(ticks)
    current = (0.0 if channel.kind == DELTA else 1 - channel.rate / 2**channel.shift) ** age
    if channel.kind == ALPHA:
        longer = np.arange(1, 2 + 2**channel.shift // channel.rate)  # up to its peak
        current *= (age + 1) / (
            longer * (1 - channel.rate / 2**channel.shift) ** (longer - 1)
        ).max()
    return np.convolve(current, (1 - lost) ** age)[:ticks]
