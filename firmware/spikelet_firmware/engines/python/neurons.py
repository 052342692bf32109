"""The Python engine's populations."""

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
    QUANTILE_SHIFT,
    approach,
    clamp,
)
from spikelet_shared.prng import DRAW_BITS, DRAW_MASK, MULTIPLIER
from spikelet_shared.table import ALPHA, DELTA, LIF

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ...memory import PopulationState, ProjectionState, Span  # noqa: F401
    from ...memory.population import Channel

# What is known of a neuron. Above AWAKE, it stays awake for the next tick. Each mark holds the
# bits of those before it, so `|=` never lowers one.
ASLEEP, AWAKE, CHANGED, CLAMPED = 0, 1, 3, 7


class Neurons:
    """One population, and the list of those in it that are awake."""

    def __init__(self, population: "PopulationState") -> None:
        self.population, compiled = population, population.compiled
        self.on, self.head, self.lengths = (
            population.on.view,
            population.head.view,
            population.lengths.view,
        )
        self.plastic = []  # type: list[ProjectionState]  # those with STDP that end here
        # Lists, because MicroPython indexes them faster than arrays.
        self.marks = [AWAKE] * population.size
        self.awake = list(range(population.size))
        self.total = population.size  # of `awake` in use
        self.current = [0] * population.size  # this tick's I
        # This tick's delta input, which only a LIF neuron tells apart from I.
        self.kick = [0] * population.size if compiled.model == LIF else self.current
        self.size, self.depth, self.noise = population.size, population.depth, compiled.noise
        self.history, self.counts = population.history.view, population.counts.view
        self.varied = population.varied
        self.drive = population.drive.view
        # MicroPython unpacks a tuple far quicker than it looks up as many attributes.
        self.channels = [
            (c.inlet.view, c.level.view, c.kind, c.rate, c.shift, c) for c in population.channels
        ]
        self.variables = [span.view for span in population.variables]
        views, own = [span.view for span in population.parameters], len(compiled.parameters)
        self.parameters, self.adaptation, self.carries = views[:own], views[own:], compiled.carries
        self.step = (self._step_lif, self._step_izhikevich, self._step_hh)[compiled.model]
        self.fired = 0
        self.slot = 0  # where this tick's spikes go in the history

    def wake(self, i: int) -> None:
        self.marks[i] = AWAKE
        self.awake[self.total] = i
        self.total += 1

    def update(self) -> None:
        self.fired = 0
        if not self.on[0]:
            return
        head = self.head[0] + 1
        if head == self.depth:
            head = 0
        self.head[0] = head
        if self.total:
            self.slot = head * self.size
            self._gather()
            self.step()
            self._let_sleep()
        self.lengths[head] = self.fired

    def fire(self, i: int) -> None:
        self.history[self.slot + self.fired] = i
        self.fired += 1
        counts = self.counts
        if counts[i] < COUNT_MAX:
            counts[i] += 1

    def bound(self, value: int, i: int) -> int:
        """Cut a value that is out of range, and remember that information was lost."""
        self.marks[i] = CLAMPED
        return LIMIT if value > 0 else -LIMIT

    def _gather(self) -> None:
        """Sum each awake neuron's input, noise and synaptic currents, and decay the last."""
        awake, current, drive = self.awake, self.current, self.drive
        for n in range(self.total):
            i = awake[n]
            current[i] = drive[i]
        if self.noise:
            self._add_noise(self.noise, self.population.compiled.noise_shift)
        for channel in self.channels:
            self._drain(channel)

    def _add_noise(self, amplitude: int, shift: int) -> None:
        """Uniform noise takes one draw. Gaussian noise is the sum of two quantiles."""
        generators, quantiles = self.population.generators.view, self.population.quantiles
        awake, current, gaussian = self.awake, self.current, quantiles.size
        for n in range(self.total):
            i = awake[n]
            state = generators[i]
            state = MULTIPLIER * (state & DRAW_MASK) + (state >> DRAW_BITS)
            if gaussian:
                noise = quantiles.view[(state & DRAW_MASK) >> QUANTILE_SHIFT]
                state = MULTIPLIER * (state & DRAW_MASK) + (state >> DRAW_BITS)
                noise += quantiles.view[(state & DRAW_MASK) >> QUANTILE_SHIFT]
            else:
                noise = (state & DRAW_MASK) - NOISE_MIDDLE
            generators[i] = state
            current[i] += noise * amplitude >> shift
            self.marks[i] = CHANGED

    def _drain(self, unpacked: "tuple[Any, Any, int, int, int, Channel]") -> None:
        awake, marks = self.awake, self.marks  # four at once would allocate a tuple
        current, carries = self.current, self.carries
        inlet, level, kind, rate, shift, channel = unpacked
        delta, alpha, half = kind == DELTA, kind == ALPHA, 1 << shift >> 1
        low, high, changed = -LIMIT, LIMIT, CHANGED
        for n in range(self.total):
            i = awake[n]
            arrived = inlet[i]
            if not (arrived or (alpha and level[i])):
                continue
            marks[i] |= changed
            if arrived < low or arrived > high:
                arrived = self.bound(arrived, i)
            if delta:
                self.kick[i] += arrived
                inlet[i] = 0
                continue
            if carries:
                step = self._carry(-arrived, rate, shift, channel.inlet_remainder, i)
            else:  # This is `approach(-arrived, rate, shift)`, without the cost of a call.
                step = (half - arrived * rate) >> shift or (arrived < 0) - (arrived > 0)
            inlet[i] = arrived + step
            if alpha:
                if carries:
                    step = self._carry(arrived - level[i], rate, shift, channel.level_remainder, i)
                else:
                    step = approach(arrived - level[i], rate, shift)
                level[i] = arrived = level[i] + step
            current[i] += arrived

    def _carry(self, gap: int, rate: int, shift: int, remainders: "Span", i: int) -> "Any":
        """One tick's step across `gap`. What rounding leaves over is added to the next, so the
        sum is always right to the step, and a decay still ends exactly at rest."""
        half = 1 << shift >> 1
        total = gap * rate + remainders.view[i] + half
        left = (total & (1 << shift) - 1) - half
        if left != remainders.view[i]:
            remainders.view[i] = left
            self.marks[i] |= CHANGED
        return total >> shift

    def _step_lif(self) -> None:
        """tau dv/dt = I - v, with v measured from rest. A kick is already scaled by the leak.
        An adaptive threshold stands higher by `rise`, which jumps at a spike and then decays."""
        population, awake, marks = self.population, self.awake, self.marks
        currents, kicks, carries = self.current, self.kick, self.carries
        voltages, waits, varied = self.variables[0], population.refractory.view, self.varied
        leaks, shifts, thresholds, resets, subtracts, floors, refractories = self.parameters
        adapts, rises = population.rise.size, population.rise.view
        for n in range(self.total):
            i = awake[n]
            own = i if varied else 0
            current, kick, v = currents[i], kicks[i], voltages[i]
            kicks[i], threshold = 0, thresholds[own]
            if not -LIMIT <= current <= LIMIT:
                current = self.bound(current, i)
            if adapts:
                threshold += self._let_rise_fall(i, own)
            if carries:
                gap = 0 if waits[i] else current - v
                leaked = self._carry(gap, leaks[own], shifts[own], population.leak_remainder, i)
            if waits[i]:
                waits[i] -= 1
            else:
                before, leak = v, leaks[own]
                if leak:
                    current = leaked if carries else approach(current - v, leak, shifts[own])
                v += current + kick
                if not -LIMIT <= v <= LIMIT:
                    v = self.bound(v, i)
                if v < floors[own]:
                    v = floors[own]
                if v >= threshold:
                    v = resets[own] + (v - threshold if subtracts[own] else 0)
                    waits[i] = refractories[own]
                    if adapts:
                        rise = rises[i] + self.adaptation[0][own]
                        rises[i] = rise if rise <= LIMIT else self.bound(rise, i)
                    self.fire(i)
                elif v == before:
                    continue
                voltages[i] = v
            marks[i] |= CHANGED

    def _let_rise_fall(self, i: int, own: int) -> "Any":
        """Returns how far the threshold is still raised."""
        rises, remainders = self.population.rise.view, self.population.rise_remainder
        if rises[i] or remainders.view[i]:
            _, rates, shifts = self.adaptation
            fall = self._carry(-rises[i], rates[own], shifts[own], remainders, i)
            self.marks[i] |= CHANGED if fall else 0
            rises[i] = clamp(rises[i] + fall, 0, LIMIT)
        return rises[i]

    def _step_izhikevich(self) -> None:
        """Two half steps of dx/dt = x**2 + I - r - 0.65, then dr/dt = a (b v - r)."""
        awake, marks, varied = self.awake, self.marks, self.varied
        currents = self.current
        xs, rs = self.variables
        steps, step_shifts, rates, rate_shifts, bs, cs, ds = self.parameters
        peak, floor, zero = IZH_PEAK_Q13, IZH_FLOOR_Q13, IZH_ZERO_Q13
        low, high, changed = -LIMIT, LIMIT, CHANGED
        sag, own = IZH_SAG_Q15, 0
        old_x = old_r = old_current = x = r = 0
        for n in range(self.total):
            i = awake[n]
            current = currents[i]
            if current < low or current > high:
                current = self.bound(current, i)
            fresh = varied or not n
            if fresh:
                own = i if varied else 0
                step, shift, b = steps[own], step_shifts[own], bs[own]
                rate, rate_shift = rates[own], rate_shifts[own]
                half, rate_half = 1 << shift >> 1, 1 << rate_shift >> 1
            # A neuron just like the one before it takes the same step.
            if fresh or current != old_current or xs[i] != old_x or rs[i] != old_r:
                old_x, old_r, old_current = xs[i], rs[i], current
                push_q15 = current - (old_r >> 1) - sag
                x = old_x + ((((old_x * old_x >> 11) + push_q15) * step + half) >> shift)
                if x < peak:
                    if x < floor:
                        x = floor
                    x += (((x * x >> 11) + push_q15) * step + half) >> shift
                x = peak if x > peak else floor if x < floor else x
                gap_q16 = ((x - zero) * b >> 11) - old_r
                r = old_r + ((gap_q16 * rate + rate_half) >> rate_shift)
            if x == peak:
                raised = r + ds[own]
                xs[i] = cs[own]
                rs[i] = raised if low <= raised <= high else self.bound(raised, i)
                self.fire(i)
            elif x == old_x and r == old_r:
                continue
            else:
                xs[i] = x
                rs[i] = r
            marks[i] |= changed

    def _step_hh(self) -> None:
        """The gates move by exponential Euler, and then v by Eq. 7. A spike resets all four."""
        population, marks = self.population, self.marks
        vs, ns, ms, hs = self.variables
        sodiums, potassiums, refractories = self.parameters
        waits, kinetics = population.refractory.view, population.kinetics.view
        for k in range(self.total):
            i = self.awake[k]
            own = i if self.varied else 0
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
                j_q8 = clamp(self.current[i], hh.J_LOW_Q8, hh.J_HIGH_Q8)
                v = max(v + j_q8 + (flow_q16 + 128 >> 8), hh.FLOOR_Q8)
                if v >= hh.PEAK_Q8:
                    v, n = 0, hh.REST_N  # four at once would allocate a tuple
                    m, h = hh.REST_M, hh.REST_H
                    waits[i] = refractories[own]
                    self.fire(i)
                elif v == vs[i] and n == ns[i] and m == ms[i] and h == hs[i]:
                    continue
                vs[i], ns[i] = v, n
                ms[i], hs[i] = m, h
            marks[i] |= CHANGED

    def _let_sleep(self) -> None:
        awake, marks = self.awake, self.marks
        changed, idle = CHANGED, AWAKE
        kept = clamped = 0
        for n in range(self.total):
            i = awake[n]
            mark = marks[i]
            if mark != changed:
                if mark == idle:
                    marks[i] = ASLEEP
                    continue
                clamped += 1
            marks[i] = idle
            awake[kept] = i
            kept += 1
        self.total = kept
        if clamped:
            clamps = self.population.clamps.view
            clamps[0] = min(clamps[0] + clamped, CLAMPS_MAX)


def _gate(gate: int, kinetics: "Any", at: int) -> "Any":
    return gate + ((kinetics[at] - gate) * kinetics[at + 1] + (1 << 14) >> 15)


def _ionic(conductance_q3: int, open_q20: int, force_q8: int) -> int:
    """One kind of channel's current in Q16, multiplied in two halves so that each fits a word."""
    g_q16 = conductance_q3 * open_q20 >> 7
    return (g_q16 >> 8) * force_q8 + ((g_q16 & 255) * force_q8 >> 8)
