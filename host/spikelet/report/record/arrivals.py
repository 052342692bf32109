"""The spikes that reach each synapse, the weights that carry them, and what they add to v."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.memory import ProjectionState
from spikelet_shared.table import ALPHA, DELTA, JUMP, LIF

from ...logs.stepping import leaks, weight_scales

WINDOW_TICKS = 1000  # the furthest that an explanation looks back
MEMORY_MS = 10  # how long a neuron that is not LIF is taken to remember its input


class Carried(NamedTuple):
    """An entry for each spike at each synapse."""

    ticks: NDArray[np.int64]
    synapses: NDArray[np.int64]
    weights: NDArray[np.float64]
    deaf: NDArray[np.int64]  # the ticks for which its target was still refractory


class Arrivals:
    """Those of one projection, in the last ticks that were looked at."""

    def __init__(self, projection: ProjectionState) -> None:
        self._projection = projection
        self._delays = np.asarray(projection.compiled.delays)
        self._distinct = [] if projection.compiled.graded else [projection.compiled.delay]
        if len(self._delays):
            self._distinct = np.unique(self._delays).tolist()
        self._recent: deque[tuple[int, NDArray[np.int64], NDArray[np.int16], Any]] = deque()
        self._scales = np.broadcast_to(weight_scales(projection), projection.size)

    def look(self, tick: int) -> None:
        """Call this just before the tick, whose learning changes the weights that it used."""
        projection, rows = self._projection, []
        for delay in self._distinct:
            for source in projection.source.spikes(delay - 1):
                row = np.arange(projection.starts.view[source], projection.starts.view[source + 1])
                rows.append(row[self._delays[row] == delay] if len(self._delays) else row)
        if rows and projection.target.on.view[0]:
            synapses = np.concatenate(rows)
            steps = np.asarray(projection.weights.view)[synapses * projection.stride]
            deaf, waits = np.zeros(len(synapses), np.int64), projection.target.refractory
            if waits.size:
                deaf += np.asarray(waits.view)[np.asarray(projection.targets.view)[synapses]]
            self._recent.append((tick, synapses, steps, deaf))
            while self._recent[0][0] <= tick - WINDOW_TICKS:
                self._recent.popleft()

    def since(self, first: int) -> Carried:
        kept = [entry for entry in self._recent if entry[0] >= first]
        if not kept:
            none = np.zeros(0, np.int64)
            return Carried(none, none, np.zeros(0), none)
        ticks, rows, steps, deaf = zip(*kept, strict=True)
        synapses = np.concatenate(rows)
        return Carried(
            np.repeat(ticks, [len(row) for row in rows]),
            synapses,
            np.concatenate(steps) / self._scales[synapses],
            np.concatenate(deaf),
        )


def retention(projection: ProjectionState, neuron: int, dt_ms: float) -> float:
    """The share of its v that a target keeps through a tick."""
    if projection.target.compiled.model != LIF:
        return 1 - dt_ms / MEMORY_MS
    lost = leaks(projection.target.compiled)
    return 1 - float(lost[neuron % len(lost)])


def response(projection: ProjectionState, kept: float, ticks: int) -> NDArray[np.float64]:
    """What is left in a target's v of a spike of weight 1, on each tick from its arrival.

    Only its ratio to the other responses of that neuron has a meaning.
    """
    channel, age = projection.target.channels[projection.compiled.channel], np.arange(ticks)
    current = (0.0 if channel.kind == DELTA else 1 - channel.rate / 2**channel.shift) ** age
    if channel.kind == ALPHA:
        longer = np.arange(1, 2 + 2**channel.shift // channel.rate)  # up to its peak
        current *= (age + 1) / (
            longer * (1 - channel.rate / 2**channel.shift) ** (longer - 1)
        ).max()
    if projection.target.compiled.channels[projection.compiled.channel] == JUMP:
        current /= 1 - kept or 1  # the current that makes a jump of 1
    return np.convolve(current, kept**age)[:ticks]
