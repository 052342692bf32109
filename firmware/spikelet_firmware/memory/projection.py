"""The layout of a projection."""

from array import array

from spikelet_shared.fixed import ERROR_BITS, FINE_BITS, FINE_SHIFT, clamp
from spikelet_shared.table import CARRIED, DELTA, JUMP, LIF

from .layout import REMAINDER, index, running_totals

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from spikelet_shared.table import Projection

    from .layout import Layout, Span  # noqa: F401
    from .population import PopulationState


class ProjectionState:
    """A projection in memory. `compiled` is its entry in the table.

    A row is the synapses of one source with one delay, and those of the shortest delay come first.
    With several delays, `order` lists the synapses row by row.
    """

    stdp = eligibility = None  # type: Any  # from `plasticity`, each with its own state
    carry_shift = 0

    def __init__(
        self, memory: "Layout", compiled: "Projection", populations: "list[PopulationState]"
    ) -> None:
        self.compiled = compiled
        self.name = name = compiled.name
        self.source = populations[compiled.source]
        self.target = populations[compiled.target]
        self.inlet = self.target.channels[compiled.channel].inlet
        self.size = size = len(compiled.targets)
        self.delays = sorted(set(compiled.delays)) or [compiled.delay]  # those that occur
        self.row_starts = self.starts = memory.constant(running_totals(compiled.row_lengths))
        self.targets = memory.constant(compiled.targets, "H")
        self.order = self.remainders = self.idle = self.carried = memory.nothing
        if len(compiled.delays):
            rows = len(self.delays) * self.source.size
            self.row_starts, self.order = index(memory, self.each_row(), rows)
        self.fineness = 1  # parts of a step, in which weights are read
        if compiled.bounds:
            low, high = compiled.bounds
            self.learning = memory.variable(name, "learning", "i", 1, 0, 1, array("i", [1]))
            self.weights = memory.variable(name, "weight", "h", size, low, high, compiled.weights)
            if memory.version > 1:
                self.fineness, half = 1 << FINE_BITS, 1 << FINE_BITS >> 1
                self.remainders = memory.variable(name, REMAINDER, "h", size, -half, half - 1)
        else:
            self.weights = memory.constant(compiled.weights, "h")
        # Steps per unit of the errors that `correct` takes.
        self.error_scale = compiled.weight_scale * max(self.fineness, 1 << ERROR_BITS)
        self.stride = int(self.weights.size > 1)  # 0 when all synapses share a weight
        self.transients = []  # type: list[Span]
        if compiled.rounds == CARRIED:  # for each target, in steps of 2**-carry_shift
            self.carry_shift = compiled.shift + (0 if compiled.graded else FINE_SHIFT)
            most = (1 << self.carry_shift) - 1
            self.carried = memory.variable(
                name, "input remainder", "i", self.target.size, 0, most, array("i", [most + 1 >> 1])
            )
            self.transients.append(self.carried)

    def each_source(self, code: str) -> "array[int]":
        sources = array(code)  # a list would take ten times the room
        for source, length in enumerate(self.compiled.row_lengths):
            sources.extend(array(code, [source] * length))
        return sources

    def each_row(self) -> "array[int]":
        rows = self.each_source("i")
        firsts = {delay: n * self.source.size for n, delay in enumerate(self.delays)}
        for s, delay in enumerate(self.compiled.delays):
            rows[s] += firsts[delay]
        return rows

    def select(self, source: int, target: int) -> "list[int]":
        """The synapses from one source to one target; -1 stands for any."""
        starts, targets = self.starts.view, self.targets.view
        row = range(self.size) if source < 0 else range(starts[source], starts[source + 1])
        return [synapse for synapse in row if target < 0 or targets[synapse] == target]

    def leak_shares(self) -> "list[float] | None":
        """Each target's leak over the fastest, where weights are held times that and it varies."""
        target = self.target.compiled
        channel = target.channels[self.compiled.channel]
        if target.model != LIF or channel[0] != DELTA or channel == JUMP:
            return None
        rates, shifts = target.parameters[:2]
        count = max(len(rates), len(shifts))
        leaks = [rates[i % len(rates)] / (1 << shifts[i % len(shifts)]) for i in range(count)]
        fastest = max(leaks)
        return [leak / fastest for leak in leaks] if 0 < min(leaks) < fastest else None

    def fine_weight(self, s: int) -> "Any":
        """A weight with its remainder, in version 2."""
        return (self.weights.view[s] << FINE_BITS) + self.remainders.view[s]

    def set_fine_weight(self, s: int, fine: int) -> None:
        fine = clamp(fine, self.weights.low << FINE_BITS, self.weights.high << FINE_BITS)
        self.weights.view[s] = whole = fine + (1 << FINE_BITS >> 1) >> FINE_BITS
        self.remainders.view[s] = fine - (whole << FINE_BITS)

    def forget(self, period: int) -> None:
        """Called every `period` ticks: long idle synapses go back to their first weight."""
        sweeps = (self.stdp.compiled.forget + period - 1) // period
        idle, weights, first = self.idle.view, self.weights.view, self.compiled.weights
        firsts = len(first)
        for s in range(self.size):
            if idle[s] >= sweeps:
                weights[s] = first[s % firsts]
                if self.remainders.size:
                    self.remainders.view[s] = 0
            else:
                idle[s] += 1
