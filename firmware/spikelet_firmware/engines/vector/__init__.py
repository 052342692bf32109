"""Runs ticks on whole arrays, with numpy or ulab: float64 holds the integers, and floor shifts.

Neurons are copied out of `Memory` when `advance` starts, and back when it ends. Spikes, weights
and traces, of which a tick touches few, are used where they lie.
"""

from spikelet_shared.fixed import DECAY_BITS, FINE_BITS, GRADED_SHIFT, SPIKE, TRACE_MAX

from ..operations import Operations
from .arrays import (
    Rows,
    Window,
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

    from ...memory import Memory, ProjectionState


class Engine(Operations):
    def __init__(self, memory: "Memory") -> None:
        Operations.__init__(self, memory)
        self.populations = memory.populations
        self.synapses = [
            Synapses(projection, n)
            for projection in memory.projections
            for n in range(0 if projection.compiled.graded else len(projection.delays))
        ]
        self.graded = [
            Graded(projection) for projection in memory.projections if projection.compiled.graded
        ]
        self._arrange()

    def _arrange(self) -> None:
        """Put the populations in blocks. A lesioned one is left out, with all that leads to it."""
        self.on = [population.on.view[0] for population in self.populations]
        alike = {}  # type: dict[Any, list[Any]]
        for population in self.populations:
            if population.on.view[0]:
                alike.setdefault(likeness(population), []).append(population)
        self.blocks = [Block(populations, MODELS) for populations in alike.values()]
        places = {}  # type: dict[Any, tuple[Block, int]]
        for block in self.blocks:
            for i, population in enumerate(block.populations):
                places[population] = block, block.firsts[i]

        def inlet(projection: "ProjectionState") -> "tuple[Any, int]":
            block, first = places[projection.target]
            return block.currents[projection.compiled.channel].inlet, first

        self.routes = [
            (s,) + inlet(s.projection) for s in self.synapses if s.projection.target in places
        ]
        self.graded_routes = [
            (g,) + places[g.projection.source] + inlet(g.projection)
            for g in self.graded
            if g.projection.source in places and g.projection.target in places
        ]
        self.pairing = [s for s, _, _ in self.routes if s.projection.stdp and not s.first_row]

    def advance(self, clock: int, ticks: int, watched: int) -> int:
        if self.on != [population.on.view[0] for population in self.populations]:
            self._arrange()
        for block in self.blocks:
            block.load()
        done = 0
        while done < ticks:
            for eligibility in self.eligible:
                eligibility.pass_time()
            for synapses, inlet, first in self.routes:
                synapses.deliver(inlet.now, first, clock + done)
            for graded, source, at, inlet, first in self.graded_routes:
                graded.deliver(
                    source.model.v.now[at : at + graded.projection.source.size], inlet.now, first
                )
            for block in self.blocks:
                block.update()
            for synapses in self.pairing:
                synapses.pair_target_spikes(clock + done)
            for eligibility in self.eligible:
                eligibility.release_dopamine()
            done += 1
            if watched >= 0 and self.on[watched] and len(self.populations[watched].spikes()):
                break
        for block in self.blocks:
            block.store()
        return done


class Synapses:
    """The synapses of a projection that have the nth of its delays."""

    def __init__(self, projection: "ProjectionState", n: int) -> None:
        stdp, self.first_row = projection.compiled.stdp, n * projection.source.size
        self.projection, self.age = projection, projection.delays[n] - 1
        self.exact = exact = projection.stdp if stdp and stdp.exact else None
        starts, order, targets = projection.starts.view, None, projection.targets.view
        if len(projection.compiled.delays):
            starts = projection.row_starts.view[
                self.first_row : self.first_row + projection.source.size + 1
            ]
            order = list(projection.order.view[starts[0] : starts[-1]])
            starts, targets = [at - starts[0] for at in starts], [targets[s] for s in order]
        self.targets = Rows(starts, targets)
        self.rule = Rule(projection, stdp) if stdp and not exact else None
        self.rows = Rows(starts, order) if projection.stride or projection.compiled.bounds else None
        self.weights = table(projection.weights)

    def deliver(self, inlet: "Any", first: int, clock: int) -> None:
        """Add the spikes that are due to `inlet`, in which the targets start at `first`."""
        projection = self.projection
        arriving = projection.source.spikes(self.age)
        if not len(arriving):
            return
        targets, shift = self.targets.entries(arriving), projection.compiled.shift
        synapses = self.rows.entries(arriving) if self.rows else None
        if len(targets) and projection.carried.size:
            if projection.stride:
                amounts = take(self.weights, synapses) * float(1 << FINE_BITS)
            else:
                amounts = float(projection.weights.view[0] << FINE_BITS)
            if projection.remainders.size:
                amounts += take(table(projection.remainders), synapses)
            _carry(projection, inlet, first, targets, amounts)
        elif len(targets):
            if projection.stride:
                amounts = np.floor(take(self.weights, synapses) * (SPIKE / (1 << shift)))
            else:
                amounts = float(SPIKE * projection.weights.view[0] >> shift)
            add_at(inlet, first, targets, amounts)
        if self.rule:
            self.rule.pair_arrivals(arriving, synapses, targets, clock)
        elif self.exact and projection.learning.view[0]:
            for i in arriving:
                self.exact.pair_arrival(self.first_row + i, clock)

    def pair_target_spikes(self, clock: int) -> None:
        target = self.projection.target
        fired, first = target.spikes(), target.head.view[0] * target.size
        if len(fired) and self.projection.learning.view[0]:
            if self.rule:
                self.rule.pair_target_spikes(fired, clock)
            else:
                self.projection.stdp.pair_target_spikes(first, first + len(fired), clock)


class Graded:
    """A projection that carries v."""

    def __init__(self, projection: "ProjectionState") -> None:
        self.projection = projection
        starts, lengths = projection.starts.view, projection.compiled.row_lengths
        self.targets, self.rows = Rows(starts, projection.targets.view), Rows(starts)
        self.sources = Rows(starts, [i for i, length in enumerate(lengths) for _ in range(length)])
        self.weights = table(projection.weights)

    def deliver(self, voltages: "Any", inlet: "Any", first: int) -> None:
        whole = nearest if self.projection.carried.size else np.floor
        amplitudes = whole(voltages * (1 / (1 << GRADED_SHIFT)))
        active = find(abs(amplitudes) > 0)
        targets = self.targets.entries(active) if len(active) else ()
        if len(targets):
            projection = self.projection
            amounts = take(amplitudes, self.sources.entries(active))
            if projection.stride:
                amounts *= take(self.weights, self.rows.entries(active))
            else:
                amounts *= float(projection.weights.view[0])
            if projection.carried.size:
                _carry(projection, inlet, first, targets, amounts)
                return
            amounts *= 1 / (1 << projection.compiled.shift)
            add_at(
                inlet,
                first,
                targets,
                (nearest if projection.compiled.rounds else np.floor)(amounts),
            )


def _carry(
    projection: "ProjectionState", inlet: "Any", first: int, targets: "Any", amounts: "Any"
) -> None:
    """Add the whole steps of each target's sum, and keep the rest."""
    carried, step = Window(projection.carried), float(1 << projection.carry_shift)
    totals = carried.read() * 1.0
    add_at(totals, 0, targets, amounts)
    steps, end = np.floor(totals * (1 / step)), first + projection.target.size
    inlet[first:end] = inlet[first:end] + steps
    carried.write(totals - steps * step)


class Rule:
    """`plasticity.stdp` on arrays."""

    def __init__(self, projection: "ProjectionState", stdp: "Stdp") -> None:
        self.projection = projection
        self.stdp = stdp
        self.pre = Traces(stdp, projection.stdp.pre)
        self.post = Traces(stdp, projection.stdp.post)
        self.columns = Rows(projection.stdp.column_starts.view, projection.stdp.columns.view)
        self.sources = table(projection.stdp.sources)
        self.weights, self.idle = table(projection.weights), table(projection.idle)

    def pair_arrivals(self, arriving: "Any", synapses: "Any", targets: "Any", clock: int) -> None:
        """A spike that arrives after its target fired weakens the synapse."""
        if not self.projection.learning.view[0]:
            return
        if len(synapses):
            self._change(synapses, self.post.faded(targets, clock), -self.stdp.depression)
        self.pre.mark(arriving, clock)

    def pair_target_spikes(self, fired: "Any", clock: int) -> None:
        """A target that fires strengthens the synapses whose spikes came before."""
        synapses = self.columns.entries(fired)
        if len(synapses):
            traces = self.pre.faded(take_indices(self.sources, synapses), clock)
            self._change(synapses, traces, self.stdp.potentiation)
        self.post.mark(fired, clock)

    def _change(self, synapses: "Any", traces: "Any", amount: int) -> None:
        paired = find(traces > 0)
        if len(paired):
            synapses, span = take_indices(synapses, paired), self.projection.weights
            change = nearest(take(traces, paired) * (amount / (1 << self.stdp.shift)))
            weights = clip(take(self.weights, synapses) + change, span.low, span.high)
            put(self.weights, synapses, weights)
            put(self.idle, synapses, 0)


class Traces:
    """One side's traces: each is its value at its neuron's last spike, and that spike's time."""

    def __init__(self, stdp: "Stdp", kept: "Any") -> None:
        self.stdp = stdp
        self.values, self.times, self.decay = (
            table(kept.values),
            table(kept.times),
            table(kept.decay),
        )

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
