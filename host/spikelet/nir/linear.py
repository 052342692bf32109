"""A projection as NIR's linear nodes: a convolution, pooling or a matrix."""

from math import prod
from typing import Any

import nir
import numpy as np

from spikelet_shared import limits

from ..compiler.blueprint import Blueprint
from ..models.base import Cells, Wires
from ..spec.convolution import Window
from ..spec.values import Floats

Shapes = dict[str, tuple[int, ...]]
Nodes = list[tuple[str, Any]]  # each with the end of its name


def shapes_of(blueprint: Blueprint) -> Shapes:
    """Those of the populations that convolutions join. NIR can flatten a shape but not make one,
    so a population that would need two stays flat, and its projections become matrices."""
    wanted: dict[str, set[tuple[int, ...]]] = {cells.name: set() for cells in blueprint.cells}
    joined = []
    for wires in blueprint.wires:
        source, target, window = wires.origin, blueprint.cells[wires.target], _window(wires)
        if window and (target.keys.model != "if" or _by_channel(target, window)):
            wanted[source.name].add(window.shape)
            joined.append((source.name, target.name))
        else:
            window = None
        shaped = _out(target, window) if window and not _is_matrix(window) else None
        wanted[target.name].add(shaped or (target.size,))
    flat_ones = {name for name, shapes in wanted.items() if len(shapes) > 1}
    while more := {target for source, target in joined if source in flat_ones} - flat_ones:
        flat_ones |= more
    return {
        name: min(shapes) for name, shapes in wanted.items() if shapes and name not in flat_ones
    }


def linear_nodes(wires: Wires, target: Cells, shapes: Shapes, bias: Floats | None) -> Nodes:
    window, arriving = _window(wires), shapes.get(wires.origin.name, (wires.origin.size,))
    if window and arriving == window.shape and target.name in shapes:
        kernel = wires.rows.kernel(wires.weights)
        if kernel is not None and (_is_matrix(window) or len(shapes[target.name]) > 1):
            kernel = kernel.reshape(window.kernel_shape(_out(target, window)[0]))
            return _convolution(window, kernel, bias)
    if wires.origin.size * target.size > limits.SYNAPSES:
        problem = f"NIR cannot express it as a matrix of {limits.SYNAPSES:,} weights or fewer"
        raise wires.error("connect", problem)
    matrix = np.zeros((target.size, wires.origin.size))
    matrix[wires.rows.targets, wires.rows.sources] = wires.weights
    return _matrix(arriving, matrix, bias)


def _matrix(shape: tuple[int, ...], matrix: Floats, bias: Floats | None) -> Nodes:
    flatten = [(".flatten", nir.Flatten({"input": np.array(shape)}, 0))] if len(shape) > 1 else []
    return [*flatten, ("", nir.Linear(matrix) if bias is None else nir.Affine(matrix, bias))]


def _convolution(window: Window, kernel: Floats, bias: Floats | None) -> Nodes:
    nodes: Nodes = []
    seen = _pooled_shape(window)
    if window.pool != (1, 1):
        if len(seen) == 3:
            pool = np.array(window.pool)
            nodes.append((".pool", nir.SumPool2d(pool, pool, np.zeros(2, int))))
        else:  # NIR pools only pictures
            ones, size = np.ones((seen[0], 1, window.pool[1])), window.pool[1]
            line = nir.Conv1d(window.shape[1], ones, size, 0, 1, seen[0], np.zeros(seen[0]))
            nodes.append((".pool", line))
    if _is_matrix(window):
        return nodes + _matrix(seen, kernel.reshape(len(kernel), -1), bias)
    if window.pooling and window.padding and len(seen) == 3 and bias is None:
        sizes = (np.array(pair) for pair in (window.kernel, window.stride, window.padding))
        for kind, weight in ((nir.SumPool2d, 1), (nir.AvgPool2d, 1 / prod(window.kernel))):
            if (kernel == weight).all():
                return [("", kind(*sizes))]
    biases = np.zeros(len(kernel)) if bias is None else bias.reshape(len(kernel), -1)[:, 0]
    pairs = seen[1:], window.stride, window.padding, window.dilation
    shape, stride, padding, dilation = (
        "same" if pair is None else pair if len(seen) == 3 else pair[-1] for pair in pairs
    )
    kind = nir.Conv2d if len(seen) == 3 else nir.Conv1d
    return [*nodes, ("", kind(shape, kernel, stride, padding, dilation, window.groups, biases))]


def _window(wires: Wires) -> Window | None:
    return wires.keys.connect.window


def _out(target: Cells, window: Window) -> tuple[int, ...]:
    return target.size // prod(window.plane()), *window.plane()


def _pooled_shape(window: Window) -> tuple[int, ...]:
    pooled = [size // pool for size, pool in zip(window.picture, window.pool, strict=True)]
    return window.shape[0], *pooled[3 - len(window.shape) :]


def _is_matrix(window: Window) -> bool:
    """Whether its kernel covers all that it sees, once."""
    whole = prod(window.kernel) == prod(_pooled_shape(window)[1:]) and prod(window.plane()) == 1
    return whole and window.groups == 1 and window.padding == (0, 0)


def _by_channel(target: Cells, window: Window) -> bool:
    """Whether a convolution's node can hold its bias."""
    planes = np.broadcast_to(target.values["bias"], target.size).reshape(-1, prod(window.plane()))
    return bool((planes == planes[:, :1]).all())
