"""The spans of memory that each population and projection needs."""

from array import array

from spikelet_shared import prng
from spikelet_shared.fixed import (
    CLAMPS_MAX,
    COUNT_MAX,
    ERROR_BITS,
    FINE_BITS,
    LIMIT,
    TRACE_MAX,
    clamp,
    decay_table,
)
from spikelet_shared.limits import STDP_WINDOW_TICKS
from spikelet_shared.table import ALPHA, HODGKIN_HUXLEY, VARIABLES, WAITS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from spikelet_shared.table import Population, Projection, Stdp

LANES = 8  # spans are padded, so that vector code can run past a population's last neuron
EPOCH = 1 << 20  # the clock that stamps spikes restarts after this many ticks

REMAINDER = "weight remainder"
WIDTHS = {"i": 4, "H": 2, "h": 2}


def zeros(code: str, count: int) -> "array[int]":
    return array(code, bytes(count * WIDTHS[code]))


class Span:
    """A named stretch of a buffer. With a range it is state; without, a constant or scratch."""

    def __init__(self, owner: str, name: str, code: str, size: int) -> None:
        self.owner = owner
        self.name = name
        self.code = code
        self.size = size
        self.at = -1
        self.low = self.high = 0
        self.start = None  # type: Any  # one value for all, or one each; None is zeros
        self.view = None  # type: Any  # a memoryview, once the buffers exist

    def refill(self) -> None:
        start = self.start
        if start is None:
            start = zeros(self.code, self.size)
        elif len(start) != self.size:
            start = array(self.code, bytes(start) * self.size)
        if self.size:
            self.view[:] = start


class Layout:
    """The spans that a table needs, before each has its place."""

    def __init__(self, version: int) -> None:
        self.version = version
        self.spans = []  # type: list[Span]
        self.state = []  # type: list[Span]  # in the order of hashes and snapshots
        self.nothing = self.scratch("i", 0)

    def scratch(self, code: str, size: int, owner: str = "", name: str = "") -> Span:
        """Room for what follows from the state, and only saves time."""
        self.spans.append(Span(owner, name, code, size))
        return self.spans[-1]

    def constant(self, values: "Any", code: str = "i", size: int = -1) -> Span:
        span = self.scratch(code, len(values) if size < 0 else size)
        span.start = array(code, values)
        return span

    def variable(
        self, owner: str, name: str, code: str, size: int, low: int, high: int, start: "Any" = None
    ) -> Span:
        span = self.scratch(code, size, owner, name)
        span.low, span.high, span.start = low, high, start
        self.state.append(span)
        return span


class Channel:
    """The synaptic current of one kind into each neuron of a population."""

    def __init__(self, shape: "tuple[int, int, int]", inlet: Span, level: Span) -> None:
        self.kind, self.rate, self.shift = shape
        self.inlet = inlet  # where spikes land
        self.level = level  # what the neuron feels: the inlet itself, except for alpha


class Group:
    """A population in memory."""

    def __init__(self, memory: Layout, population: "Population", depth: int) -> None:
        self.population = population
        self.name = name = population.name
        self.size = size = population.size
        self.depth = depth

        def span(what: str, code: str, size: int, low: int, high: int, start: "Any" = None) -> Span:
            return memory.variable(name, what, code, size, low, high, start)

        self.on = span("on", "i", 1, 0, 1, array("i", [1]))
        self.clamps = span("clamps", "i", 1, 0, CLAMPS_MAX)
        limit = population.drive_limit
        self.drive = span("input", "i", size, -limit, limit, population.bias)
        self.generators = span("noise", "i", size if population.noise else 0, 0, prng.MODULUS)
        self.counts = span("count", "H", size, 0, COUNT_MAX)

        first_transient = len(memory.state)
        self.channels = []  # type: list[Channel]
        for i, shape in enumerate(population.channels):
            inlet = level = span("current " + str(i), "i", size, -LIMIT, LIMIT)
            if shape[0] == ALPHA:
                level = span("alpha current " + str(i), "i", size, -LIMIT, LIMIT)
            self.channels.append(Channel(shape, inlet, level))
        self.variables = [
            span(what, "i", size, low, high, population.initial[i])
            for i, (what, low, high) in enumerate(VARIABLES[population.model])
        ]
        waiting = size if WAITS[population.model] else 0
        self.refractory = span("refractory", "H", waiting, 0, 65535)
        # A ring of the last `depth` ticks' spikes. Slot `head` is the newest.
        self.head = span("head", "i", 1, 0, depth - 1)
        self.lengths = span("spike totals", "H", depth, 0, size)
        self.history = span("spikes", "H", depth * size, 0, size - 1)
        # The kernel's notes of who is awake (at 0, everybody), and for how long it will not look.
        self.awake, self.busy = memory.scratch("i", 1), memory.scratch("i", 1)
        self.marks, self.waking = memory.scratch("H", size), memory.scratch("H", size)
        self.transients = memory.state[first_transient:] + [self.awake]
        self.at_rest = []  # type: list[tuple[Any, Any]]  # views of those, and what they start as

        parameters = population.parameters + population.adaptation
        self.varied = max(len(values) for values in parameters) > 1
        self.parameters = [
            memory.constant(values, "i", size if self.varied else 1) for values in parameters
        ]
        self.bias = memory.constant(population.bias)
        self.kinetics = memory.nothing
        if population.model == HODGKIN_HUXLEY:
            from spikelet_shared.hodgkin_huxley import KINETICS

            self.kinetics = memory.constant(KINETICS)

    def spikes(self, age: int = 0) -> "Any":
        """Who fired `age` ticks before the last one, in no particular order."""
        slot = (self.head.view[0] - age) % self.depth
        return self.history.view[slot * self.size : slot * self.size + self.lengths.view[slot]]

    def tidy(self) -> None:
        """Sort the ring and clear its stale parts, in which engines are free to differ."""
        tidy = zeros("H", self.history.size)
        for slot, length in enumerate(self.lengths.view):
            if length:
                at = slot * self.size
                tidy[at : at + length] = array("H", sorted(self.history.view[at : at + length]))
        self.history.view[:] = tidy


