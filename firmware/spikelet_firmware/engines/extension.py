"""Exact STDP, eligibility and rewards, for the Python and the vector engine.

Each touches only the synapses of neurons that fired, or those that are eligible.
`memory.extension` says how the traces are kept.
"""

from spikelet_shared.extension import CHANGE_MAX, ERAS, FADED, PHASE_BITS, STAMP_BITS
from spikelet_shared.fixed import clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..memory import Group

_STAMP = (1 << STAMP_BITS) - 1


def times(value: int, factor_q15: int) -> int:
    """The product, rounded to nearest. It is formed in two halves, so that each fits a word."""
    return (value >> 15) * factor_q15 + ((value & 32767) * factor_q15 + (1 << 14) >> 15)


def halved(part_q15: int) -> int:
    """2 to the power of minus a fraction, in Q15. The cubic errs by under 0.02%."""
    return 32768 - times(22659 - times(7571 - times(1296, part_q15), part_q15), part_q15)


class ExactRule:
    """One projection's learning."""

    def __init__(self, link: "Any", groups: "list[Group]") -> None:
        self.link, self.stdp, self.kept = link, link.projection.stdp, link.eligibility
        self.window = self.stdp.window
        self.pre = link.pre_trace.view, link.pre_time.view, link.pre_decay.view
        self.post = link.post_trace.view, link.post_time.view, link.post_decay.view
        self.dopamine = groups[self.stdp.dopamine] if self.stdp.dopamine >= 0 else None

    def pair_arrival(self, row: int, clock: int) -> None:
        """A spike that arrives after its target fired weakens the synapse."""
        link = self.link
        if self.stdp.depression or link.idle.size:
            for entry in range(link.row_starts.view[row], link.row_starts.view[row + 1]):
                s = link.order.view[entry] if link.order.size else entry
                self._pair(s, self.post, link.targets.view[s], clock)
        self._mark(self.pre, row, self.stdp.potentiation, clock)
        if not link.listed.view[row]:
            link.listed.view[row] = 1
            link.recent.view[link.recent_total.view[0]] = row
            link.recent_total.view[0] += 1

    def pair_target_spikes(self, clock: int) -> None:
        """A target that fires strengthens the synapses whose spikes came before. They are found
        from the targets or from the recent sources, whichever have fewer."""
        link, target = self.link, self.link.target
        if not link.learning.view[0]:
            return
        spikes, columns, head = target.history.view, link.column_starts.view, target.head.view[0]
        first, in_columns = head * target.size, 0
        end = first + target.lengths.view[head]
        for n in range(first, end):
            self._mark(self.post, spikes[n], -self.stdp.depression, clock)
            in_columns += columns[spikes[n] + 1] - columns[spikes[n]]
        if link.recent_total.view[0] <= in_columns and self._prune_recent(clock) < in_columns:
            for n in range(link.recent_total.view[0]):
                row = link.recent.view[n]
                for entry in range(link.row_starts.view[row], link.row_starts.view[row + 1]):
                    s = link.order.view[entry] if link.order.size else entry
                    if link.post_time.view[link.targets.view[s]] == clock + self.window:
                        self._pair(s, self.pre, row, clock)
            return
        for n in range(first, end):
            for entry in range(columns[spikes[n]], columns[spikes[n] + 1]):
                s = link.columns.view[entry]
                self._pair(s, self.pre, link.sources.view[s], clock)

    def _prune_recent(self, clock: int) -> int:
        """Drop the rows whose spikes are too old to pair. Returns the synapses of the rest."""
        link, kept, synapses = self.link, 0, 0
        for n in range(link.recent_total.view[0]):
            row = link.recent.view[n]
            if 0 < link.pre_time.view[row] - clock <= self.window:
                link.recent.view[kept] = row
                kept += 1
                synapses += link.row_starts.view[row + 1] - link.row_starts.view[row]
            else:
                link.listed.view[row] = 0
        link.recent_total.view[0] = kept
        return synapses

    def _mark(self, side: "Any", i: int, amount: int, clock: int) -> None:
        values, expiries, decay = side
        age = clock + self.window - expiries[i]
        if not self.stdp.nearest and 0 <= age < self.window:
            amount += times(values[i], decay[age])
        values[i] = clamp(amount, -CHANGE_MAX, CHANGE_MAX)
        expiries[i] = clock + self.window

    def _pair(self, s: int, side: "Any", i: int, clock: int) -> None:
        values, expiries, decay = side
        link, age = self.link, clock + self.window - expiries[i]
        if not 0 <= age < self.window:
            return
        change = times(values[i], decay[age])
        if link.idle.size:
            link.idle.view[s] = 0
        if link.softness:
            weight = link.weights.view[s]
            room = link.weights.high - weight if change > 0 else weight - link.weights.low
            change = times(change, room * link.softness >> 14)
        if change and self.kept:
            self._make_eligible(s, change)
        elif change:
            link.set_fine_weight(s, link.fine_weight(s) + change)

    # Eligibility

    def _make_eligible(self, s: int, change: int) -> None:
        kept = self.kept
        phase, word = kept.phase.view[0], kept.traces.view[s]
        era, growth_q15 = ERAS + (phase >> PHASE_BITS), halved(32768 - _part_q15(phase))
        value, limit = times(change, growth_q15), times(self.stdp.limit, growth_q15)
        age = era - (word & _STAMP)
        if 0 <= age < FADED:
            value += word >> STAMP_BITS >> age
        if not word:
            kept.synapses.view[kept.total.view[0]] = s
            kept.total.view[0] += 1
        kept.traces.view[s] = (clamp(value, -limit, limit) << STAMP_BITS) + era

    def pass_time(self) -> None:
        """Start a tick. When the eras' numbers run out, the stamps are counted back."""
        kept = self.kept
        phase = kept.phase.view[0] + self.stdp.fade
        kept.phase.view[0] = phase & (ERAS << PHASE_BITS) - 1
        if phase >= ERAS << PHASE_BITS:
            for n in range(self._drop_faded(ERAS + (phase >> PHASE_BITS))):
                kept.traces.view[kept.synapses.view[n]] -= ERAS

    def _drop_faded(self, era: int) -> int:
        """Returns how many synapses are still eligible."""
        synapses, traces, total = self.kept.synapses.view, self.kept.traces.view, 0
        for n in range(self.kept.total.view[0]):
            s = synapses[n]
            if 0 <= era - (traces[s] & _STAMP) < FADED:
                synapses[total] = s
                total += 1
            else:
                traces[s] = 0
        self.kept.total.view[0] = total
        return total

    def release_dopamine(self) -> None:
        """End a tick."""
        group, amounts, amount = self.dopamine, self.kept.amounts.view, 0
        if group is not None:
            head = group.head.view[0]
            for n in range(head * group.size, head * group.size + group.lengths.view[head]):
                amount += amounts[group.history.view[n] % len(amounts)]
            self.reward(amount, self.stdp.exponent)

    def reward(self, amount: int, exponent: int) -> None:
        """Add amount * 2**exponent times its trace to each weight."""
        link, kept = self.link, self.kept
        if not (amount and link.learning.view[0]):
            return
        while abs(amount) > 32767:
            amount >>= 1
            exponent += 1
        while abs(amount) < 16384:
            amount *= 2
            exponent -= 1
        phase = kept.phase.view[0]
        era, factor_q15 = ERAS + (phase >> PHASE_BITS), times(amount, halved(_part_q15(phase)))
        # 15 undoes the factor's Q15, and 1 goes from the end of an era back to its start.
        up = 16 - STAMP_BITS + exponent - self.stdp.gain
        for n in range(self._drop_faded(era)):
            s = kept.synapses.view[n]
            word = kept.traces.view[s]
            change = _shifted(times(word & ~_STAMP, factor_q15), up - era + (word & _STAMP))
            link.set_fine_weight(s, link.fine_weight(s) + change)
            if link.idle.size:
                link.idle.view[s] = 0


def _part_q15(phase: int) -> int:
    return phase >> PHASE_BITS - 15 & 32767


def _shifted(value: int, up: int) -> int:
    """value * 2**up, rounded to nearest and held within a change's range."""
    if up < 0:
        return 0 if up < -29 else (value >> -up - 1) + 1 >> 1
    up = min(up, 29)
    return clamp(value, -(CHANGE_MAX >> up), CHANGE_MAX >> up) << up
