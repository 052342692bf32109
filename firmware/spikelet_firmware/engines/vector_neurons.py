"""The vector engine's neurons. `python.py` has the same steps, one neuron at a time.

A rate and its shift become one factor, rate / 2**shift. A float64 holds that factor and its
products exactly, so rounding a product gives the bits that the shift would.
"""

from spikelet_shared.fixed import (
    CLAMPS_MAX,
    COUNT_MAX,
    IZH_FLOOR_Q13,
    IZH_PEAK_Q13,
    IZH_SAG_Q15,
    IZH_ZERO_Q13,
    LIMIT,
    NOISE_MIDDLE,
)
from spikelet_shared.prng import DRAW_BITS, MULTIPLIER
from spikelet_shared.table import ALPHA, DELTA

from .vector_arrays import Window, clip, count, find, nearest, np, put_run, sign, table, where

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..memory import Channel, Group, Span


_LIMIT = float(LIMIT)
_PEAK_Q13 = float(IZH_PEAK_Q13)
_SHIFT_11 = 1 / (1 << 11)


def approach(gap: "Any", factor: "Any") -> "Any":
    """`fixed.approach`: a step that rounds to nothing is 1 towards the goal."""
    step = nearest(gap * factor)
    return where(step == 0, sign(gap), step)


def likeness(group: "Group") -> "tuple[Any, ...]":
    """Populations that agree in this can share a `Block`."""
    population = group.population
    return population.model, bool(population.noise), tuple(c.kind for c in group.channels)


class Variable:
    """One span of each population in a block, end to end as floats in `now`."""

    def __init__(self, spans: "list[Span]") -> None:
        self._parts = []  # type: list[tuple[Window, int, int]]
        end = 0
        for span in spans:
            self._parts.append((Window(span), end, end + span.size))
            end += span.size
        self.now = np.zeros(end)

    def load(self) -> None:
        for window, first, end in self._parts:
            self.now[first:end] = window.read()

    def store(self) -> None:
        for window, first, end in self._parts:
            window.write(self.now[first:end])


class Current:
    """One channel of each population in a block."""

    def __init__(self, block: "Block", channels: "list[Channel]") -> None:
        self.kind = channels[0].kind
        self.factor = block.constant([[c.rate / (1 << c.shift)] for c in channels])
        self.inlet = block.variable([c.inlet for c in channels])
        if self.kind == ALPHA:
            self.level = block.variable([c.level for c in channels])


