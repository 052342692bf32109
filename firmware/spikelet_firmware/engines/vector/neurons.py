"""The vector engine's populations: their state as floats, their input, and their spikes.

A rate and its shift become one factor, rate / 2**shift. A float64 holds that factor and its
products exactly, so rounding a product gives the bits that the shift would.
"""

from spikelet_shared.fixed import CLAMPS_MAX, COUNT_MAX, LIMIT, NOISE_MIDDLE, QUANTILE_SHIFT
from spikelet_shared.prng import DRAW_BITS, MULTIPLIER
from spikelet_shared.table import ALPHA, DELTA

from .arrays import (
    Window,
    approach,
    as_indices,
    clip,
    count,
    find,
    nearest,
    np,
    put_run,
    scalar,
    table,
    take,
    within,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ...memory import PopulationState, Span


def likeness(population: "PopulationState") -> "tuple[Any, ...]":
    """Populations that agree in this can share a `Block`."""
    compiled = population.compiled
    options = compiled.carries, tuple(compiled.quantiles), bool(compiled.adaptation)
    return (
        compiled.model,
        bool(compiled.noise),
        tuple(c.kind for c in population.channels),
        options,
    )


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


class Carry:
    """Stands for `approach` in a decay that keeps its remainders."""

    def __init__(self, block: "Block", remainders: "list[Span]", scale: "Any") -> None:
        self.remainders, self.scale = block.variable(remainders), scale

    def __call__(self, gap: "Any", factor: "Any") -> "Any":
        total = gap * factor + self.remainders.now * self.scale
        step = nearest(total)
        self.remainders.now = (total - step) / self.scale
        return step


class Current:
    """The nth channel of each population in a block."""

    def __init__(self, block: "Block", n: int) -> None:
        channels = [population.channels[n] for population in block.populations]
        self.kind = channels[0].kind
        self.factor = block.constant([[c.rate / (1 << c.shift)] for c in channels])
        self.inlet = block.variable([c.inlet for c in channels])
        if self.kind == ALPHA:
            self.level = block.variable([c.level for c in channels])
        self.decays = [approach, approach]  # type: list[Any]  # of the inlet and of the level
        if block.carries:
            scale = block.constant([[1 / (1 << c.shift)] for c in channels])
            if self.kind != DELTA:
                self.decays[0] = Carry(block, [c.inlet_remainder for c in channels], scale)
            if self.kind == ALPHA:
                self.decays[1] = Carry(block, [c.level_remainder for c in channels], scale)


class Block:
    """Like populations, stepped as one array, since an array call costs more than its neurons."""

    def __init__(self, populations: "list[Any]", models: "tuple[Any, ...]") -> None:
        self.populations = populations
        self.carries = populations[0].compiled.carries
        self._quantiles = (
            table(populations[0].quantiles) if populations[0].compiled.quantiles else None
        )
        self.firsts = [0]
        for population in populations:
            self.firsts.append(self.firsts[-1] + population.size)
        self._histories = [table(population.history) for population in populations]
        self._state = []  # type: list[Variable]
        self._drive = Variable([population.drive for population in populations])
        self._counts = self.variable([population.counts for population in populations])
        self._clamped = None  # type: Any  # who was cut in this tick, if any was
        self._generators = None  # type: Variable | None
        if populations[0].compiled.noise:
            self._generators = self.variable([population.generators for population in populations])
            self._noise = self.constant(
                [[p.compiled.noise / (1 << p.compiled.noise_shift)] for p in populations]
            )
        self.currents = [Current(self, n) for n in range(len(populations[0].channels))]
        self.model = models[populations[0].compiled.model](self)

    def variable(self, spans: "list[Span]") -> Variable:
        self._state.append(Variable(spans))
        return self._state[-1]

    def carry(self, remainders: "list[Span]", shift: int) -> Carry:
        """For a model's decay, whose shift is the parameter of this number."""
        return Carry(self, remainders, self.scale(shift))

    def model_variables(self) -> "list[Variable]":
        total = len(self.populations[0].variables)
        return [self.variable([p.variables[i] for p in self.populations]) for i in range(total)]

    def constant(self, rows: "list[Any]") -> "Any":
        """From one value for each population, or for each neuron: a scalar if all are equal."""
        values = []  # type: list[float]
        for i, row in enumerate(rows):
            values += [float(value) for value in row] * (self.populations[i].size // len(row))
        return scalar(values[0]) if min(values) == max(values) else np.array(values)

    def parameters(self) -> "list[Any]":
        total = len(self.populations[0].parameters)
        return [
            self.constant([p.parameters[i].view for p in self.populations]) for i in range(total)
        ]

    def scale(self, shift: int) -> "Any":
        """What stands for a right shift by the parameter of this number."""
        return self.constant(
            [[1 / (1 << s) for s in p.parameters[shift].view] for p in self.populations]
        )

    def any_but(self, parameter: int, value: int) -> bool:
        """Whether some neuron's parameter of this number has another value."""
        return any(v != value for p in self.populations for v in p.parameters[parameter].view)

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
            for i, population in enumerate(self.populations):
                cut = int(count(self._clamped[self.firsts[i] : self.firsts[i + 1]] > 0))
                population.clamps.view[0] = min(population.clamps.view[0] + cut, CLAMPS_MAX)
            self._clamped = None

    def _gather(self) -> "tuple[Any, Any]":
        """This tick's I, and its delta input or None. The synaptic currents decay."""
        current, kick = self._drive.now, None
        if self._generators:
            if self._quantiles is None:
                noise = _draw(self._generators) - float(NOISE_MIDDLE)
            else:
                noise = self._quantile(self._generators) + self._quantile(self._generators)
            current = current + np.floor(noise * self._noise)
        for channel in self.currents:
            arrived = self.bound(channel.inlet.now)
            if channel.kind == DELTA:
                kick = arrived if kick is None else kick + arrived
                channel.inlet.now = np.zeros(len(arrived))
                continue
            channel.inlet.now = arrived + channel.decays[0](-arrived, channel.factor)
            if channel.kind == ALPHA:
                level = channel.level.now
                arrived = level + channel.decays[1](arrived - level, channel.factor)
                channel.level.now = arrived
            current = current + arrived
        return current, kick

    def _quantile(self, generators: Variable) -> "Any":
        places = np.floor(_draw(generators) * (1 / (1 << QUANTILE_SHIFT)))
        return take(self._quantiles, as_indices(places))

    def _record(self, fired: "Any") -> None:
        """Turn each population's ring, and enter who fired."""
        if fired is not None:
            self._counts.now = self._counts.now + fired
        for i, population in enumerate(self.populations):
            head = population.head.view[0] = (population.head.view[0] + 1) % population.depth
            who = () if fired is None else find(fired[self.firsts[i] : self.firsts[i + 1]])
            population.lengths.view[head] = len(who)
            if len(who):
                put_run(self._histories[i], head * population.size, who)


def _draw(generators: Variable) -> "Any":
    carry, draw = _split(generators.now)
    generators.now = draw * float(MULTIPLIER) + carry
    return _split(generators.now)[1]


def _split(states: "Any") -> "tuple[Any, Any]":
    """The generators' high and low bits."""
    carry = np.floor(states * (1 / (1 << DRAW_BITS)))
    return carry, states - carry * float(1 << DRAW_BITS)
