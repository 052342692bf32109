"""The weights of a chain of linear nodes: a diagonal, a matrix with a row for each target, or a
convolution's kernel."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from ..connect import Rows, convolved
from ..convolution import Window
from ..values import Floats


@dataclass(frozen=True)
class Kernel:
    window: Window
    values: Floats  # by target channel, source channel in its group, row and column
    gains: Floats | None = None  # a factor for each target, where they differ within a channel

    @property
    def size(self) -> int:
        return self.values.size

    @property
    def shape(self) -> tuple[int, int]:
        """As a matrix."""
        return len(self.values) * prod(self.window.plane()), prod(self.window.shape)

    def any(self) -> bool:
        return bool(self.values.any() and (self.gains is None or self.gains.any()))

    def synapses(self) -> tuple[Rows, Floats]:
        rows = convolved(self.window.between(*self.shape[::-1]))
        weights = self.values.ravel()[rows.taps]
        return rows, weights if self.gains is None else weights * self.gains[rows.targets]

    def most_synapses(self) -> int:
        return self.window.between(*self.shape[::-1]).most_synapses()


Weights = Floats | Kernel


def scaled(weights: Weights, factors: Floats) -> Weights:
    """With a factor for each target."""
    if not isinstance(weights, Kernel):
        return weights * (factors if weights.ndim == 1 else factors[:, None])
    if (each := _by_channel(factors, len(weights.values))) is not None:
        return replace(weights, values=weights.values * each[:, None, None, None])
    return replace(weights, gains=factors * (1.0 if weights.gains is None else weights.gains))


def totals(weights: Weights, of: Callable[[Floats], Floats]) -> Floats:
    """For each target, the sum of a function of its weights. Padding counts as neurons."""
    if not isinstance(weights, Kernel):
        return of(weights) if weights.ndim == 1 else np.asarray(of(weights).sum(axis=1))
    each = weights.values.reshape(len(weights.values), -1)
    plane, pool = prod(weights.window.plane()), prod(weights.window.pool)
    if weights.gains is None:
        return np.repeat(of(each).sum(axis=1) * pool, plane)
    return np.asarray(of(np.repeat(each, plane, 0) * weights.gains[:, None]).sum(axis=1) * pool)


def summed(first: Floats, second: Floats) -> Floats:
    if first.ndim == second.ndim:
        return first + second
    return np.diag(first) + second if first.ndim == 1 else first + np.diag(second)


def multiplied(matrix: Floats, weights: Weights) -> Weights | None:
    """A matrix after `weights`, or None if the two do not fold into one."""
    if isinstance(weights, Kernel):  # after pooling, a matrix is a kernel as large as the picture
        if not _is_plain_pooling(weights):
            return None
        shape = weights.window.groups, *weights.window.plane()
        whole = Window(shape, (shape[1], shape[2]))
        return filtered(Kernel(whole, matrix.reshape(-1, *shape)), weights)
    if weights.ndim == 1:
        return matrix * weights
    total = np.zeros((len(matrix), weights.shape[1]))
    for column, row in zip(matrix.T, weights, strict=True):  # BLAS's order varies by machine
        total += np.outer(column, row)
    return total


def filtered(kernel: Kernel, weights: Weights) -> Weights | None:
    """A convolution or pooling after `weights`, or None if the two do not fold into one."""
    window = kernel.window
    if isinstance(weights, Kernel):
        before = weights.window
        if (len(weights.values), *before.plane()) != window.shape:
            return None
        if not _is_plain_pooling(weights):
            return _pooled(weights, kernel) if window.pooling else None
        window = replace(window, shape=before.shape, pool=before.kernel, pooling=False)
        each: Floats | None = weights.values[:, 0, 0, 0]
    elif weights.shape[1:] == (1,):  # biases, or another single source
        rows, values = kernel.synapses()
        column = np.bincount(rows.targets, values * weights[rows.sources, 0], kernel.shape[0])
        return np.asarray(column, float)[:, None]
    else:
        each = _by_channel(weights, window.shape[0]) if weights.ndim == 1 else None
    if each is None:
        return None
    factors = np.repeat(each.reshape(window.groups, -1), len(kernel.values) // window.groups, 0)
    return Kernel(window, kernel.values * factors[:, :, None, None])


def _pooled(first: Kernel, pooling: Kernel) -> Kernel | None:
    """Pooling after a convolution is a convolution with a larger kernel and stride."""
    window, pool = first.window, pooling.window
    spans = (np.array(window.kernel) - 1) * window.dilation + 1
    if first.gains is not None or pool.padding != (0, 0):
        return None
    if window.padding is None and not (spans % 2).all():  # it pads one side more
        return None
    size = spans + (np.array(pool.kernel) - 1) * window.stride
    values = np.zeros((*first.values.shape[:2], *size))
    for place in np.ndindex(*pool.kernel):
        starts = np.array(place) * window.stride
        down, across = map(slice, starts, starts + spans, window.dilation)
        values[:, :, down, across] += first.values * pooling.values.flat[0]
    stride = tuple((np.array(window.stride) * pool.stride).tolist())
    padding = window.padding or tuple((spans // 2).tolist())
    made = Window(window.shape, tuple(size.tolist()), stride, padding, (1, 1), window.groups)
    return Kernel(replace(made, pool=window.pool), values)


def _is_plain_pooling(kernel: Kernel) -> bool:
    """Whether it puts each source in one pool at most, as `Window.pool` does."""
    window = kernel.window
    tiles = window.stride == window.kernel and window.padding == (0, 0)
    return window.pooling and tiles and kernel.gains is None


def _by_channel(values: Floats, channels: int) -> Floats | None:
    """One for each channel, if they are the same all over it."""
    planes = values.reshape(channels, -1)
    return planes[:, 0] if (planes == planes[:, :1]).all() else None