class Block:
    """Like populations, stepped as one array, since an array call costs more than its neurons."""

    def __init__(self, groups: "list[Group]") -> None:
        self.groups = groups
        self.firsts = [0]
        for group in groups:
            self.firsts.append(self.firsts[-1] + group.size)
        self._histories = [table(group.history) for group in groups]
        self._state = []  # type: list[Variable]
        self._drive = Variable([group.drive for group in groups])
        self._counts = self.variable([group.counts for group in groups])
        self._clamped = None  # type: Any  # who was cut in this tick, if any was
        self._generators = None  # type: Variable | None
        if groups[0].population.noise:
            self._generators = self.variable([group.generators for group in groups])
            self._noise = self.constant(
                [[g.population.noise / (1 << g.population.noise_shift)] for g in groups]
            )
        self.currents = [
            Current(self, [group.channels[i] for group in groups])
            for i in range(len(groups[0].channels))
        ]
        self._model = MODELS[groups[0].population.model](self)

    def variable(self, spans: "list[Span]") -> Variable:
        self._state.append(Variable(spans))
        return self._state[-1]

    def model_variables(self) -> "list[Variable]":
        total = len(self.groups[0].variables)
        return [self.variable([g.variables[i] for g in self.groups]) for i in range(total)]

    def constant(self, rows: "list[Any]") -> "Any":
        """From one value for each population, or for each neuron: a float if all are the same."""
        values = []  # type: list[float]
        for i, row in enumerate(rows):
            values += [float(value) for value in row] * (self.groups[i].size // len(row))
        return values[0] if min(values) == max(values) else np.array(values)

    def parameters(self) -> "list[Any]":
        total = len(self.groups[0].parameters)
        return [self.constant([g.parameters[i].view for g in self.groups]) for i in range(total)]

    def scale(self, shift: int) -> "Any":
        """What stands for a right shift by the parameter of this number."""
        return self.constant(
            [[1 / (1 << s) for s in g.parameters[shift].view] for g in self.groups]
        )

    def load(self) -> None:
        self._drive.load()
        for variable in self._state:
            variable.load()

    def store(self) -> None:
        self._counts.now = np.minimum(self._counts.now, float(COUNT_MAX))
        for variable in self._state:
            variable.store()

    def bound(self, values: "Any") -> "Any":
        """Cut values that are out of range, and remember whose information was lost."""
        beyond = abs(values) > _LIMIT
        if not count(beyond):
            return values
        self._clamped = beyond * 1.0 if self._clamped is None else self._clamped + beyond
        return clip(values, -LIMIT, LIMIT)

    def update(self) -> None:
        current, kick = self._gather()
        self._record(self._model.step(current, kick))
        if self._clamped is not None:
            for i, group in enumerate(self.groups):
                cut = int(count(self._clamped[self.firsts[i] : self.firsts[i + 1]] > 0))
                group.clamps.view[0] = min(group.clamps.view[0] + cut, CLAMPS_MAX)
            self._clamped = None

    def _gather(self) -> "tuple[Any, Any]":
        """This tick's I, and its delta input or None. The synaptic currents decay."""
        current, kick = self._drive.now, None
        if self._generators:
            carry, draw = _split(self._generators.now)
            self._generators.now = draw * float(MULTIPLIER) + carry
            _, draw = _split(self._generators.now)
            current = current + np.floor((draw - float(NOISE_MIDDLE)) * self._noise)
        for channel in self.currents:
            arrived = self.bound(channel.inlet.now)
            if channel.kind == DELTA:
                kick = arrived if kick is None else kick + arrived
                channel.inlet.now = np.zeros(len(arrived))
                continue
            channel.inlet.now = arrived + approach(-arrived, channel.factor)
            if channel.kind == ALPHA:
                level = channel.level.now
                channel.level.now = arrived = level + approach(arrived - level, channel.factor)
            current = current + arrived
        return current, kick

    def _record(self, fired: "Any") -> None:
        """Turn each population's ring, and enter who fired."""
        if fired is not None:
            self._counts.now = self._counts.now + fired
        for i, group in enumerate(self.groups):
            head = group.head.view[0] = (group.head.view[0] + 1) % group.depth
            who = () if fired is None else find(fired[self.firsts[i] : self.firsts[i + 1]])
            group.lengths.view[head] = len(who)
            if len(who):
                put_run(self._histories[i], head * group.size, who)


def _split(states: "Any") -> "tuple[Any, Any]":
    """The generators' high and low bits."""
    carry = np.floor(states * (1 / (1 << DRAW_BITS)))
    return carry, states - carry * float(1 << DRAW_BITS)


# A model's `step` takes I and the delta input (or None), and returns who fired (or None).


class Lif:
    """tau dv/dt = I - v, with v measured from rest. A kick is already scaled by the leak."""

    def __init__(self, block: Block) -> None:
        self.bound = block.bound
        (self.v,) = block.model_variables()
        self.wait = block.variable([group.refractory for group in block.groups])
        leak, _, self.threshold, self.reset, self.subtract, self.floor, self.refractory = (
            block.parameters()
        )
        self.leaky = (leak > 0) * 1.0
        self.factor = leak * block.scale(1) + (1.0 - self.leaky)  # without a leak, all of I

    def step(self, current: "Any", kick: "Any") -> "Any":
        before, wait = self.v.now, self.wait.now
        free = wait == 0
        change = approach(self.bound(current) - before * self.leaky, self.factor)
        if kick is not None:
            change = change + kick
        v = self.bound(before + change * free)
        self.v.now = v = where(free, np.maximum(v, self.floor), before)
        self.wait.now = np.maximum(wait - 1.0, 0.0)
        fired = (v >= self.threshold) * free
        if not count(fired):
            return None
        self.v.now = where(fired, (v - self.threshold) * self.subtract + self.reset, v)
        self.wait.now = where(fired, self.refractory, self.wait.now)
        return fired


class Izhikevich:
    """Two half steps of dx/dt = x**2 + I - r - 0.65, then dr/dt = a (b v - r)."""

    def __init__(self, block: Block) -> None:
        self.bound = block.bound
        self.x, self.r = block.model_variables()
        step, _, a, _, b_q14, self.c, self.d = block.parameters()
        self.half_step, self.a, self.b = (
            step * block.scale(1),
            a * block.scale(3),
            b_q14 * _SHIFT_11,
        )

    def step(self, current: "Any", kick: "Any") -> "Any":
        r = self.r.now
        current = self.bound(current if kick is None else current + kick)
        push_q15 = current - np.floor(r * 0.5) - float(IZH_SAG_Q15)
        x = self._half(self.x.now, push_q15)
        self.x.now = x = where(x == _PEAK_Q13, x, self._half(x, push_q15))
        gap_q16 = np.floor((x - float(IZH_ZERO_Q13)) * self.b) - r
        self.r.now = r = r + nearest(gap_q16 * self.a)
        fired = x == _PEAK_Q13
        if not count(fired):
            return None
        self.x.now = where(fired, self.c, x)
        self.r.now = self.bound(r + fired * self.d)
        return fired

    def _half(self, x: "Any", push_q15: "Any") -> "Any":
        x = x + nearest((np.floor(x * x * _SHIFT_11) + push_q15) * self.half_step)
        return clip(x, IZH_FLOOR_Q13, IZH_PEAK_Q13)


MODELS = (Lif, Izhikevich)  # type: tuple[Any, ...]  # by `Population.model`
