"""The engine that defines a tick. It runs on any Python, and allocates nothing while it ticks.

A tick has three steps: deliver the spikes that are due, update the neurons, and pair the new
spikes with earlier ones for STDP. A neuron that a tick left unchanged would stay so until
something reaches it, so it sleeps and costs nothing.
"""

from spikelet_shared import hodgkin_huxley as hh
from spikelet_shared.fixed import (
    CLAMPS_MAX,
    COUNT_MAX,
    IZH_FLOOR_Q13,
    IZH_PEAK_Q13,
    IZH_SAG_Q15,
    IZH_ZERO_Q13,
    LIMIT,
    NOISE_MIDDLE,
    approach,
    clamp,
)
from spikelet_shared.prng import DRAW_BITS, DRAW_MASK, MULTIPLIER
from spikelet_shared.table import ALPHA, DELTA

from ..memory import zeros
from .python_synapses import Graded, Synapses

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..memory import Channel, Group, Memory

# What is known of a neuron. Above AWAKE, it stays awake for the next tick.
ASLEEP, AWAKE, BUSY, CLAMPED = 0, 1, 2, 3


class Engine:
    def __init__(self, memory: "Memory") -> None:
        self.neurons = [Neurons(group) for group in memory.groups]
        self.synapses = [
            (Graded if k.projection.graded else Synapses)(k, self.neurons[k.projection.target])
            for k in memory.links
        ]
        self.plastic = [synapses for synapses in self.synapses if synapses.stdp]

    def wake(self, population: int, first: int, end: int) -> None:
        neurons = self.neurons[population]
        for i in range(first, end):
            if not neurons.marks[i]:
                neurons.wake(i)

    def advance(self, clock: int, ticks: int, watched: int) -> int:
        for tick in range(ticks):
            for synapses in self.synapses:
                synapses.deliver(clock + tick)
            for neurons in self.neurons:
                neurons.update()
            for synapses in self.plastic:
                synapses.pair_target_spikes(clock + tick)
            if watched >= 0 and self.neurons[watched].fired:
                return tick + 1
        return ticks


