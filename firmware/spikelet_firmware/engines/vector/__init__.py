"""Runs ticks on whole arrays, with numpy or ulab: float64 holds the integers, and floor shifts.

Neurons are copied out of `Memory` when `advance` starts, and back when it ends. Spikes, weights
and traces, of which a tick touches few, are used where they lie.
"""

from spikelet_shared.fixed import DECAY_BITS, GRADED_SHIFT, SPIKE, TRACE_MAX

from ..operations import Operations
from .arrays import (
    Rows,
    add_at,
    as_indices,
    clip,
    find,
    nearest,
    np,
    put,
    table,
    take,
    take_indices,
)
from .models import MODELS
from .neurons import Block, likeness

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from spikelet_shared.table import Stdp

    from ...memory import Link, Memory, Span


class Engine(Operations):
    def __init__(self, memory: "Memory") -> None:
        Operations.__init__(self, memory)
        self.groups = memory.groups
        self.synapses = [
            Synapses(link, n, self.rules.get(link))
            for link in memory.links
            for n in range(0 if link.projection.graded else len(link.delays))
        ]
        self.graded = [Graded(link) for link in memory.links if link.projection.graded]
        self._arrange()

    def _arrange(self) -> None:
        """Put the populations in blocks. A lesioned one is left out, with all that leads to it."""
        self.on = [group.on.view[0] for group in self.groups]
        alike = {}  # type: dict[Any, list[Any]]
        for group in self.groups:
            if group.on.view[0]:
                alike.setdefault(likeness(group), []).append(group)
        self.blocks = [Block(groups, MODELS) for groups in alike.values()]
        places = {}  # type: dict[Any, tuple[Block, int]]
        for block in self.blocks:
            for i, group in enumerate(block.groups):
                places[group] = block, block.firsts[i]

        def inlet(link: "Link") -> "tuple[Any, int]":
            block, first = places[link.target]
            return block.currents[link.projection.channel].inlet, first

        self.routes = [(s,) + inlet(s.link) for s in self.synapses if s.link.target in places]
        self.graded_routes = [
            (g,) + places[g.link.source] + inlet(g.link)
            for g in self.graded
            if g.link.source in places and g.link.target in places
        ]
        self.pairing = [s.rule or s.exact for s, _, _ in self.routes if s.pairs_target_spikes]

    def advance(self, clock: int, ticks: int, watched: int) -> int:
        if self.on != [group.on.view[0] for group in self.groups]:
            self._arrange()
        for block in self.blocks:
            block.load()
        done = 0
        while done < ticks:
            for rule in self.eligible:
                rule.pass_time()
            for synapses, inlet, first in self.routes:
                synapses.deliver(inlet.now, first, clock + done)
            for graded, source, at, inlet, first in self.graded_routes:
                graded.deliver(
                    source.model.v.now[at : at + graded.link.source.size], inlet.now, first
                )
            for block in self.blocks:
                block.update()
            for rule in self.pairing:
                rule.pair_target_spikes(clock + done)
            for rule in self.eligible:
                rule.release_dopamine()
            done += 1
            if watched >= 0 and self.on[watched] and len(self.groups[watched].spikes()):
                break
        for block in self.blocks:
            block.store()
        return done


class Synapses:
    """The synapses of a projection that have the nth of its delays, and its `ExactRule` if any."""

    def __init__(self, link: "Any", n: int, exact: "Any") -> None:
        stdp, self.first_row = link.projection.stdp, n * link.source.size
        self.link, self.age, self.exact = link, link.delays[n] - 1, exact
        starts, order, targets = link.starts.view, None, link.targets.view
        if len(link.projection.delays):
            starts = link.row_starts.view[self.first_row : self.first_row + link.source.size + 1]
            order = list(link.order.view[starts[0] : starts[-1]])
            starts, targets = [at - starts[0] for at in starts], [targets[s] for s in order]
        self.targets = Rows(starts, targets)
        self.rule = Rule(link, stdp) if stdp and not exact else None
        self.pairs_target_spikes = stdp and not n
        self.rows = Rows(starts, order) if link.stride or self.rule else None
        self.weights = table(link.weights)

    def deliver(self, inlet: "Any", first: int, clock: int) -> None:
        """Add the spikes that are due to `inlet`, in which the targets start at `first`."""
        link = self.link
        arriving = link.source.spikes(self.age)
        if not len(arriving):
            return
        targets, shift = self.targets.entries(arriving), link.projection.shift
        synapses = self.rows.entries(arriving) if self.rows else None
        if len(targets):
            if link.stride:
                amounts = np.floor(take(self.weights, synapses) * (SPIKE / (1 << shift)))
            else:
                amounts = float(SPIKE * link.weights.view[0] >> shift)
            add_at(inlet, first, targets, amounts)
        if self.rule:
            self.rule.pair_arrivals(arriving, synapses, targets, clock)
        elif self.exact and link.learning.view[0]:
            for i in arriving:
                self.exact.pair_arrival(self.first_row + i, clock)


