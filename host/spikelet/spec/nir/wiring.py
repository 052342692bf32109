"""Folds the linear nodes between layers into weights, and finds each layer's latency."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from spikelet_shared import limits

from ..values import Floats
from .graph import NEURONS, Graph

BIAS = ""  # in place of a node's name: a neuron that fires on every tick, to carry biases
MOST_FOLDED = 2 * limits.SYNAPSES  # weights in the results of all linear nodes


@dataclass
class Signal:
    """A sum of layers' outputs. `terms` has the weights for each layer and delay in ticks: a matrix
    with a row for each of the signal's values, or just its diagonal."""

    size: int
    terms: dict[tuple[str, int], Floats]

    @property
    def weights(self) -> int:
        return sum(weights.size for weights in self.terms.values())

    def add(self, layer: str, delay: int, weights: Floats) -> None:
        if (old := self.terms.get((layer, delay))) is not None:
            weights = old + weights if old.ndim == weights.ndim else _full(old) + _full(weights)
        self.terms[layer, delay] = weights


def scaled(weights: Floats, factors: Floats) -> Floats:
    """With a factor for each target."""
    return weights * (factors if weights.ndim == 1 else factors[:, None])


def _full(weights: Floats) -> Floats:
    return np.diag(weights) if weights.ndim == 1 else weights


class Wiring:
    def __init__(self, graph: Graph, dt_ms: float) -> None:
        self._graph, self._dt_ms = graph, dt_ms
        self._signals: dict[str, Signal | None] = {}  # None while one is being worked out
        self._folded = 0

    def into(self, name: str) -> Signal | None:
        """The sum of what reaches a node, if anything does."""
        total = None
        for feeder in self._graph.feeders[name]:
            signal = self._out_of(feeder)
            total = total or Signal(signal.size, {})
            if signal.size != total.size:
                problem = f'gets {signal.size} values from "{feeder}", but {total.size} from others'
                raise self._graph.error(name, problem)
            self._reserve(name, sum(w.size for k, w in signal.terms.items() if k in total.terms))
            for (layer, delay), weights in signal.terms.items():
                total.add(layer, delay, weights)
        return total

    def expect(self, name: str, signal: Signal, size: int) -> None:
        if signal.size != size:
            raise self._graph.error(name, f"takes {size} values, but gets {signal.size}")

    def _reserve(self, name: str, weights: int) -> None:
        self._folded += weights
        if self._folded > MOST_FOLDED:
            problem = f"folding the linear nodes takes more than the limit of {MOST_FOLDED:,}"
            raise self._graph.error(name, f"{problem} weights")

    def _out_of(self, name: str) -> Signal:
        graph = self._graph
        if name in graph.inputs or graph.kind(name) in NEURONS:
            return Signal(graph.size(name), {(name, 0): np.ones(graph.size(name))})
        if name not in self._signals:
            self._signals[name] = None
            if (signal := self.into(name)) is None:
                raise graph.error(name, "no edge leads to it; connect it, or take it out")
            self._signals[name] = self._through(name, signal)
        if (signal := self._signals[name]) is None:
            raise graph.error(name, "is in a loop without neurons; put some in the loop")
        return signal

    def _through(self, name: str, signal: Signal) -> Signal:
        kind = self._graph.kind(name)
        if kind in ("Linear", "Affine"):
            return self._multiply(name, signal)
        if kind not in ("Scale", "Delay"):
            return signal
        values = self._graph.array(name, kind.lower()).ravel()
        if values.size > 1:
            self.expect(name, signal, values.size)
        values = np.broadcast_to(values, signal.size)
        if kind == "Scale":
            self._reserve(name, signal.weights)
            return Signal(signal.size, {k: scaled(w, values) for k, w in signal.terms.items()})
        ticks = np.floor(values * 1000 / self._dt_ms + 0.5)
        if ticks.min() < 0 or ticks.max() > limits.DELAY_TICKS:
            most = limits.DELAY_TICKS * self._dt_ms / 1000
            raise self._graph.error(name, f"delay must be from 0 to {most:g} s at this --dt-ms")
        self._reserve(name, signal.weights * len(np.unique(ticks)))
        result = Signal(signal.size, {})
        for (layer, delay), weights in signal.terms.items():
            for more in np.unique(ticks):
                result.add(layer, delay + int(more), scaled(weights, ticks == more))
        return result

    def _multiply(self, name: str, signal: Signal) -> Signal:
        graph = self._graph
        matrix = graph.array(name, "weight")
        if matrix.ndim != 2:
            raise graph.error(name, f"weight must have 2 dimensions, not {matrix.ndim}")
        self.expect(name, signal, matrix.shape[1])
        result = Signal(len(matrix), {})
        for key, weights in signal.terms.items():
            if len(matrix) * weights.shape[-1] > limits.SYNAPSES:
                raise graph.error(name, f"makes more than {limits.SYNAPSES:,} synapses")
            self._reserve(name, len(matrix) * weights.shape[-1])
            result.terms[key] = matrix * weights if weights.ndim == 1 else _product(matrix, weights)
        if graph.kind(name) == "Affine" and (bias := graph.array(name, "bias")).any():
            if bias.size not in (1, len(matrix)):
                raise graph.error(name, f"bias needs {len(matrix)} values, not {bias.size}")
            result.add(BIAS, 0, np.broadcast_to(bias.reshape(-1, 1), (len(matrix), 1)))
        return result


def _product(left: Floats, right: Floats) -> Floats:
    """Summed in a fixed order, unlike BLAS, so that every machine makes the same table."""
    total = np.zeros((len(left), right.shape[1]))
    for column, row in zip(left.T, right, strict=True):
        total += np.outer(column, row)
    return total


def timing(
    feeds: Mapping[str, Sequence[tuple[str, int]]],
) -> tuple[dict[str, int], dict[tuple[str, int, str], int]]:
    """Each layer's latency, and the ticks of each (source, delay, target).

    `feeds` has each layer's sources and their delays. A projection takes at least one tick, so a
    layer runs late. Its quicker paths are slowed to match, and a Delay counts towards the tick.
    """
    targets: dict[str, list[str]] = {name: [] for name in feeds}
    for name in sorted(feeds):
        for source, _ in feeds[name]:
            targets[source].append(name)
    order: list[str] = []  # sources first, but for the edges that close loops
    seen: set[str] = set()

    def visit(name: str) -> None:
        if name not in seen:
            seen.add(name)
            for target in targets[name]:
                visit(target)
            order.insert(0, name)

    for name in sorted(feeds, key=lambda name: (name == BIAS, bool(feeds[name]), name)):
        visit(name)
    latency: dict[str, int] = {}
    for name in order:
        latency[name] = max([0] + [latency[s] + 1 - d for s, d in feeds[name] if s in latency])
    ticks = {}
    for name in order:
        for source, delay in feeds[name]:
            closes_loop = order.index(source) >= order.index(name)
            wanted = max(delay, closes_loop) + latency[name] - latency[source]
            ticks[source, delay, name] = max(1, wanted)
    return latency, ticks
