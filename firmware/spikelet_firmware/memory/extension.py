"""The further spans of a table that uses what version 2 adds."""

from array import array

from spikelet_shared.extension import (
    CHANGE_MAX,
    ELIGIBILITY_MAX,
    ERAS,
    FADED,
    LOSS_BITS,
    PHASE_BITS,
    STAMP_BITS,
    ExactStdp,
)
from spikelet_shared.fixed import FINE_BITS, LIMIT
from spikelet_shared.limits import STDP_WINDOW_TICKS
from spikelet_shared.table import ALPHA, DELTA, LIF

from .parts import EPOCH, Group, Link, index

TYPE_CHECKING = False
if TYPE_CHECKING:
    from spikelet_shared.table import Population, Projection, Stdp

    from .parts import Layout, Span


class ExtendedGroup(Group):
    """A remainder is what a decay has rounded away, in the units of its shift."""

    def __init__(self, memory: "Layout", population: "Population", depth: int) -> None:
        Group.__init__(self, memory, population, depth)
        first, carries = len(memory.state), population.carries

        def remainder(what: str, shift: int, needed: object) -> "Span":
            if not needed:
                return memory.nothing
            half = 1 << shift >> 1
            name, high = what + " remainder", (1 << shift) - 1 - half
            return memory.variable(self.name, name, "i", self.size, -half, high)

        self.remainders = [  # of each channel's inlet and level
            [
                remainder("current " + str(i), c.shift, carries and c.kind != DELTA),
                remainder("alpha current " + str(i), c.shift, carries and c.kind == ALPHA),
            ]
            for i, c in enumerate(self.channels)
        ]
        self.leak_remainder = self.rise = self.rise_remainder = memory.nothing
        if population.model == LIF:
            self.leak_remainder = remainder("v", max(population.parameters[1]), carries)
        if population.adaptation:
            self.rise = memory.variable(self.name, "adaptation", "i", self.size, 0, LIMIT)
            self.rise_remainder = remainder("adaptation", max(population.adaptation[2]), True)
        self.transients += memory.state[first:]
        self.quantiles = memory.constant(list(population.quantiles))


class ExtendedLink(Link):
    """A row is the synapses of one source with one delay: those of the shortest delay come first.
    With several delays, `order` lists the synapses row by row."""

    def __init__(self, memory: "Layout", projection: "Projection", groups: "list[Group]") -> None:
        Link.__init__(self, memory, projection, groups)
        self.row_starts, self.order = self.starts, memory.nothing
        stdp = projection.stdp
        if not projection.extended():
            return
        rows = self.each_source("i")
        if len(projection.delays):
            self.delays = sorted(set(projection.delays))
            firsts = {delay: n * self.source.size for n, delay in enumerate(self.delays)}
            for s, delay in enumerate(projection.delays):
                rows[s] += firsts[delay]
            self.row_starts, self.order = index(memory, rows, len(firsts) * self.source.size)
        if isinstance(stdp, ExactStdp):
            self.sources = memory.constant(rows)
            self._lay_out_exact_stdp(memory, stdp)

    def lay_out_stdp(self, memory: "Layout", stdp: "Stdp") -> None:
        if not stdp.exact:
            Link.lay_out_stdp(self, memory, stdp)

    def _lay_out_exact_stdp(self, memory: "Layout", stdp: ExactStdp) -> None:
        """A trace's time is when it stops pairing, so that 0 stands for no spike."""
        name, rows, window = self.name, self.row_starts.size - 1, STDP_WINDOW_TICKS
        if stdp.forget:
            self.idle = memory.variable(name, "idle", "H", self.size, 0, 65535)
        for side, size in (("pre", rows), ("post", self.target.size)):
            self.transients += [
                memory.variable(name, side + " change", "i", size, -CHANGE_MAX, CHANGE_MAX),
                memory.variable(name, side + " expiry", "i", size, -window, EPOCH + window),
            ]
        self.pre_trace, self.pre_time, self.post_trace, self.post_time = self.transients
        self.pre_decay = memory.constant(_decay_table(stdp.loss_pre_q29, stdp.window))
        self.post_decay = memory.constant(_decay_table(stdp.loss_post_q29, stdp.window))
        self.column_starts, self.columns = index(memory, self.projection.targets, self.target.size)
        self.softness = stdp.soft * ((1 << 29) // max(self.weights.high - self.weights.low, 1))
        # The rows whose spikes may still pair, and a flag for each row that is among them.
        self.recent_total, self.recent = memory.scratch("i", 1), memory.scratch("i", rows)
        self.listed = memory.scratch("H", rows)
        self.transients += [self.recent_total, self.listed]
        if stdp.fade:
            self.eligibility = kept = Eligibility(memory, self, stdp)
            self.transients += [kept.phase, kept.traces, kept.total]

    def relist(self) -> None:
        if isinstance(self.projection.stdp, ExactStdp):
            _list_set(self.pre_time, self.recent, self.recent_total)
            for row, time in enumerate(self.pre_time.view):
                self.listed.view[row] = int(time != 0)
        if self.eligibility:
            _list_set(self.eligibility.traces, self.eligibility.synapses, self.eligibility.total)


class Eligibility:
    """Each synapse's trace, and a list of the `total` `synapses` that have one.

    A trace holds what its value will be at the end of the era in its stamp. So time passes for all
    of them in the projection's `phase`, and none is touched between spikes.
    """

    def __init__(self, memory: "Layout", link: Link, stdp: ExactStdp) -> None:
        name, most = link.name, ELIGIBILITY_MAX + 1 << STAMP_BITS
        self.phase = memory.variable(name, "phase", "i", 1, 0, (ERAS << PHASE_BITS) - 1)
        self.traces = memory.variable(name, "eligibility", "i", link.size, -most, most)
        self.total, self.synapses = memory.scratch("i", 1), memory.scratch("i", link.size)
        self.amounts = memory.constant(list(stdp.amounts))
        self.scale = link.projection.weight_scale * 2.0 ** (FINE_BITS + stdp.gain)

    def values(self) -> "list[float]":
        """Each synapse's trace now, in the units of its weight."""
        phase, values = self.phase.view[0], [0.0] * self.traces.size
        for s in self.synapses.view[: self.total.view[0]]:
            word = self.traces.view[s]
            eras = ERAS + phase / (1 << PHASE_BITS) - word % (1 << STAMP_BITS)
            if 0 <= eras < FADED:
                values[s] = (word >> STAMP_BITS) * 2 ** (1 - eras) / self.scale
        return values


def _decay_table(loss_q29: int, length: int) -> "array[int]":
    """What is kept at each age, in Q15."""
    table, level_q29 = array("i"), 1 << LOSS_BITS
    for _ in range(length):
        table.append(level_q29 + (1 << 13) >> 14)
        level_q29 -= level_q29 * loss_q29 >> LOSS_BITS
    return table


def _list_set(values: "Span", places: "Span", total: "Span") -> None:
    total.view[0] = 0
    for place, value in enumerate(values.view):
        if value:
            places.view[total.view[0]] = place
            total.view[0] += 1
