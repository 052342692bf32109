"""The layout of a population."""

from array import array

from spikelet_shared import prng
from spikelet_shared.fixed import CLAMPS_MAX, COUNT_MAX, LIMIT
from spikelet_shared.table import ALPHA, DELTA, HODGKIN_HUXLEY, LIF, VARIABLES, WAITS

from .layout import zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from spikelet_shared.table import Population

    from .layout import Layout, Span


class Channel:
    """The synaptic current of one kind into each neuron of a population."""

    def __init__(
        self, shape: "tuple[int, int, int]", inlet: "Span", level: "Span", nothing: "Span"
    ) -> None:
        self.kind, self.rate, self.shift = shape
        self.inlet = inlet  # where spikes land
        self.level = level  # what the neuron feels: the inlet itself, except for alpha
        self.inlet_remainder = self.level_remainder = nothing


class PopulationState:
    """A population in memory. `compiled` is its entry in the table."""

    def __init__(self, memory: "Layout", compiled: "Population", depth: int) -> None:
        self.compiled = compiled
        self.name = name = compiled.name
        self.size = size = compiled.size
        self.depth = depth

        def span(
            what: str, code: str, size: int, low: int, high: int, start: "Any" = None
        ) -> "Span":
            return memory.variable(name, what, code, size, low, high, start)

        self.on = span("on", "i", 1, 0, 1, array("i", [1]))
        self.clamps = span("clamps", "i", 1, 0, CLAMPS_MAX)
        limit = compiled.drive_limit
        self.drive = span("input", "i", size, -limit, limit, compiled.bias)
        self.generators = span("noise", "i", size if compiled.noise else 0, 0, prng.MODULUS)
        self.counts = span("count", "H", size, 0, COUNT_MAX)

        first_transient = len(memory.state)
        self.channels = []  # type: list[Channel]
        for i, shape in enumerate(compiled.channels):
            inlet = level = span("current " + str(i), "i", size, -LIMIT, LIMIT)
            if shape[0] == ALPHA:
                level = span("alpha current " + str(i), "i", size, -LIMIT, LIMIT)
            self.channels.append(Channel(shape, inlet, level, memory.nothing))
        self.variables = [
            span(what, "i", size, low, high, compiled.initial[i])
            for i, (what, low, high) in enumerate(VARIABLES[compiled.model])
        ]
        waiting = size if WAITS[compiled.model] else 0
        self.refractory = span("refractory", "H", waiting, 0, 65535)
        # A ring of the last `depth` ticks' spikes. Slot `head` is the newest.
        self.head = span("head", "i", 1, 0, depth - 1)
        self.lengths = span("spike totals", "H", depth, 0, size)
        self.history = span("spikes", "H", depth * size, 0, size - 1)
        self.leak_remainder = self.rise = self.rise_remainder = self.quantiles = memory.nothing
        if compiled.has_options():
            self._lay_out_options(memory)
        # The kernel notes here whom it must step; see populations.c. A schedule of 0 is everybody.
        self.schedule, self.blind_ticks = memory.scratch("i", 1), memory.scratch("i", 1)
        self.marks, self.awake = memory.scratch("H", size), memory.scratch("H", size)
        self.transients = memory.state[first_transient:] + [self.schedule]
        self.at_rest = []  # type: list[tuple[Any, Any]]  # views of those, and what they start as

        parameters = compiled.parameters + compiled.adaptation
        self.varied = max(len(values) for values in parameters) > 1
        self.parameters = [
            memory.constant(values, "i", size if self.varied else 1) for values in parameters
        ]
        self.bias = memory.constant(compiled.bias)
        self.kinetics = memory.nothing
        if compiled.model == HODGKIN_HUXLEY:
            from spikelet_shared.hodgkin_huxley import KINETICS

            self.kinetics = memory.constant(KINETICS)

    def _lay_out_options(self, memory: "Layout") -> None:
        """A remainder is what a decay has rounded away, in the units of its shift."""
        compiled = self.compiled

        def remainder(what: str, shift: int) -> "Span":
            half = 1 << shift >> 1
            name, high = what + " remainder", (1 << shift) - 1 - half
            return memory.variable(self.name, name, "i", self.size, -half, high)

        for i, channel in enumerate(self.channels if compiled.carries else ()):
            if channel.kind != DELTA:
                channel.inlet_remainder = remainder("current " + str(i), channel.shift)
            if channel.kind == ALPHA:
                channel.level_remainder = remainder("alpha current " + str(i), channel.shift)
        if compiled.carries and compiled.model == LIF:
            self.leak_remainder = remainder("v", max(compiled.parameters[1]))
        if compiled.adaptation:
            self.rise = memory.variable(self.name, "adaptation", "i", self.size, 0, LIMIT)
            self.rise_remainder = remainder("adaptation", max(compiled.adaptation[2]))
        self.quantiles = memory.constant(list(compiled.quantiles))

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
