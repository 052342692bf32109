"""The Python engine's remainders, adaptation, Gaussian noise, and delays for each synapse."""

from spikelet_shared import prng
from spikelet_shared.fixed import LIMIT, QUANTILE_SHIFT, SPIKE, approach, clamp
from spikelet_shared.table import ALPHA, DELTA

from .neurons import BUSY, Neurons

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ...memory import Channel


class ExtendedNeurons(Neurons):
    group = None  # type: Any  # an `ExtendedGroup`

    def _carry(self, gap: int, rate: int, shift: int, remainders: "Any", i: int) -> "Any":
        """One tick's step across `gap`. What rounding leaves over is added to the next, so the
        sum is always right to the step, and a decay still ends exactly at rest."""
        half = 1 << shift >> 1
        total = gap * rate + remainders[i] + half
        left = (total & (1 << shift) - 1) - half
        if left != remainders[i]:
            remainders[i] = left
            self.marks[i] |= BUSY
        return total >> shift

    def _within(self, value: int, i: int) -> int:
        return value if -LIMIT <= value <= LIMIT else self.bound(value, i)

    def add_noise(self, amplitude: int, shift: int) -> None:
        generators, quantiles = self.group.generators.view, self.group.quantiles.view
        if not len(quantiles):
            Neurons.add_noise(self, amplitude, shift)
            return
        for n in range(self.total):
            i, noise = self.awake[n], 0
            for _ in range(2):
                generators[i] = state = prng.step(generators[i])
                noise += quantiles[(state & prng.DRAW_MASK) >> QUANTILE_SHIFT]
            self.current[i] += noise * amplitude >> shift
            self.marks[i] = BUSY

    def drain(self, channel: "Channel") -> None:
        if channel.kind == DELTA or not self.group.population.carries:
            Neurons.drain(self, channel)
            return
        inlet, level = channel.inlet.view, channel.level.view
        rate, shift = channel.rate, channel.shift
        of_inlet, of_level = self.group.remainders[self.channels.index(channel)]
        for n in range(self.total):
            i = self.awake[n]
            if inlet[i] or level[i]:
                self.marks[i] |= BUSY
                arrived = self._within(inlet[i], i)
                inlet[i] = arrived + self._carry(-arrived, rate, shift, of_inlet.view, i)
                if channel.kind == ALPHA:
                    level[i] += self._carry(arrived - level[i], rate, shift, of_level.view, i)
                    arrived = level[i]
                self.current[i] += arrived

    def step_lif(self) -> None:
        """As without the extension, but that the threshold may stand higher by `rise`."""
        group, p = self.group, self.parameters  # as in table.PARAMETERS, then the adaptation
        voltages, waits, rises = self.variables[0], group.refractory.view, group.rise.view
        for n in range(self.total):
            i = self.awake[n]
            own, current = i if group.varied else 0, self._within(self.current[i], i)
            kick, self.kick[i] = self.kick[i], 0
            v, leak, threshold = voltages[i], p[0][own], p[2][own]
            if len(rises) and (rises[i] or group.rise_remainder.view[i]):
                fall = self._carry(-rises[i], p[8][own], p[9][own], group.rise_remainder.view, i)
                self.marks[i] |= BUSY if fall else 0
                rises[i] = clamp(rises[i] + fall, 0, LIMIT)
                threshold += rises[i]
            gap = 0 if waits[i] else current - v
            if group.population.carries:
                leaked = self._carry(gap, leak, p[1][own], group.leak_remainder.view, i)
            else:
                leaked = approach(gap, leak, p[1][own])
            if waits[i]:
                waits[i] -= 1
            else:
                v = max(self._within(v + (leaked if leak else current) + kick, i), p[5][own])
                if v >= threshold:
                    v = p[3][own] + (v - threshold) * p[4][own]
                    waits[i] = p[6][own]
                    if len(rises):
                        rises[i] = self._within(rises[i] + p[7][own], i)
                    self.fire(i)
                elif v == voltages[i]:
                    continue
                voltages[i] = v
            self.marks[i] |= BUSY


class Rows:
    """The synapses of a projection that have the nth of its delays, and its `ExactRule` if any."""

    def __init__(self, link: "Any", target: Neurons, n: int, rule: "Any") -> None:
        self.link, self.target, self.rule = link, target, rule
        self.age, self.first_row = link.delays[n] - 1, n * link.source.size

    def deliver(self, clock: int) -> None:
        link, source, target = self.link, self.link.source, self.target
        if not target.on[0]:
            return
        slot = (source.head.view[0] - self.age) % source.depth
        starts, shift = link.row_starts.view, link.projection.shift
        for n in range(slot * source.size, slot * source.size + source.lengths.view[slot]):
            row = self.first_row + source.history.view[n]
            for entry in range(starts[row], starts[row + 1]):
                s = link.order.view[entry] if link.order.size else entry
                j = link.targets.view[s]
                link.inlet.view[j] += SPIKE * link.weights.view[s * link.stride] >> shift
                if not target.marks[j]:
                    target.wake(j)
            if self.rule and link.learning.view[0]:
                self.rule.pair_arrival(row, clock)
