"""Runs ticks in kernel.c, through ctypes or MicroPython's ffi."""

import sys
from array import array

from spikelet_shared import files
from spikelet_shared.table import EXPONENTIAL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ...memory import Group, Link, Memory

FOLDER = __file__[: -len("__init__.py")] + "kernels/"
SUFFIX, KERNELS = {  # of these, a processor loads only its own
    "darwin": (".dylib", ("macos-arm64", "macos-x86_64")),
    "win32": (".dll", ("local", "windows-x86_64")),
}.get(sys.platform, (".so", ("local", "x86_64", "aarch64", "armhf", "arm926")))

if sys.implementation.name == "cpython":
    import ctypes

    def _function(path: str, name: str, signature: str) -> "Any":
        function = getattr(ctypes.CDLL(path), name)
        function.argtypes = [ctypes.c_void_p if c == "p" else ctypes.c_int32 for c in signature]
        return function

    def _pointer(buffer: "array[int]") -> "Any":
        return buffer.buffer_info()[0]

else:
    import ffi

    def _function(path: str, name: str, signature: str) -> "Any":
        return ffi.open(path).func("i", name, signature)

    def _pointer(buffer: "array[int]") -> "Any":
        return buffer


def _load() -> "tuple[str, Any]":
    for name in KERNELS:
        try:
            wide = _function(FOLDER + name + SUFFIX, "spikelet_has_wide", "")()
        except OSError:
            continue
        if name == "armhf":  # AT_HWCAP, HWCAP_NEON
            wide = _function("libc.so.6", "getauxval", "i")(16) >> 12 & 1
        if wide and files.exists(FOLDER + name + "-wide" + SUFFIX):
            name += "-wide"
        return name, _function(FOLDER + name + SUFFIX, "spikelet_advance", "ppppiii")
    raise OSError("no kernel suits this machine")


KERNEL, _advance = _load()


class Engine:
    def __init__(self, memory: "Memory") -> None:
        plan = [len(memory.groups), len(memory.links)]
        for group in memory.groups:
            plan += _population(group)
        for link in memory.links:
            plan += _projection(link)
        self._buffers = (array("i", plan), memory.words, memory.shorts, memory.weights)
        self._pointers = [_pointer(buffer) for buffer in self._buffers]

    def wake(self, population: int, first: int, end: int) -> None:
        """The kernel keeps no list of sleepers."""

    def advance(self, clock: int, ticks: int, watched: int) -> "Any":
        plan, words, shorts, weights = self._pointers
        return _advance(plan, words, shorts, weights, clock, ticks, watched)


def _padded(values: "list[int]", length: int) -> "list[int]":
    return values + [0] * (length - len(values))


def _offsets(*spans: "Any") -> "list[int]":
    return [span.at for span in spans]


def _population(group: "Group") -> "list[int]":
    """A `struct population` of kernel.h."""
    population = group.population
    channels = []
    for channel in group.channels:
        channels += [channel.kind, channel.rate, channel.shift, channel.inlet.at, channel.level.at]
    exponential = all(channel.kind == EXPONENTIAL for channel in group.channels)
    plain = len(group.channels) if exponential and not population.noise else 0
    return (
        [population.model, group.size, group.depth, int(group.varied)]
        + [population.noise, population.noise_shift, len(group.channels), plain]
        + _offsets(group.on, group.clamps, group.head, group.drive, group.generators)
        + _offsets(group.refractory, group.counts, group.lengths, group.history, group.kinetics)
        + _padded(_offsets(*group.variables), 4)
        + _padded(_offsets(*group.parameters), 8)
        + _padded([span.view[0] for span in group.parameters], 8)
        + _padded(channels, 8 * 5)
    )


def _projection(link: "Link") -> "list[int]":
    """A `struct projection` of kernel.h."""
    projection, stdp = link.projection, link.projection.stdp
    fields = [projection.source, projection.target, projection.delay, projection.shift, link.stride]
    fields += [int(projection.graded)] + _offsets(
        link.inlet, link.starts, link.targets, link.weights
    )
    if stdp:
        fields += [stdp.window, stdp.nearest, stdp.unit, stdp.potentiation, stdp.depression]
        fields += [stdp.shift, link.weights.low, link.weights.high]
        fields += _offsets(link.learning, link.idle, link.column_starts, link.columns, link.sources)
        fields += _offsets(link.pre_trace, link.pre_time, link.pre_decay)
        fields += _offsets(link.post_trace, link.post_time, link.post_decay)
    return _padded(fields, 29)
