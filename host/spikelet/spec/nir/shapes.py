"""The shape of each node's output, from its own arrays or else from its edges."""

from dataclasses import replace
from math import prod

import numpy as np

from spikelet_shared import limits

from ..convolution import Pair, Window
from .graph import CONVOLUTIONS, MATRICES, NEURONS, POOLS, Graph

Shape = tuple[int, ...]
_OWN = dict.fromkeys(NEURONS, "r") | {
    kind: kind.lower() for kind in ("Scale", "Delay", "Threshold")
}


def _ending(shape: Shape, size: int) -> Shape:
    """Its last axes, if some of them hold that many values."""
    return next((shape[i:] for i in range(len(shape)) if prod(shape[i:]) == size), shape)


class Shapes:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._known: dict[str, Shape | None] = {}  # None while one is being worked out

    def size(self, name: str) -> int:
        """All shapes are flattened, last index fastest."""
        size = prod(self._of(name) or self._taken(name))
        if size > limits.POPULATION_SIZE:
            problem = f"has {size:,} values; the limit is {limits.POPULATION_SIZE:,}"
            raise self._graph.error(name, problem)
        return size

    def written(self, name: str) -> Shape:
        """Of an Input or Output, with any axes for samples or steps that it was exported with."""
        return self._whole(name, "its shape", self._graph.nodes[name].input_type["input"])

    def window(self, name: str) -> Window:
        """Of a node that convolves or pools."""
        graph, node = self._graph, self._graph.nodes[name]
        axes = 1 if graph.kind(name) == "Conv1d" else 2
        shape = self._arriving(name) or ()
        while len(shape) > axes + 1 and shape[0] == 1:  # a batch of one
            shape = shape[1:]

        def pair(key: str, least: int = 1) -> Pair:
            found = self._whole(name, key, getattr(node, key), least)
            if len(found) not in (1, axes):
                raise graph.error(name, f"{key} needs one number, or one for each axis")
            return found[0] if axes == 2 else least, found[-1]

        if graph.kind(name) in POOLS:
            if len(shape) != 3:
                raise graph.error(name, f"takes channels, rows and columns, not {list(shape)}")
            window = Window(shape, pair("kernel_size"), groups=shape[0], pooling=True)
        else:
            kernel = graph.array(name, "weight").shape
            groups = prod(self._whole(name, "groups", node.groups))
            if len(kernel) != axes + 2 or kernel[0] % groups:
                raise graph.error(name, f"weight's shape, {list(kernel)}, does not suit it")
            if len(shape) != axes + 1 and node.input_shape is not None:
                shape = kernel[1] * groups, *self._whole(name, "input_shape", node.input_shape)
            if len(shape) != axes + 1 or shape[0] != kernel[1] * groups:
                problem = f"takes {kernel[1] * groups} channels of {axes} axes"
                raise graph.error(name, f"{problem}, but gets {list(shape)}")
            size = (1, *kernel[2:])[-2], kernel[-1]
            window = Window(shape, size, dilation=pair("dilation"), groups=groups)
        words = {"same": None, "valid": (0, 0)}
        named = isinstance(node.padding, str) and node.padding in words
        padding = words[node.padding] if named else pair("padding", 0)
        try:
            return replace(window, stride=pair("stride"), padding=padding).checked()
        except ValueError as error:
            raise graph.error(name, str(error)) from None

    def _of(self, name: str) -> Shape | None:
        if name not in self._known:
            self._known[name] = None
            self._known[name] = self._find(name)
        return self._known[name]

    def _find(self, name: str) -> Shape | None:
        graph, kind = self._graph, self._graph.kind(name)
        if kind in MATRICES:
            return graph.array(name, "weight").shape[:1]
        if kind in CONVOLUTIONS + POOLS:
            window = self.window(name)
            channels = window.groups if window.pooling else len(graph.array(name, "weight"))
            return channels, *window.plane()
        own: Shape = ()
        if kind in _OWN:
            own = graph.array(name, _OWN[kind]).shape
        elif name in graph.inputs:
            own = self._one_step(name, self.written(name))
        elif kind in ("Input", "Output"):
            own = self.written(name)
            if len(own) > 1 and (arriving := self._arriving(name)):
                own = _ending(own, prod(arriving))
        if prod(own) > 1 and len(own) > 1:
            return own
        arriving = self._arriving(name)
        if arriving and prod(own) in (1, prod(arriving)):  # one value stands for any number
            return (prod(arriving),) if kind == "Flatten" else arriving
        return own if prod(own) > 1 or (own and name in graph.inputs) else None

    def _one_step(self, name: str, shape: Shape) -> Shape:
        """An Input's shape, less any first axes that the nodes after it do not take."""
        graph, seen = self._graph, {name}
        while len(shape) > 1:
            after = (n for n in graph.nodes if name in graph.feeders[n] and n not in seen)
            if not (name := next(after, "")):
                break
            seen.add(name)
            kind = graph.kind(name)
            if kind in CONVOLUTIONS + POOLS:
                return shape[-2:] if kind == "Conv1d" else shape[-3:]
            if kind in MATRICES:
                return _ending(shape, prod(graph.array(name, "weight").shape[-1:]))
            if kind in _OWN and (size := graph.array(name, _OWN[kind]).size) > 1:
                return _ending(shape, size)
        return shape

    def _arriving(self, name: str) -> Shape | None:
        return next(filter(None, map(self._of, self._graph.feeders[name])), None)

    def _taken(self, name: str) -> Shape:
        """What the nodes after it take, when nothing before it tells."""
        graph = self._graph
        after = (n for n in graph.nodes if name in graph.feeders[n] and graph.kind(n) in MATRICES)
        return next((graph.array(n, "weight").shape[-1:] for n in after), ())

    def _whole(self, name: str, key: str, value: object, least: int = 1) -> Shape:
        found = np.ravel(() if value is None else np.asarray(value))
        if found.dtype.kind not in "fiu" or not (np.isfinite(found) & (found >= least)).all():
            raise self._graph.error(name, f"{key} must hold whole numbers from {least}")
        return tuple(int(one) for one in found)