class Link:
    """A projection in memory."""

    eligibility = None  # type: Any  # an `extension.Eligibility`

    def __init__(self, memory: Layout, projection: "Projection", groups: "list[Group]") -> None:
        self.projection = projection
        self.name = name = projection.name
        self.source = groups[projection.source]
        self.target = groups[projection.target]
        self.inlet = self.target.channels[projection.channel].inlet
        self.size = size = len(projection.targets)
        self.delays = [projection.delay]  # those that occur
        self.starts = memory.constant(running_totals(projection.row_lengths))
        self.targets = memory.constant(projection.targets, "H")
        self.remainders = self.idle = memory.nothing
        self.fineness = 1  # parts of a step, in which weights are read
        if projection.bounds:
            low, high = projection.bounds
            self.learning = memory.variable(name, "learning", "i", 1, 0, 1, array("i", [1]))
            self.weights = memory.variable(name, "weight", "h", size, low, high, projection.weights)
            if memory.version > 1:
                self.fineness, half = 1 << FINE_BITS, 1 << FINE_BITS >> 1
                self.remainders = memory.variable(name, REMAINDER, "h", size, -half, half - 1)
        else:
            self.weights = memory.constant(projection.weights, "h")
        # Steps per unit of the errors that `correct` takes.
        self.error_scale = projection.weight_scale * max(self.fineness, 1 << ERROR_BITS)
        self.stride = int(self.weights.size > 1)  # 0 when all synapses share a weight
        self.transients = []  # type: list[Span]
        if projection.stdp:
            self.lay_out_stdp(memory, projection.stdp)

    def lay_out_stdp(self, memory: Layout, stdp: "Stdp") -> None:
        """A trace is kept as its value at the last spike and that spike's time, so that it costs
        nothing between spikes."""
        name = self.name
        self.idle = memory.variable(name, "idle", "H", self.size, 0, 65535)
        for side, size in (("pre", self.source.size), ("post", self.target.size)):
            self.transients += [
                memory.variable(name, side + " trace", "i", size, 0, TRACE_MAX),
                memory.variable(name, side + " time", "i", size, -STDP_WINDOW_TICKS, EPOCH),
            ]
        self.pre_trace, self.pre_time, self.post_trace, self.post_time = self.transients
        self.pre_decay = self.post_decay = memory.constant(
            decay_table(stdp.keep_pre_q15, stdp.window)
        )
        if stdp.keep_post_q15 != stdp.keep_pre_q15:
            self.post_decay = memory.constant(decay_table(stdp.keep_post_q15, stdp.window))
        self.column_starts, self.columns = index(memory, self.projection.targets, self.target.size)
        self.sources = memory.constant(self.each_source("H"), "H")

    def each_source(self, code: str) -> "array[int]":
        sources = array(code)  # a list would take ten times the room
        for source, length in enumerate(self.projection.row_lengths):
            sources.extend(array(code, [source] * length))
        return sources

    def select(self, source: int, target: int) -> "list[int]":
        """The synapses from one source to one target; -1 stands for any."""
        starts, targets = self.starts.view, self.targets.view
        row = range(self.size) if source < 0 else range(starts[source], starts[source + 1])
        return [synapse for synapse in row if target < 0 or targets[synapse] == target]

    def fine_weight(self, s: int) -> "Any":
        """A weight with its remainder, in version 2."""
        return (self.weights.view[s] << FINE_BITS) + self.remainders.view[s]

    def set_fine_weight(self, s: int, fine: int) -> None:
        fine = clamp(fine, self.weights.low << FINE_BITS, self.weights.high << FINE_BITS)
        self.weights.view[s] = whole = fine + (1 << FINE_BITS >> 1) >> FINE_BITS
        self.remainders.view[s] = fine - (whole << FINE_BITS)

    def relist(self) -> None:
        """Bring the scratch into line with a state that was set from outside."""


def index(memory: Layout, keys: "Any", count: int) -> "tuple[Span, Span]":
    """Where each key's synapses start, and the synapses in the order of their keys."""
    lengths = [0] * count
    for key in keys:
        lengths[key] += 1
    places = running_totals(lengths)
    starts, synapses = memory.constant(places), zeros("i", len(keys))
    for synapse, key in enumerate(keys):
        synapses[places[key]] = synapse
        places[key] += 1
    return starts, memory.constant(synapses)


def running_totals(lengths: "Any") -> "list[int]":
    totals = [0]
    for length in lengths:
        totals.append(totals[-1] + length)
    return totals
