"""Spans: the named stretches of memory that each part of a network asks for."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

LANES = 8  # spans are padded, so that vector code can run past a population's last neuron
EPOCH = 1 << 20  # the clock that stamps spikes restarts after this many ticks

REMAINDER = "weight remainder"
WIDTHS = {"i": 4, "H": 2, "h": 2}


def zeros(code: str, count: int) -> "array[int]":
    return array(code, bytes(count * WIDTHS[code]))


class Span:
    """A named stretch of a buffer. With a range it is state; without, a constant or scratch."""

    hashed = True
    owner = name = ""  # these stay in the class until they are set, which spares a small heap
    low = high = 0
    start = None  # type: Any  # one value for all, or one each; None is zeros

    def __init__(self, code: str, size: int) -> None:
        self.code = code
        self.size = size
        self.at = -1
        self.view = None  # type: Any  # a memoryview, once the buffers exist

    def fill_from(self, data: "Any") -> None:
        """From bytes, or with zeros if there are none, in parts that a small heap can hold."""
        width = WIDTHS[self.code]
        for at in range(0, self.size, 1024):
            end = min(at + 1024, self.size)
            part = bytes(data[at * width : end * width]) or bytes((end - at) * width)
            self.view[at:end] = array(self.code, part)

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

    def scratch(self, code: str, size: int) -> Span:
        """Room for what follows from the state, and only saves time."""
        self.spans.append(Span(code, size))
        return self.spans[-1]

    def constant(self, values: "Any", code: str = "i", size: int = -1) -> Span:
        span = self.scratch(code, len(values) if size < 0 else size)
        span.start = array(code, values)
        return span

    def variable(
        self, owner: str, name: str, code: str, size: int, low: int, high: int, start: "Any" = None
    ) -> Span:
        span = self.scratch(code, size)
        span.owner, span.name, span.low, span.high = owner, name, low, high
        if start is not None:
            span.start = start
        self.state.append(span)
        return span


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
