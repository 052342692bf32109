"""The vector engine's populations: their state as floats, their input, and their spikes.

A rate and its shift become one factor, rate / 2**shift. A float64 holds that factor and its
products exactly, so rounding a product gives the bits that the shift would.
"""

from spikelet_shared.fixed import CLAMPS_MAX, COUNT_MAX, LIMIT, NOISE_MIDDLE
from spikelet_shared.prng import DRAW_BITS, MULTIPLIER
from spikelet_shared.table import ALPHA, DELTA

from .arrays import Window, approach, clip, count, find, np, put_run, scalar, table, within

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ...memory import Channel, Group, Span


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

    def __init__(self, groups: "list[Group]", models: "tuple[Any, ...]") -> None:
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
        self.model = models[groups[0].population.model](self)

    def variable(self, spans: "list[Span]") -> Variable:
        self._state.append(Variable(spans))
        return self._state[-1]

    def model_variables(self) -> "list[Variable]":
        total = len(self.groups[0].variables)
        return [self.variable([g.variables[i] for g in self.groups]) for i in range(total)]

    def constant(self, rows: "list[Any]") -> "Any":
        """From one value for each population, or for each neuron: a scalar if all are equal."""
        values = []  # type: list[float]
        for i, row in enumerate(rows):
            values += [float(value) for value in row] * (self.groups[i].size // len(row))
        return scalar(values[0]) if min(values) == max(values) else np.array(values)

    def parameters(self) -> "list[Any]":
        total = len(self.groups[0].parameters)
        return [self.constant([g.parameters[i].view for g in self.groups]) for i in range(total)]

    def scale(self, shift: int) -> "Any":
        """What stands for a right shift by the parameter of this number."""
        return self.constant(
            [[1 / (1 << s) for s in g.parameters[shift].view] for g in self.groups]
        )

    def any_but(self, parameter: int, value: int) -> bool:
        """Whether some neuron's parameter of this number has another value."""
        return any(v != value for g in self.groups for v in g.parameters[parameter].view)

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
        if within(values, LIMIT):
            return values
        beyond = (abs(values) > LIMIT) * 1.0
        self._clamped = beyond if self._clamped is None else self._clamped + beyond
        return clip(values, -LIMIT, LIMIT)

    def update(self) -> None:
        current, kick = self._gather()
        self._record(self.model.step(current, kick))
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
