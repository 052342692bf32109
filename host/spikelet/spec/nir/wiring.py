"""Folds the linear nodes between layers into weights, and finds each layer's latency."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from math import prod

import numpy as np

from spikelet_shared import limits

from .graph import CONVOLUTIONS, MATRICES, NEURONS, POOLS, Graph
from .shapes import Shapes
from .weights import Kernel, Weights, filtered, multiplied, scaled, summed

BIAS = ""  # in place of a node's name: a neuron that fires on every tick, to carry biases
MOST_FOLDED = 2 * limits.SYNAPSES  # weights in the results of all linear nodes

Term = tuple[str, int, Weights]  # a layer, a delay in ticks, and the weights from it


@dataclass
class Signal:
    """A sum of layers' outputs."""

    size: int
    terms: list[Term] = field(default_factory=list)

    @property
    def weights(self) -> int:
        return sum(weights.size for _, _, weights in self.terms)

    def add(self, layer: str, delay: int, weights: Weights) -> None:
        for i, (*key, old) in enumerate(self.terms):
            if key == [layer, delay] and not (
                isinstance(old, Kernel) or isinstance(weights, Kernel)
            ):
                self.terms[i] = layer, delay, summed(old, weights)
                return
        self.terms.append((layer, delay, weights))


class Wiring:
    def __init__(self, graph: Graph, shapes: Shapes, dt_ms: float) -> None:
        self._graph, self._shapes, self._dt_ms = graph, shapes, dt_ms
        self._signals: dict[str, Signal | None] = {}  # None while one is being worked out
        self._folded = 0
        self.relays: dict[str, Signal] = {}  # layers that hold a sum, where two nodes do not fold

    def into(self, name: str) -> Signal | None:
        """The sum of what reaches a node, if anything does."""
        total = None
        for feeder in self._graph.feeders[name]:
            signal = self._out_of(feeder)
            total = total or Signal(signal.size)
            if signal.size != total.size:
                problem = f'gets {signal.size} values from "{feeder}", but {total.size} from others'
                raise self._graph.error(name, problem)
            there = {term[:2] for term in total.terms}
            self._reserve(name, sum(term[2].size for term in signal.terms if term[:2] in there))
            for term in signal.terms:
                total.add(*term)
            if len(total.terms) > limits.PROJECTIONS:
                raise self._graph.error(name, f"makes more than {limits.PROJECTIONS:,} projections")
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
            size = self._shapes.size(name)
            return Signal(size, [(name, 0, np.ones(size))])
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
        if kind in MATRICES:
            return self._multiply(name, signal)
        if kind in CONVOLUTIONS + POOLS:
            return self._convolve(name, signal)
        if kind not in ("Scale", "Delay"):
            return signal
        values = self._graph.array(name, kind.lower()).ravel()
        if values.size > 1:
            self.expect(name, signal, values.size)
        values = np.broadcast_to(values, signal.size)
        if kind == "Scale":
            self._reserve(name, signal.weights)
            return Signal(signal.size, [(s, d, scaled(w, values)) for s, d, w in signal.terms])
        ticks = np.floor(values * 1000 / self._dt_ms + 0.5)
        if ticks.min() < 0 or ticks.max() > limits.DELAY_TICKS:
            most = limits.DELAY_TICKS * self._dt_ms / 1000
            raise self._graph.error(name, f"delay must be from 0 to {most:g} s at this --dt-ms")
        self._reserve(name, signal.weights * len(np.unique(ticks)))
        result = Signal(signal.size)
        for layer, delay, weights in signal.terms:
            for more in np.unique(ticks):
                result.add(layer, delay + int(more), scaled(weights, 1.0 * (ticks == more)))
        return result

    def _multiply(self, name: str, signal: Signal) -> Signal:
        matrix = self._graph.array(name, "weight")
        if matrix.ndim != 2:
            raise self._graph.error(name, f"weight must have 2 dimensions, not {matrix.ndim}")
        self.expect(name, signal, matrix.shape[1])
        for _, _, weights in signal.terms:
            if len(matrix) * weights.shape[-1] > limits.SYNAPSES:
                raise self._graph.error(name, f"makes more than {limits.SYNAPSES:,} synapses")
            self._reserve(name, len(matrix) * weights.shape[-1])
        return self._fold(name, signal, partial(multiplied, matrix), len(matrix), len(matrix))

    def _convolve(self, name: str, signal: Signal) -> Signal:
        graph, window = self._graph, self._shapes.window(name)
        self.expect(name, signal, prod(window.shape))
        size = self._shapes.size(name)
        convolution = window.between(signal.size, size)
        if convolution.most_synapses() > limits.SYNAPSES:
            raise graph.error(name, f"makes more than {limits.SYNAPSES:,} synapses")
        self._reserve(name, convolution.kernel_size() * len(signal.terms))
        shape = convolution.target_channels, window.shape[0] // window.groups, *window.kernel
        if window.pooling:
            values = np.full(shape, 1 / prod(window.kernel) if "Avg" in graph.kind(name) else 1.0)
        else:
            values = graph.array(name, "weight").reshape(shape)
        return self._fold(name, signal, partial(filtered, Kernel(window, values)), size, shape[0])

    def _fold(
        self,
        name: str,
        signal: Signal,
        after: Callable[[Weights], Weights | None],
        size: int,
        biases: int,
    ) -> Signal:
        """A signal after a node that has `size` outputs, and may have that many `biases`."""
        graph, result, relayed = self._graph, Signal(size), Signal(signal.size)
        for layer, delay, weights in signal.terms:
            if (folded := after(weights)) is None:
                relayed.add(layer, delay, weights)
            else:
                result.add(layer, delay, folded)
        if relayed.terms:
            self.relays[f"{name}.input"] = relayed
            folded = after(np.ones(signal.size))
            assert folded is not None
            result.add(f"{name}.input", 0, folded)
        if getattr(graph.nodes[name], "bias", None) is not None:
            bias = graph.array(name, "bias").ravel()
            if bias.any() and bias.size not in (1, biases):
                raise graph.error(name, f"bias needs {biases} values, not {bias.size}")
            if bias.any():
                result.add(BIAS, 0, np.repeat(bias, size // bias.size)[:, None])
        return result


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
