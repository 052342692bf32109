"""STDP in fine steps of a weight. A pairing changes the weight, or else its eligibility."""

from array import array

from spikelet_shared.exact_stdp import CHANGE_MAX, LOSS_BITS, ExactStdp
from spikelet_shared.fixed import clamp
from spikelet_shared.limits import STDP_WINDOW_TICKS

from ..memory.layout import EPOCH, index
from .eligibility import Eligibility, list_nonzero, times
from .traces import Traces

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..memory.layout import Layout
    from ..memory.population import PopulationState
    from ..memory.projection import ProjectionState


class ExactRule:
    """One projection's STDP. A trace's time is when it stops pairing, so 0 stands for no spike."""

    def __init__(
        self, memory: "Layout", projection: "ProjectionState", populations: "list[PopulationState]"
    ) -> None:
        name, stdp, weights = projection.name, projection.compiled.stdp, projection.weights
        assert isinstance(stdp, ExactStdp)
        self.projection, self.compiled, self.window = projection, stdp, stdp.window
        if stdp.forget:
            projection.idle = memory.variable(name, "idle", "H", projection.size, 0, 65535)

        def traces(side: str, size: int, loss_q29: int) -> Traces:
            most = STDP_WINDOW_TICKS
            values = memory.variable(name, side + " change", "i", size, -CHANGE_MAX, CHANGE_MAX)
            expiries = memory.variable(name, side + " expiry", "i", size, -most, EPOCH + most)
            projection.transients += [values, expiries]
            return Traces(values, expiries, memory.constant(_decay_table(loss_q29, self.window)))

        rows, targets = projection.row_starts.size - 1, projection.target.size
        self.pre = traces("pre", rows, stdp.loss_pre_q29)
        self.post = traces("post", targets, stdp.loss_post_q29)
        self.column_starts, self.columns = index(memory, projection.compiled.targets, targets)
        self.sources = memory.constant(projection.each_row())
        self.softness = stdp.soft * ((1 << 29) // max(weights.high - weights.low, 1))
        # The rows whose spikes may still pair, and a flag for each row that is among them.
        self.recent_total, self.recent = memory.scratch("i", 1), memory.scratch("i", rows)
        self.listed = memory.scratch("H", rows)
        projection.transients += [self.recent_total, self.listed]
        if stdp.fade:
            projection.eligibility = Eligibility(memory, projection, stdp, populations)

    def pair_arrival(self, row: int, clock: int) -> None:
        """A spike that arrives after its target fired weakens the synapse."""
        projection = self.projection
        if self.compiled.depression or projection.idle.size:
            starts, order = projection.row_starts.view, projection.order
            for entry in range(starts[row], starts[row + 1]):
                s = order.view[entry] if order.size else entry
                self._pair(s, self.post, projection.targets.view[s], clock)
        self._mark(self.pre, row, self.compiled.potentiation, clock)
        if not self.listed.view[row]:
            self.listed.view[row] = 1
            self.recent.view[self.recent_total.view[0]] = row
            self.recent_total.view[0] += 1

    def pair_target_spikes(self, first: int, end: int, clock: int) -> None:
        """A target that fires strengthens the synapses whose spikes came before. They are found
        from the targets or from the recent sources, whichever have fewer."""
        projection, columns, in_columns = self.projection, self.column_starts.view, 0
        spikes, starts = projection.target.history.view, projection.row_starts.view
        for n in range(first, end):
            self._mark(self.post, spikes[n], -self.compiled.depression, clock)
            in_columns += columns[spikes[n] + 1] - columns[spikes[n]]
        if self.recent_total.view[0] <= in_columns and self._prune_recent(clock) < in_columns:
            for n in range(self.recent_total.view[0]):
                row = self.recent.view[n]
                for entry in range(starts[row], starts[row + 1]):
                    s = projection.order.view[entry] if projection.order.size else entry
                    if self.post.times.view[projection.targets.view[s]] == clock + self.window:
                        self._pair(s, self.pre, row, clock)
            return
        for n in range(first, end):
            for entry in range(columns[spikes[n]], columns[spikes[n] + 1]):
                s = self.columns.view[entry]
                self._pair(s, self.pre, self.sources.view[s], clock)

    def _prune_recent(self, clock: int) -> int:
        """Drop the rows whose spikes are too old to pair. Returns the synapses of the rest."""
        starts, kept, synapses = self.projection.row_starts.view, 0, 0
        for n in range(self.recent_total.view[0]):
            row = self.recent.view[n]
            if 0 < self.pre.times.view[row] - clock <= self.window:
                self.recent.view[kept] = row
                kept += 1
                synapses += starts[row + 1] - starts[row]
            else:
                self.listed.view[row] = 0
        self.recent_total.view[0] = kept
        return synapses

    def _mark(self, traces: Traces, i: int, amount: int, clock: int) -> None:
        age = clock + self.window - traces.times.view[i]
        if not self.compiled.nearest and 0 <= age < self.window:
            amount += times(traces.values.view[i], traces.decay.view[age])
        traces.values.view[i] = clamp(amount, -CHANGE_MAX, CHANGE_MAX)
        traces.times.view[i] = clock + self.window

    def _pair(self, s: int, traces: Traces, i: int, clock: int) -> None:
        projection, age = self.projection, clock + self.window - traces.times.view[i]
        if not 0 <= age < self.window:
            return
        change = times(traces.values.view[i], traces.decay.view[age])
        if projection.idle.size:
            projection.idle.view[s] = 0
        if self.softness:
            weights = projection.weights
            room = weights.high - weights.view[s] if change > 0 else weights.view[s] - weights.low
            change = times(change, room * self.softness >> 14)
        if change and projection.eligibility:
            projection.eligibility.add(s, change)
        elif change:
            projection.set_fine_weight(s, projection.fine_weight(s) + change)

    def refresh(self) -> None:
        """Bring the lists into line with a state that was set from outside."""
        list_nonzero(self.pre.times, self.recent, self.recent_total)
        for row, time in enumerate(self.pre.times.view):
            self.listed.view[row] = int(time != 0)
        if self.projection.eligibility:
            self.projection.eligibility.refresh()


def _decay_table(loss_q29: int, length: int) -> "array[int]":
    """What is kept at each age, in Q15."""
    table, level_q29 = array("i"), 1 << LOSS_BITS
    for _ in range(length):
        table.append(level_q29 + (1 << 13) >> 14)
        level_q29 -= level_q29 * loss_q29 >> LOSS_BITS
    return table
