"""The Python engine's projections: spikes, graded input and STDP."""

from spikelet_shared.fixed import DECAY_BITS, GRADED_SHIFT, SPIKE, TRACE_MAX, clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol  # novermin

    from spikelet_shared.table import Stdp

    from ...memory import Link

    class Target(Protocol):
        """What a projection needs of the neurons that it ends on."""

        marks = []  # type: list[int]
        fired = 0  # type: int
        slot = 0  # type: int

        def wake(self, i: int) -> None: ...


class Synapses:
    """One projection."""

    def __init__(self, link: "Link", target: "Target") -> None:
        self.link = link
        self.target = target
        self.stdp = link.projection.stdp

    def deliver(self, clock: int) -> None:
        link = self.link
        source = link.source
        slot = source.head.view[0] - link.projection.delay + 1
        if slot < 0:
            slot += source.depth
        arriving = source.lengths.view[slot]
        if not (arriving and link.target.on.view[0]):
            return
        starts, targets, weights = link.starts.view, link.targets.view, link.weights.view
        inlet, stride, shift = link.inlet.view, link.stride, link.projection.shift
        marks = self.target.marks
        for n in range(slot * source.size, slot * source.size + arriving):
            i = source.history.view[n]
            for s in range(starts[i], starts[i + 1]):
                j = targets[s]
                inlet[j] += SPIKE * weights[s * stride] >> shift
                if not marks[j]:
                    self.target.wake(j)
            if self.stdp and link.learning.view[0]:
                self._pair_arrival(self.stdp, i, clock)

    def _pair_arrival(self, stdp: "Stdp", i: int, clock: int) -> None:
        """A spike that arrives after its target fired weakens the synapse."""
        link = self.link
        traces, times, decay = link.post_trace.view, link.post_time.view, link.post_decay.view
        for s in range(link.starts.view[i], link.starts.view[i + 1]):
            j = link.targets.view[s]
            if traces[j]:
                self._change(stdp, s, _faded(traces[j], clock - times[j], decay), -stdp.depression)
        _mark(stdp, link.pre_trace.view, link.pre_time.view, link.pre_decay.view, i, clock)

    def pair_target_spikes(self, clock: int) -> None:
        """A target that fires strengthens the synapses whose spikes came before."""
        link, stdp, target = self.link, self.stdp, self.target
        if not (target.fired and stdp and link.learning.view[0]):
            return
        traces, times, decay = link.pre_trace.view, link.pre_time.view, link.pre_decay.view
        starts = link.column_starts.view
        for n in range(target.slot, target.slot + target.fired):
            j = link.target.history.view[n]
            for entry in range(starts[j], starts[j + 1]):
                s = link.columns.view[entry]
                i = link.sources.view[s]
                if traces[i]:
                    trace = _faded(traces[i], clock - times[i], decay)
                    self._change(stdp, s, trace, stdp.potentiation)
            _mark(stdp, link.post_trace.view, link.post_time.view, link.post_decay.view, j, clock)

    def _change(self, stdp: "Stdp", s: int, trace: int, amount: int) -> None:
        if trace:
            weights = self.link.weights
            change = (trace * amount + (1 << stdp.shift >> 1)) >> stdp.shift
            weights.view[s] = clamp(weights.view[s] + change, weights.low, weights.high)
            self.link.idle.view[s] = 0


class Graded(Synapses):
    """A projection that carries v. A source that sleeps away from rest keeps its targets awake."""

    def deliver(self, clock: int) -> None:
        link = self.link
        if not (link.source.on.view[0] and link.target.on.view[0]):
            return
        starts, targets, weights = link.starts.view, link.targets.view, link.weights.view
        inlet, stride, shift = link.inlet.view, link.stride, link.projection.shift
        voltages, marks = link.source.variables[0].view, self.target.marks
        half = link.projection.rounds << shift >> 1
        for i in range(link.source.size):
            amplitude = voltages[i] >> GRADED_SHIFT
            if amplitude:
                for s in range(starts[i], starts[i + 1]):
                    j = targets[s]
                    inlet[j] += amplitude * weights[s * stride] + half >> shift
                    if not marks[j]:
                        self.target.wake(j)


def _faded(trace: int, age: int, decay: "Any") -> int:
    return trace * decay[age] >> DECAY_BITS if 0 <= age < len(decay) else 0


def _mark(stdp: "Stdp", traces: "Any", times: "Any", decay: "Any", i: int, clock: int) -> None:
    """Enter a spike in its neuron's trace."""
    earlier = 0 if stdp.nearest else _faded(traces[i], clock - times[i], decay)
    traces[i] = min(earlier + stdp.unit, TRACE_MAX)
    times[i] = clock
