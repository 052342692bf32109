"""Eligibility traces, and the rewards that turn them into changes of weight."""

from spikelet_shared.exact_stdp import (
    CHANGE_MAX,
    ELIGIBILITY_MAX,
    ERAS,
    FADED,
    PHASE_BITS,
    STAMP_BITS,
)
from spikelet_shared.fixed import FINE_BITS, clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from spikelet_shared.exact_stdp import ExactStdp

    from ..memory.layout import Layout, Span
    from ..memory.population import PopulationState
    from ..memory.projection import ProjectionState

_STAMP = (1 << STAMP_BITS) - 1


class Eligibility:
    """Each synapse's trace, and a list of the synapses that have one, which are `eligible`.

    A trace holds what its value will be at the end of the era in its stamp. So time passes for all
    of them in the projection's `phase`, and none is touched between spikes.
    """

    def __init__(
        self,
        memory: "Layout",
        projection: "ProjectionState",
        stdp: "ExactStdp",
        populations: "list[PopulationState]",
    ) -> None:
        self.projection, self.compiled = projection, stdp
        name, size, most = projection.name, projection.size, ELIGIBILITY_MAX + 1 << STAMP_BITS
        self.phase = memory.variable(name, "phase", "i", 1, 0, (ERAS << PHASE_BITS) - 1)
        self.traces = memory.variable(name, "eligibility", "i", size, -most, most)
        self.eligible_total, self.eligible = memory.scratch("i", 1), memory.scratch("i", size)
        projection.transients += [self.phase, self.traces, self.eligible_total]
        self.dopamine = populations[stdp.dopamine] if stdp.dopamine >= 0 else None
        self.amounts = memory.constant(list(stdp.amounts))
        self.scale = projection.compiled.weight_scale * 2.0 ** (FINE_BITS + stdp.gain)

    def add(self, s: int, change: int) -> None:
        """Enter a pairing in the trace of synapse `s`."""
        phase, word = self.phase.view[0], self.traces.view[s]
        era, growth_q15 = ERAS + (phase >> PHASE_BITS), _halved(32768 - _part_q15(phase))
        value, limit = times(change, growth_q15), times(self.compiled.limit, growth_q15)
        age = era - (word & _STAMP)
        if 0 <= age < FADED:
            value += word >> STAMP_BITS >> age
        if not word:
            self.eligible.view[self.eligible_total.view[0]] = s
            self.eligible_total.view[0] += 1
        self.traces.view[s] = (clamp(value, -limit, limit) << STAMP_BITS) + era

    def pass_time(self) -> None:
        """Start a tick. When the eras' numbers run out, the stamps are counted back."""
        phase = self.phase.view[0] + self.compiled.fade
        self.phase.view[0] = phase & (ERAS << PHASE_BITS) - 1
        if phase >= ERAS << PHASE_BITS:
            for n in range(self._drop_faded(ERAS + (phase >> PHASE_BITS))):
                self.traces.view[self.eligible.view[n]] -= ERAS

    def release_dopamine(self) -> None:
        """End a tick. Each spike of the dopamine population is a reward."""
        source, amounts, amount = self.dopamine, self.amounts.view, 0
        if source is not None:
            head = source.head.view[0]
            for n in range(head * source.size, head * source.size + source.lengths.view[head]):
                amount += amounts[source.history.view[n] % len(amounts)]
            self.reward(amount, self.compiled.exponent)

    def reward(self, amount: int, exponent: int) -> None:
        """Add amount * 2**exponent times its trace to each weight."""
        projection, phase = self.projection, self.phase.view[0]
        if not (amount and projection.learning.view[0]):
            return
        while abs(amount) > 32767:
            amount >>= 1
            exponent += 1
        while abs(amount) < 16384:
            amount *= 2
            exponent -= 1
        era, factor_q15 = ERAS + (phase >> PHASE_BITS), times(amount, _halved(_part_q15(phase)))
        # 15 undoes the factor's Q15, and 1 goes from the end of an era back to its start.
        up = 16 - STAMP_BITS + exponent - self.compiled.gain
        for n in range(self._drop_faded(era)):
            s = self.eligible.view[n]
            word = self.traces.view[s]
            change = _shifted(times(word & ~_STAMP, factor_q15), up - era + (word & _STAMP))
            projection.set_fine_weight(s, projection.fine_weight(s) + change)
            if projection.idle.size:
                projection.idle.view[s] = 0

    def _drop_faded(self, era: int) -> int:
        """Returns how many synapses are still eligible."""
        eligible, traces, total = self.eligible.view, self.traces.view, 0
        for n in range(self.eligible_total.view[0]):
            s = eligible[n]
            if 0 <= era - (traces[s] & _STAMP) < FADED:
                eligible[total] = s
                total += 1
            else:
                traces[s] = 0
        self.eligible_total.view[0] = total
        return total

    def values(self) -> "list[float]":
        """Each synapse's trace now, in the units of its weight."""
        phase, values = self.phase.view[0], [0.0] * self.traces.size
        for s in self.eligible.view[: self.eligible_total.view[0]]:
            word = self.traces.view[s]
            eras = ERAS + phase / (1 << PHASE_BITS) - (word & _STAMP)
            if 0 <= eras < FADED:
                values[s] = (word >> STAMP_BITS) * 2 ** (1 - eras) / self.scale
        return values

    def refresh(self) -> None:
        list_nonzero(self.traces, self.eligible, self.eligible_total)


def list_nonzero(values: "Span", places: "Span", total: "Span") -> None:
    total.view[0] = 0
    for place, value in enumerate(values.view):
        if value:
            places.view[total.view[0]] = place
            total.view[0] += 1


def times(value: int, factor_q15: int) -> int:
    """The product, rounded to nearest. It is formed in two halves, so that each fits a word."""
    return (value >> 15) * factor_q15 + ((value & 32767) * factor_q15 + (1 << 14) >> 15)


def _halved(part_q15: int) -> int:
    """2 to the power of minus a fraction, in Q15. The cubic errs by under 0.02%."""
    return 32768 - times(22659 - times(7571 - times(1296, part_q15), part_q15), part_q15)


def _part_q15(phase: int) -> int:
    return phase >> PHASE_BITS - 15 & 32767


def _shifted(value: int, up: int) -> int:
    """value * 2**up, rounded to nearest and held within a change's range."""
    if up < 0:
        return 0 if up < -29 else (value >> -up - 1) + 1 >> 1
    up = min(up, 29)
    return clamp(value, -(CHANGE_MAX >> up), CHANGE_MAX >> up) << up
