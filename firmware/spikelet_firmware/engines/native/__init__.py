"""Runs ticks in kernel.c, through ctypes or MicroPython's ffi."""

import sys
from array import array

from spikelet_shared import files
from spikelet_shared.table import EXPONENTIAL, HODGKIN_HUXLEY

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


def _choose() -> str:
    for name in KERNELS:
        try:
            wide = _function(FOLDER + name + SUFFIX, "spikelet_has_wide", "")()
        except OSError:
            continue
        if name == "armhf":  # AT_HWCAP, HWCAP_NEON
            wide = _function("libc.so.6", "getauxval", "i")(16) >> 12 & 1
        if wide and files.exists(FOLDER + name + "-wide" + SUFFIX):
            name += "-wide"
        return name
    raise OSError("no kernel suits this machine")


KERNEL = _choose()
VECTORS = sys.implementation.name == "cpython" and KERNEL not in ("local", "armhf", "arm926")
_advance = _function(FOLDER + KERNEL + SUFFIX, "spikelet_advance", "ppppiii")
_inject = _function(FOLDER + KERNEL + SUFFIX, "spikelet_inject", "ppppipi")
_change = _function(FOLDER + KERNEL + SUFFIX, "spikelet_change", "ppppiiiiiii")
_reward = _function(FOLDER + KERNEL + SUFFIX, "spikelet_reward", "ppppiii")

# As in kernel.h.
_UNIFORM, _VARIED, _ANY = 3, 4, 5
_POPULATION_FIELDS, _PROJECTION_FIELDS = 117, 56


class Engine:
    """It does in the kernel what the others inherit from `Operations`."""

    vectors = VECTORS

    def __init__(self, memory: "Memory") -> None:
        self.memory = memory
        plan = _plan(memory)
        if VECTORS:
            from ..shortcuts import add_shortcuts

            add_shortcuts(plan, memory, _POPULATION_FIELDS, _PROJECTION_FIELDS)
        self._buffers = (array("i", plan), memory.words, memory.shorts, memory.weights)
        self._pointers = [_pointer(buffer) for buffer in self._buffers]
        self.rest = memory.rest  # which also wakes everybody

    def wake(self, population: int, first: int, end: int) -> None:
        self.memory.groups[population].awake.view[0] = 0

    def advance(self, clock: int, ticks: int, watched: int) -> "Any":
        plan, words, shorts, weights = self._pointers
        return _advance(plan, words, shorts, weights, clock, ticks, watched)

    def inject(self, population: int, pairs: "list[int]") -> "Any":
        plan, words, shorts, weights = self._pointers
        given = array("i", pairs)
        return _inject(plan, words, shorts, weights, population, _pointer(given), len(given))

    def change(self, projection: int, how: "tuple[int, ...]") -> None:
        plan, words, shorts, weights = self._pointers
        _change(plan, words, shorts, weights, projection, *how)

    def reward(self, projection: int, amount: int, exponent: int) -> None:
        plan, words, shorts, weights = self._pointers
        _reward(plan, words, shorts, weights, projection, amount, exponent)


def _padded(values: "list[int]", length: int) -> "list[int]":
    return values + [0] * (length - len(values))


def _offsets(*spans: "Any") -> "list[int]":
    return [span.at for span in spans]


def _plan(memory: "Memory") -> "list[int]":
    """A `struct plan` of kernel.h. Its chains of projections run from the last to the first."""
    plastic, eligible = [-1] * len(memory.groups), -1
    projections = []  # type: list[int]
    graded = []  # type: list[int]
    bundles = {}  # type: dict[tuple[int, int], list[list[int]]]
    for i, link in enumerate(memory.links):
        projection = link.projection
        projections += _projection(link, plastic[projection.target], eligible)
        if projection.stdp:
            plastic[projection.target] = i
        if link.eligibility:
            eligible = i
        if projection.graded:
            graded += [0, 0, 0, 0, 0, i, 0]
            continue
        for n, delay in enumerate(link.delays):
            bundles.setdefault((projection.source, delay), []).append([i, n * link.source.size])
    routes = list(graded)
    for (source, delay), bundle in bundles.items():
        group = memory.groups[source]
        for route in bundle:
            routes += [group.head.at, group.lengths.at, delay - 1, group.depth, len(bundle)] + route
    plan = [len(memory.groups), len(memory.links), len(routes) // 7, len(graded) // 7, eligible]
    for i, group in enumerate(memory.groups):
        plan += _population(group, plastic[i])
    return plan + projections + routes


def _population(group: "Group", first_plastic: int) -> "list[int]":
    """A `struct population`."""
    population = group.population
    channels = []
    for channel in group.channels:
        channels += [channel.kind, channel.rate, channel.shift, channel.inlet.at, channel.level.at]
    shape, exponential = len(group.channels), channels[::5] in ([EXPONENTIAL], [EXPONENTIAL] * 2)
    if population.extended() or (group.varied and population.model == HODGKIN_HUXLEY):
        shape = _ANY
    elif group.varied:
        shape = _VARIED
    elif population.noise or not (exponential and population.parameters[0][0]):  # or no leak
        shape = _UNIFORM
    fields = (
        [population.model, group.size, group.depth, shape, int(group.varied)]
        + [population.noise, population.noise_shift, len(group.channels), first_plastic]
        + [population.drive_limit, int(group.bias.size > 1)]
        + _offsets(group.on, group.clamps, group.head, group.awake, group.busy, group.drive)
        + _offsets(group.bias, group.generators, group.refractory, group.counts, group.lengths)
        + _offsets(group.history, group.marks, group.waking, group.kinetics)
        + _padded(_offsets(*group.variables), 4)
        + _padded(_offsets(*group.parameters), 10)
        + _padded([span.view[0] for span in group.parameters], 10)
        + _padded(channels, 8 * 5)
    )
    if population.extended():
        from .extension import population_fields

        fields += population_fields(group)
    return _padded(fields, _POPULATION_FIELDS)


def _projection(link: "Link", next_plastic: int, next_eligible: int) -> "list[int]":
    """A `struct projection`."""
    projection, stdp = link.projection, link.projection.stdp
    fields = [projection.source, projection.target, projection.shift, link.stride]
    fields += _offsets(link.inlet, link.starts, link.targets, link.weights)
    if projection.bounds:
        fields += [link.weights.low, link.weights.high, link.learning.at]
        fields += [link.remainders.size, link.remainders.at, link.idle.size, link.idle.at]
    if stdp:
        fields += [next_plastic, stdp.window, stdp.nearest, stdp.unit]
        fields += [stdp.potentiation, stdp.depression, stdp.shift]
        fields += _offsets(link.column_starts, link.columns, link.sources)
        fields += _offsets(link.pre_trace, link.pre_time, link.pre_decay)
        fields += _offsets(link.post_trace, link.post_time, link.post_decay)
    if projection.extended():
        from .extension import projection_fields

        fields = _padded(fields, 31) + projection_fields(link, next_eligible)
    return _padded(fields, _PROJECTION_FIELDS)
