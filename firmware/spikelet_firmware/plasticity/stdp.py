"""STDP in whole steps of a weight."""

from spikelet_shared.fixed import DECAY_BITS, TRACE_MAX, clamp, decay_table
from spikelet_shared.limits import STDP_WINDOW_TICKS

from ..memory.layout import EPOCH, index
from .traces import Traces

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..memory.layout import Layout
    from ..memory.projection import ProjectionState


class Rule:
    """One projection's STDP. A trace's time is that of its spike."""

    def __init__(self, memory: "Layout", projection: "ProjectionState") -> None:
        name, stdp = projection.name, projection.compiled.stdp
        assert stdp
        self.projection, self.compiled = projection, stdp
        projection.idle = memory.variable(name, "idle", "H", projection.size, 0, 65535)

        def traces(side: str, size: int) -> Traces:
            values = memory.variable(name, side + " trace", "i", size, 0, TRACE_MAX)
            times = memory.variable(name, side + " time", "i", size, -STDP_WINDOW_TICKS, EPOCH)
            projection.transients += [values, times]
            return Traces(values, times, decay)

        decay, targets = (
            memory.constant(decay_table(stdp.keep_pre_q15, stdp.window)),
            projection.target.size,
        )
        self.pre = traces("pre", projection.source.size)
        if stdp.keep_post_q15 != stdp.keep_pre_q15:
            decay = memory.constant(decay_table(stdp.keep_post_q15, stdp.window))
        self.post = traces("post", targets)
        self.column_starts, self.columns = index(memory, projection.compiled.targets, targets)
        self.sources = memory.constant(projection.each_source("H"), "H")

    def pair_arrival(self, i: int, clock: int) -> None:
        """A spike that arrives after its target fired weakens the synapse."""
        starts, targets = self.projection.starts.view, self.projection.targets.view
        values = self.post.values.view
        for s in range(starts[i], starts[i + 1]):
            if values[targets[s]]:
                self._change(s, _faded(self.post, targets[s], clock), -self.compiled.depression)
        self._mark(self.pre, i, clock)

    def pair_target_spikes(self, first: int, end: int, clock: int) -> None:
        """A target that fires strengthens the synapses whose spikes came before. Those that just
        did stand from `first` to `end` in the target's history."""
        starts, values = self.column_starts.view, self.pre.values.view
        for n in range(first, end):
            j = self.projection.target.history.view[n]
            for entry in range(starts[j], starts[j + 1]):
                s = self.columns.view[entry]
                i = self.sources.view[s]
                if values[i]:
                    self._change(s, _faded(self.pre, i, clock), self.compiled.potentiation)
            self._mark(self.post, j, clock)

    def _change(self, s: int, trace: int, amount: int) -> None:
        if trace:
            weights, shift = self.projection.weights, self.compiled.shift
            change = (trace * amount + (1 << shift >> 1)) >> shift
            weights.view[s] = clamp(weights.view[s] + change, weights.low, weights.high)
            self.projection.idle.view[s] = 0

    def _mark(self, traces: Traces, i: int, clock: int) -> None:
        """Enter a spike in its neuron's trace."""
        earlier = 0 if self.compiled.nearest else _faded(traces, i, clock)
        traces.values.view[i] = min(earlier + self.compiled.unit, TRACE_MAX)
        traces.times.view[i] = clock

    def refresh(self) -> None:
        """Nothing here follows from the state."""


def _faded(traces: Traces, i: int, clock: int) -> int:
    age, decay = clock - traces.times.view[i], traces.decay
    return traces.values.view[i] * decay.view[age] >> DECAY_BITS if 0 <= age < decay.size else 0
