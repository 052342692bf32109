"""Lays a table out in three flat buffers, which every engine advances in place."""

from array import array

from spikelet_shared import prng
from spikelet_shared.fixed import CLAMPS_MAX, COUNT_MAX, LIMIT, TRACE_MAX, decay_table
from spikelet_shared.hodgkin_huxley import KINETICS
from spikelet_shared.limits import STDP_WINDOW_TICKS
from spikelet_shared.table import ALPHA, HODGKIN_HUXLEY, VARIABLES, WAITS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from spikelet_shared.table import Population, Projection, Stdp, Table

LANES = 8  # spans are padded, so that vector code can run past a population's last neuron
EPOCH = 1 << 20  # the clock that stamps spikes restarts after this many ticks

_WIDTHS = {"i": 4, "H": 2, "h": 2}


def zeros(code: str, count: int) -> "array[int]":
    return array(code, bytes(count * _WIDTHS[code]))


class Span:
    """A named stretch of a buffer. With a range it is state; without, a constant."""

    def __init__(self, owner: str, name: str, code: str, size: int, at: int) -> None:
        self.owner = owner
        self.name = name
        self.code = code
        self.size = size
        self.at = at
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


class Memory:
    """`words`, `shorts` and `weights`, and the spans within them."""

    def __init__(self, table: "Table") -> None:
        self._used = {"i": 0, "H": 0, "h": 0}
        self._spans = []  # type: list[Span]
        self.state = []  # type: list[Span]  # in the order of hashes and snapshots
        self.tie_breaker = self.variable("", "tie breaker", "i", 1, 0, prng.MODULUS)
        depths = table.history_depths()
        self.groups = [Group(self, p, depths[i]) for i, p in enumerate(table.populations)]
        self.links = [Link(self, projection) for projection in table.projections]
        buffers = {code: zeros(code, used + 2 * LANES) for code, used in self._used.items()}
        self.words, self.shorts, self.weights = buffers["i"], buffers["H"], buffers["h"]
        skipped = _to_boundary(self.words)
        for span in self._spans:
            if span.code == "i":
                span.at += skipped
            span.view = memoryview(buffers[span.code])[span.at : span.at + span.size]
            if span.start is not None:
                span.refill()
        self._at_rest = []  # type: list[tuple[Any, Any]]
        for part in self.groups + self.links:
            part.transients = _joined(part.transients, buffers)
            self._at_rest += [(span.view, span.start) for span in part.transients]

    def rest(self) -> None:
        """Refill the transients of every group and link."""
        for view, start in self._at_rest:
            view[:] = start

    def _reserve(self, owner: str, name: str, code: str, size: int, start: "Any") -> Span:
        span = Span(owner, name, code, size, self._used[code])
        span.start = start
        self._used[code] += (size + LANES - 1) // LANES * LANES
        self._spans.append(span)
        return span

    def constant(self, values: "Any", code: str = "i", size: int = -1) -> Span:
        return self._reserve("", "", code, len(values) if size < 0 else size, array(code, values))

    def variable(
        self, owner: str, name: str, code: str, size: int, low: int, high: int, start: "Any" = None
    ) -> Span:
        span = self._reserve(owner, name, code, size, start)
        span.low, span.high = low, high
        self.state.append(span)
        return span

    def state_bytes(self) -> int:
        return sum(span.size * _WIDTHS[span.code] for span in self.state)

    def total_bytes(self) -> int:
        return sum(used * _WIDTHS[code] for code, used in self._used.items())


class Channel:
    """The synaptic current of one kind into each neuron of a population."""

    def __init__(self, shape: "tuple[int, int, int]", inlet: Span, level: Span) -> None:
        self.kind, self.rate, self.shift = shape
        self.inlet = inlet  # where spikes land
        self.level = level  # what the neuron feels: the inlet itself, except for alpha


class Group:
    """A population in memory."""

    def __init__(self, memory: Memory, population: "Population", depth: int) -> None:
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
        self.transients = memory.state[first_transient:]

        self.varied = max(len(values) for values in population.parameters) > 1
        self.parameters = [
            memory.constant(values, "i", size if self.varied else 1)
            for values in population.parameters
        ]
        self.kinetics = memory.constant(KINETICS if population.model == HODGKIN_HUXLEY else ())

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

    def __init__(self, memory: Memory, projection: "Projection") -> None:
        self.projection = projection
        self.name = name = projection.name
        self.source = memory.groups[projection.source]
        self.target = memory.groups[projection.target]
        self.inlet = self.target.channels[projection.channel].inlet
        self.size = len(projection.targets)
        self.starts = memory.constant(_running_totals(projection.row_lengths))
        self.targets = memory.constant(projection.targets, "H")
        if projection.bounds:
            low, high = projection.bounds
            self.learning = memory.variable(name, "learning", "i", 1, 0, 1, array("i", [1]))
            self.weights = memory.variable(
                name, "weight", "h", self.size, low, high, projection.weights
            )
        else:
            self.weights = memory.constant(projection.weights, "h")
        self.stride = int(self.weights.size > 1)  # 0 when all synapses share a weight
        self.transients = []  # type: list[Span]
        if projection.stdp:
            self._lay_out_stdp(memory, projection.stdp)

    def _lay_out_stdp(self, memory: Memory, stdp: "Stdp") -> None:
        """A trace is kept as its value at the last spike and that spike's time, so that it costs
        nothing between spikes. Columns list each target's synapses, for when the target fires."""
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

        lengths = [0] * self.target.size
        for target in self.projection.targets:
            lengths[target] += 1
        places = _running_totals(lengths)
        self.column_starts = memory.constant(places)
        columns, sources = zeros("i", self.size), array("H")  # lists would take ten times the room
        for synapse, target in enumerate(self.projection.targets):
            columns[places[target]] = synapse
            places[target] += 1
        for source, length in enumerate(self.projection.row_lengths):
            sources.extend(array("H", [source] * length))
        self.columns = memory.constant(columns)
        self.sources = memory.constant(sources, "H")

    def select(self, source: int, target: int) -> "list[int]":
        """The synapses from one source to one target; -1 stands for any."""
        starts, targets = self.starts.view, self.targets.view
        row = range(self.size) if source < 0 else range(starts[source], starts[source + 1])
        return [synapse for synapse in row if target < 0 or targets[synapse] == target]


def _to_boundary(words: "array[int]") -> int:
    """How many words to skip, so that no vector of them straddles two cache lines."""
    return -words.buffer_info()[0] // 4 % LANES if hasattr(words, "buffer_info") else 0


def _joined(spans: "list[Span]", buffers: "dict[str, array[int]]") -> "list[Span]":
    """Neighbouring spans as one in each buffer, which a single copy refills as it is now."""
    joined = []
    for code, buffer in buffers.items():
        alike = [span for span in spans if span.code == code]
        if alike:
            at, end = alike[0].at, alike[-1].at + alike[-1].size
            whole = Span(alike[0].owner, "transients", code, end - at, at)
            whole.start, whole.view = buffer[at:end], memoryview(buffer)[at:end]
            joined.append(whole)
    return joined


def _running_totals(lengths: "Any") -> "list[int]":
    totals = [0]
    for length in lengths:
        totals.append(totals[-1] + length)
    return totals