class Neurons:
    """One population, and the list of those in it that are awake."""

    def __init__(self, group: "Group") -> None:
        self.group = group
        self.marks = bytearray([AWAKE] * group.size)
        self.awake = zeros("H", group.size)
        for i in range(group.size):
            self.awake[i] = i
        self.total = group.size  # of `awake` in use
        self.current = zeros("i", group.size)  # this tick's I
        self.kick = zeros("i", group.size)  # this tick's delta input
        self.variables = [span.view for span in group.variables]
        self.parameters = [span.view for span in group.parameters]
        self.step = (self._step_lif, self._step_izhikevich, self._step_hh)[group.population.model]
        self.fired = 0
        self.slot = 0  # where this tick's spikes go in the history

    def wake(self, i: int) -> None:
        self.marks[i] = AWAKE
        self.awake[self.total] = i
        self.total += 1

    def update(self) -> None:
        group = self.group
        self.fired = 0
        if not group.on.view[0]:
            return
        head = group.head.view[0] + 1
        if head == group.depth:
            head = 0
        group.head.view[0] = head
        if self.total:
            self.slot = head * group.size
            self._gather()
            self.step()
            self._let_sleep()
        group.lengths.view[head] = self.fired

    def _fire(self, i: int) -> None:
        self.group.history.view[self.slot + self.fired] = i
        self.fired += 1
        counts = self.group.counts.view
        if counts[i] < COUNT_MAX:
            counts[i] += 1

    def _bound(self, value: int, i: int) -> int:
        """Cut a value that is out of range, and remember that information was lost."""
        self.marks[i] = CLAMPED
        return LIMIT if value > 0 else -LIMIT

    def _gather(self) -> None:
        """Sum each awake neuron's input, noise and synaptic currents, and decay the last."""
        group, awake, current, kick = self.group, self.awake, self.current, self.kick
        drive = group.drive.view
        for n in range(self.total):
            i = awake[n]
            current[i] = drive[i]
            kick[i] = 0
        amplitude, shift = group.population.noise, group.population.noise_shift
        if amplitude:
            generators = group.generators.view
            for n in range(self.total):
                i = awake[n]
                state = generators[i]
                generators[i] = state = MULTIPLIER * (state & DRAW_MASK) + (state >> DRAW_BITS)
                current[i] += ((state & DRAW_MASK) - NOISE_MIDDLE) * amplitude >> shift
                self.marks[i] = BUSY
        for channel in group.channels:
            self._drain(channel)

    def _drain(self, channel: "Channel") -> None:
        awake, marks, current = self.awake, self.marks, self.current
        inlet, level = channel.inlet.view, channel.level.view
        kind, rate, shift = channel.kind, channel.rate, channel.shift
        for n in range(self.total):
            i = awake[n]
            arrived = inlet[i]
            if not (arrived or level[i]):
                continue
            if marks[i] == AWAKE:
                marks[i] = BUSY
            if not -LIMIT <= arrived <= LIMIT:
                arrived = self._bound(arrived, i)
            if kind == DELTA:
                self.kick[i] += arrived
                inlet[i] = 0
                continue
            inlet[i] = arrived + approach(-arrived, rate, shift)
            if kind == ALPHA:
                level[i] = arrived = level[i] + approach(arrived - level[i], rate, shift)
            current[i] += arrived

    def _step_lif(self) -> None:
        """tau dv/dt = I - v, with v measured from rest. A kick is already scaled by the leak."""
        group, awake, marks = self.group, self.awake, self.marks
        voltages, waits, varied = group.variables[0].view, group.refractory.view, group.varied
        leaks, shifts, thresholds, resets, subtracts, floors, refractories = self.parameters
        for n in range(self.total):
            i = awake[n]
            own = i if varied else 0
            current = self.current[i]
            if not -LIMIT <= current <= LIMIT:
                current = self._bound(current, i)
            if waits[i]:
                waits[i] -= 1
            else:
                v = before = voltages[i]
                leak = leaks[own]
                v += (approach(current - v, leak, shifts[own]) if leak else current) + self.kick[i]
                if not -LIMIT <= v <= LIMIT:
                    v = self._bound(v, i)
                if v < floors[own]:
                    v = floors[own]
                if v >= thresholds[own]:
                    v = resets[own] + (v - thresholds[own] if subtracts[own] else 0)
                    waits[i] = refractories[own]
                    self._fire(i)
                elif v == before:
                    continue
                voltages[i] = v
            if marks[i] == AWAKE:
                marks[i] = BUSY

    def _step_izhikevich(self) -> None:
        """Two half steps of dx/dt = x**2 + I - r - 0.65, then dr/dt = a (b v - r)."""
        group, awake, marks = self.group, self.awake, self.marks
        xs, rs, varied = group.variables[0].view, group.variables[1].view, group.varied
        steps, step_shifts, rates, rate_shifts, bs, cs, ds = self.parameters
        for n in range(self.total):
            i = awake[n]
            own = i if varied else 0
            current = self.current[i] + self.kick[i]
            if not -LIMIT <= current <= LIMIT:
                current = self._bound(current, i)
            x, r = xs[i], rs[i]
            push_q15 = current - (r >> 1) - IZH_SAG_Q15
            step, shift = steps[own], step_shifts[own]
            half = 1 << shift >> 1
            for _ in range(2):
                x += (((x * x >> 11) + push_q15) * step + half) >> shift
                if x >= IZH_PEAK_Q13:
                    x = IZH_PEAK_Q13
                    break
                if x < IZH_FLOOR_Q13:
                    x = IZH_FLOOR_Q13
            shift = rate_shifts[own]
            gap_q16 = ((x - IZH_ZERO_Q13) * bs[own] >> 11) - r
            r += (gap_q16 * rates[own] + (1 << shift >> 1)) >> shift
            if x == IZH_PEAK_Q13:
                x = cs[own]
                r += ds[own]
                if not -LIMIT <= r <= LIMIT:
                    r = self._bound(r, i)
                self._fire(i)
            elif x == xs[i] and r == rs[i]:
                continue
            xs[i] = x
            rs[i] = r
            if marks[i] == AWAKE:
                marks[i] = BUSY

    def _step_hh(self) -> None:
        """The gates move by exponential Euler, and then v by Eq. 7. A spike resets all four."""
        group, marks = self.group, self.marks
        vs, ns, ms, hs = self.variables
        sodiums, potassiums, refractories = self.parameters
        waits, kinetics = group.refractory.view, group.kinetics.view
        for k in range(self.total):
            i = self.awake[k]
            own = i if group.varied else 0
            if waits[i]:
                waits[i] -= 1
            else:
                v = vs[i]
                row = (v - hh.FLOOR_Q8 + 128 >> 8) * hh.ROW
                n = _gate(ns[i], kinetics, row)
                m = _gate(ms[i], kinetics, row + 2)
                h = _gate(hs[i], kinetics, row + 4)
                n2_q14 = (n >> 2) * (n >> 2) >> 14
                m3h_q20 = ((m >> 2) * (m >> 2) >> 13) * ((m >> 2) * (h >> 2) >> 14) >> 9
                flow_q16 = (
                    _ionic(sodiums[own], m3h_q20, hh.E_SODIUM_Q8 - v)
                    + _ionic(potassiums[own], n2_q14 * n2_q14 >> 8, hh.E_POTASSIUM_Q8 - v)
                    + hh.LEAK_Q8 * (hh.E_LEAK_Q8 - v)
                )
                j_q8 = clamp(self.current[i] + self.kick[i], hh.J_LOW_Q8, hh.J_HIGH_Q8)
                v = max(v + j_q8 + (flow_q16 + 128 >> 8), hh.FLOOR_Q8)
                if v >= hh.PEAK_Q8:
                    v, n = 0, hh.REST_N  # four at once would allocate a tuple
                    m, h = hh.REST_M, hh.REST_H
                    waits[i] = refractories[own]
                    self._fire(i)
                elif v == vs[i] and n == ns[i] and m == ms[i] and h == hs[i]:
                    continue
                vs[i], ns[i] = v, n
                ms[i], hs[i] = m, h
            if marks[i] == AWAKE:
                marks[i] = BUSY

    def _let_sleep(self) -> None:
        awake, marks = self.awake, self.marks
        kept = clamped = 0
        for n in range(self.total):
            i = awake[n]
            mark = marks[i]
            if mark == AWAKE:
                marks[i] = ASLEEP
            else:
                if mark == CLAMPED:
                    clamped += 1
                marks[i] = AWAKE
                awake[kept] = i
                kept += 1
        self.total = kept
        if clamped:
            clamps = self.group.clamps.view
            clamps[0] = min(clamps[0] + clamped, CLAMPS_MAX)


def _gate(gate: int, kinetics: "Any", at: int) -> "Any":
    return gate + ((kinetics[at] - gate) * kinetics[at + 1] + (1 << 14) >> 15)


def _ionic(conductance_q3: int, open_q20: int, force_q8: int) -> int:
    """One kind of channel's current in Q16, multiplied in two halves so that each fits a word."""
    g_q16 = conductance_q3 * open_q20 >> 7
    return (g_q16 >> 8) * force_q8 + ((g_q16 & 255) * force_q8 >> 8)
