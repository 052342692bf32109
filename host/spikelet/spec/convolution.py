"""The `convolution` and `pooling` rules of a projection's `connect`."""

from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np
from pydantic import ValidationInfo

from spikelet_shared import limits
from spikelet_shared.convolution import Convolution

from ..files.text import suggest
from .values import Floats, whole

Pair = tuple[int, int]  # rows and columns
KEYS = {
    "convolution": ("shape", "kernel", "stride", "padding", "dilation", "groups", "pool"),
    "pooling": ("shape", "kernel", "stride", "padding"),
}


@dataclass(frozen=True)
class Window:
    """A convolution before its target is known. A line of neurons is a picture with one row."""

    shape: tuple[int, ...]  # of the source: channels, and then a length or rows and columns
    kernel: Pair
    stride: Pair = (1, 1)
    padding: Pair | None = (0, 0)  # None keeps the size the same
    dilation: Pair = (1, 1)
    groups: int = 1
    pool: Pair = (1, 1)
    pooling: bool = False  # each channel goes to one channel

    @property
    def picture(self) -> Pair:
        return (1, *self.shape[1:])[-2], self.shape[-1]

    def axes(self) -> list[list[int]]:
        """The numbers of each `Axis`."""
        axes = []
        for i, sources in enumerate(self.picture):
            span = (self.kernel[i] - 1) * self.dilation[i]
            padding = span if self.padding is None else 2 * self.padding[i]
            targets = (sources // self.pool[i] + padding - span - 1) // self.stride[i] + 1
            sizes = [sources, targets, self.pool[i], self.kernel[i]]
            axes.append([*sizes, self.stride[i], self.dilation[i], padding // 2])
        return axes

    def plane(self) -> tuple[int, ...]:
        """The shape of one channel of the target."""
        return tuple(axis[1] for axis in self.axes())[3 - len(self.shape) :]

    def kernel_shape(self, channels: int) -> tuple[int, ...]:
        return channels, self.shape[0] // self.groups, *self.kernel[3 - len(self.shape) :]

    def between(self, sources: int, targets: int) -> Convolution:
        """Raises ValueError with a reason."""
        if prod(self.shape) != sources:
            problem = f"a shape of {list(self.shape)} has {prod(self.shape):,} neurons"
            raise ValueError(f'{problem}, but "from" has {sources:,}')
        channels, spare = divmod(targets, prod(self.plane()))
        if spare or channels % self.groups or (self.pooling and channels != self.groups):
            least = self.groups * prod(self.plane())
            needed = f"{least:,}" if self.pooling else f"a multiple of {least:,}"
            problem = f'each channel comes out as {list(self.plane())}, so "to" needs {needed}'
            raise ValueError(f"{problem} neurons, not {targets:,}")
        rows, columns = self.axes()
        return Convolution([self.shape[0], channels, self.groups, *rows, *columns])

    def checked(self) -> "Window":
        if self.shape[0] % self.groups:
            raise ValueError(f"{self.shape[0]} channels do not divide into {self.groups} groups")
        if self.padding is None and self.stride != (1, 1):
            raise ValueError('padding = "same" needs a stride of 1')
        if min(self.plane()) < 1:
            raise ValueError(f"the kernel is larger than the padded shape, {list(self.shape)}")
        if max(map(max, self.axes())) > limits.POPULATION_SIZE:
            raise ValueError(f"no size, stride or padding may exceed {limits.POPULATION_SIZE:,}")
        return self

    def flat_kernel(self, weight: Floats, channels: int) -> Floats:
        """One value for all, or the kernel. Raises ValueError with a reason."""
        shape = self.kernel_shape(channels)
        if weight.ndim and weight.shape not in (shape, (prod(shape),)):
            problem = f"the kernel's shape must be {list(shape)}, not {list(weight.shape)}"
            raise ValueError(f"{problem}: to's channels, from's channels in a group, then its size")
        return weight.ravel()


def window(rule: str, keys: Any, info: ValidationInfo) -> Window:
    """Reads the table of one of the two rules."""
    if not isinstance(keys, dict) or not {"shape", "kernel"} <= set(keys):
        raise ValueError(
            f"write {{ {rule} = {{ shape = [channels, rows, columns], kernel = 3 }} }}"
        )
    for key in keys:
        if key not in KEYS[rule]:
            raise ValueError(f'unknown key "{key}"{suggest(key, KEYS[rule])}')

    def numbers(key: str, default: int = 1, least: int = 1) -> tuple[int, ...]:
        value = keys.get(key, default)
        listed = value if isinstance(value, list | tuple | np.ndarray) else [value]
        try:
            found = tuple(whole(one, info) for one in listed)
        except ValueError as error:
            raise ValueError(f"{key} {error}") from None
        if min(found, default=-1) < least:
            raise ValueError(f"{key} must be at least {least}")
        return found

    def pair(key: str, default: int = 1) -> Pair:
        found = numbers(key, default, least=default)
        if len(found) not in (1, len(shape) - 1):
            raise ValueError(f"{key} needs one number, or one for each axis after the channels")
        return found[0] if len(shape) == 3 else default, found[-1]

    shape = numbers("shape")
    if len(shape) not in (2, 3):
        raise ValueError("shape must be [channels, length] or [channels, rows, columns]")
    groups, *others = numbers("groups")
    if others:
        raise ValueError("groups must be one number")
    padding = None if str(keys.get("padding")) == "same" else pair("padding", 0)
    made = Window(
        shape, pair("kernel"), pair("stride"), padding, pair("dilation"), groups, pair("pool")
    )
    if rule == "pooling":
        stride = made.stride if "stride" in keys else made.kernel
        made = replace(made, stride=stride, groups=shape[0], pooling=True)
    return made.checked()