class Graded:
    """A projection that carries v."""

    def __init__(self, link: "Link") -> None:
        self.link = link
        starts, lengths = link.starts.view, link.projection.row_lengths
        self.targets, self.rows = Rows(starts, link.targets.view), Rows(starts)
        self.sources = Rows(starts, [i for i, length in enumerate(lengths) for _ in range(length)])
        self.weights = table(link.weights)

    def deliver(self, voltages: "Any", inlet: "Any", first: int) -> None:
        amplitudes = np.floor(voltages * (1 / (1 << GRADED_SHIFT)))
        active = find(abs(amplitudes) > 0)
        targets = self.targets.entries(active) if len(active) else ()
        if len(targets):
            link = self.link
            amounts = take(amplitudes, self.sources.entries(active))
            if link.stride:
                amounts *= take(self.weights, self.rows.entries(active))
            else:
                amounts *= float(link.weights.view[0])
            amounts *= 1 / (1 << link.projection.shift)
            add_at(
                inlet, first, targets, (nearest if link.projection.rounds else np.floor)(amounts)
            )


class Rule:
    """One projection's STDP."""

    def __init__(self, link: "Link", stdp: "Stdp") -> None:
        self.link = link
        self.stdp = stdp
        self.pre = Traces(stdp, link.pre_trace, link.pre_time, link.pre_decay)
        self.post = Traces(stdp, link.post_trace, link.post_time, link.post_decay)
        self.columns = Rows(link.column_starts.view, link.columns.view)
        self.sources = table(link.sources)
        self.weights, self.idle = table(link.weights), table(link.idle)

    def pair_arrivals(self, arriving: "Any", synapses: "Any", targets: "Any", clock: int) -> None:
        """A spike that arrives after its target fired weakens the synapse."""
        if not self.link.learning.view[0]:
            return
        if len(synapses):
            self._change(synapses, self.post.faded(targets, clock), -self.stdp.depression)
        self.pre.mark(arriving, clock)

    def pair_target_spikes(self, clock: int) -> None:
        """A target that fires strengthens the synapses whose spikes came before."""
        fired = self.link.target.spikes()
        if not (len(fired) and self.link.learning.view[0]):
            return
        synapses = self.columns.entries(fired)
        if len(synapses):
            traces = self.pre.faded(take_indices(self.sources, synapses), clock)
            self._change(synapses, traces, self.stdp.potentiation)
        self.post.mark(fired, clock)

    def _change(self, synapses: "Any", traces: "Any", amount: int) -> None:
        paired = find(traces > 0)
        if len(paired):
            synapses, span = take_indices(synapses, paired), self.link.weights
            change = nearest(take(traces, paired) * (amount / (1 << self.stdp.shift)))
            weights = clip(take(self.weights, synapses) + change, span.low, span.high)
            put(self.weights, synapses, weights)
            put(self.idle, synapses, 0)


class Traces:
    """One side's traces: each is its value at its neuron's last spike, and that spike's time."""

    def __init__(self, stdp: "Stdp", values: "Span", times: "Span", decay: "Span") -> None:
        self.stdp = stdp
        self.values, self.times, self.decay = table(values), table(times), table(decay)

    def faded(self, neurons: "Any", clock: int) -> "Any":
        ages = float(clock) - take(self.times, neurons)
        within = clip(ages, 0, len(self.decay) - 1)
        kept = take(self.decay, as_indices(within)) * (ages == within)
        return np.floor(take(self.values, neurons) * kept * (1 / (1 << DECAY_BITS)))

    def mark(self, neurons: "Any", clock: int) -> None:
        """Enter a spike in each of these neurons' traces."""
        unit = float(self.stdp.unit)
        values = unit if self.stdp.nearest else self.faded(neurons, clock) + unit
        put(self.values, neurons, np.minimum(values, float(TRACE_MAX)))
        put(self.times, neurons, clock)
