"""Finds where the states of two machines differ. Their parts are matched by name."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from spikelet_firmware.machine import Machine
from spikelet_firmware.memory import PopulationState, ProjectionState, Span
from spikelet_shared.learning import SENSE, TALLY

from ..models import BY_CODE

OPTIONAL = (
    "adaptation",
    "remainder",
)  # how the names of a population's optional spans end


@dataclass(frozen=True)
class Difference:
    """One variable that differs once `tick` ticks have run.

    `synapse` is a source neuron and a target neuron. The two `values` are in the spec's units if
    `physical`, and otherwise the integers themselves.
    """

    tick: int
    variable: str
    values: tuple[float, float]
    physical: bool = False
    population: str | None = None
    neuron: int | None = None
    projection: str | None = None
    synapse: tuple[int, int] | None = None


@dataclass(frozen=True)
class Variable:
    """A span of state, or the `chosen` places in it. Its values are steps / scale + offset."""

    span: Span
    chosen: Any
    scale: float | None = None
    offset: float = 0.0

    def values(self) -> Any:
        steps = np.asarray(self.span.view)[self.chosen]
        return steps if self.scale is None else steps / self.scale + self.offset

    def put(self, values: Any) -> None:
        steps = values if self.scale is None else np.rint((values - self.offset) * self.scale)
        np.asarray(self.span.view)[self.chosen] = np.clip(steps, self.span.low, self.span.high)


@dataclass(frozen=True)
class Match:
    """The same variable in two machines, and the part of the first that holds it."""

    part: PopulationState | ProjectionState | None
    first: Variable
    second: Variable

    @property
    def same_units(self) -> bool:
        return (self.first.scale, self.first.offset) == (self.second.scale, self.second.offset)

    @property
    def same_layout(self) -> bool:
        return self.same_units and isinstance(self.first.chosen, slice)

    def differing(self) -> Any:
        """Where the units differ, values within one step of the coarser count as equal."""
        step = 1 / min(self.first.scale or 1, self.second.scale or 1)
        gaps = np.abs(self.first.values().astype(float) - self.second.values())
        return np.flatnonzero(gaps > (0 if self.same_units else step))


class States:
    """What two machines have in common: their parts in pairs, and the `matches` of their state."""

    def __init__(self, first: Machine, second: Machine) -> None:
        self._first = first
        self.populations = [
            (a, b) for a in first.populations for b in second.populations if a.name == b.name
        ]
        self.projections = [
            (a, b) for a in first.plastic for b in second.plastic if a.name == b.name
        ]
        self.matches = [match for pair in self.populations for match in _population_matches(*pair)]
        self.matches += [match for pair in self.projections for match in projection_matches(*pair)]
        carrying = {b.name: b.carried for b in second.projections if b.carried.size}
        for one in first.projections:
            if one.name in carrying and one.carried.high == carrying[one.name].high:
                self.matches.append(_match(one, one.carried, carrying[one.name]))
        self.matches.append(_match(None, first.memory.tie_breaker, second.memory.tie_breaker))

        # This runs at every tick, so all that can be is compared as one string of bytes.
        self._rings = [
            (a, b) for a, b in self.populations if (a.size, a.depth) == (b.size, b.depth)
        ]
        self._agent = _agent_matches(first.learner, second.learner)
        alike = [(t.first, t.second) for t in self.matches + self._agent if t.same_layout]
        views = [(a.span.view[a.chosen], b.span.view[b.chosen]) for a, b in alike]
        for a, b in self._rings:
            for name in ("head", "lengths", "history"):
                views.append((getattr(a, name).view, getattr(b, name).view))
        self._views = [[pair[side] for pair in views if len(pair[0])] for side in (0, 1)]
        self._unlike = [match for match in self.matches if not match.same_layout]
        self._agreed = [b""] * len(self._unlike)  # the bytes of each, when it last agreed

    def differences(self) -> list[Difference]:
        """All that differ now; within a population, causes come before their effects."""
        if not (same := self._same_bytes()):
            for a, b in self._rings:
                if a.history.view != b.history.view:
                    a.tidy()
                    b.tidy()
            same = self._same_bytes()
        if same and self._unlike_agree():
            return []
        tick = self._first.ticks
        matches = self._agent + self.matches
        found = [difference for match in matches for difference in _name(match, tick)]
        return found + [each for pair in self._rings for each in _spikes(*pair, tick)]

    def _same_bytes(self) -> bool:
        return b"".join(self._views[0]) == b"".join(self._views[1])

    def _unlike_agree(self) -> bool:
        for i, match in enumerate(self._unlike):
            now = b"".join((match.first.span.view, match.second.span.view))
            if now != self._agreed[i] and len(match.differing()):
                return False
            self._agreed[i] = now
        return True


def synapses(projection: ProjectionState) -> list[tuple[int, int]]:
    """The source and target neuron of each synapse."""
    sources = np.repeat(np.arange(projection.source.size), projection.compiled.row_lengths)
    return list(zip(sources.tolist(), projection.compiled.targets, strict=True))


def projection_matches(a: ProjectionState, b: ProjectionState) -> list[Match]:
    """The weights come first."""
    ours, theirs = _shared_synapses(a, b)
    weights = (
        Variable(a.weights, ours, a.compiled.weight_scale),
        Variable(b.weights, theirs, b.compiled.weight_scale),
    )
    matches = [Match(a, *weights), _match(a, a.learning, b.learning)]
    if a.remainders.size and b.remainders.size and matches[0].same_units:
        matches.append(Match(a, Variable(a.remainders, ours), Variable(b.remainders, theirs)))
    if a.idle.size and b.idle.size:
        matches.append(Match(a, Variable(a.idle, ours), Variable(b.idle, theirs)))
    first, second = a.compiled.stdp, b.compiled.stdp
    if not (first and second and first.exact == second.exact):
        return matches
    # An exact rule's times count in its window, and its rows in its delays.
    if not first.exact or (first.window, a.delays) == (second.window, b.delays):
        for one, other in (a.stdp.pre, b.stdp.pre), (a.stdp.post, b.stdp.post):
            matches += [_match(a, one.values, other.values), _match(a, one.times, other.times)]
    if a.eligibility and b.eligibility and a.eligibility.scale == b.eligibility.scale:
        traces = Variable(a.eligibility.traces, ours), Variable(b.eligibility.traces, theirs)
        matches += [Match(a, *traces), _match(a, a.eligibility.phase, b.eligibility.phase)]
    return matches


def _shared_synapses(a: ProjectionState, b: ProjectionState) -> tuple[Any, Any]:
    """Where each projection keeps the synapses that both have."""
    if synapses(a) == synapses(b):
        return slice(None), slice(None)
    ours, theirs = _places(a), _places(b)
    shared = [key for key in ours if key in theirs]
    return np.array([ours[k] for k in shared], int), np.array([theirs[k] for k in shared], int)


def _places(projection: ProjectionState) -> dict[tuple[tuple[int, int], int], int]:
    """Two neurons may be joined more than once, so a synapse is known by its rank as well."""
    seen: Counter[tuple[int, int]] = Counter()
    places = {}
    for at, ends in enumerate(synapses(projection)):
        seen[ends] += 1
        places[ends, seen[ends]] = at
    return places


def _match(
    part: PopulationState | ProjectionState | None, a: Span, b: Span, *units: tuple[float, float]
) -> Match:
    shared = slice(min(a.size, b.size))
    ours, theirs = units or ((None, 0.0), (None, 0.0))
    return Match(part, Variable(a, shared, *ours), Variable(b, shared, *theirs))


def _population_matches(a: PopulationState, b: PopulationState) -> Iterator[Match]:
    units = a.compiled, b.compiled
    current = [(p.current_scale, 0.0) for p in units]
    yield _match(a, a.on, b.on)
    yield _match(a, a.drive, b.drive, *current)
    yield _match(a, a.generators, b.generators)
    unmatched = dict(enumerate(b.compiled.channels))
    for ours, shape in zip(a.channels, a.compiled.channels, strict=True):
        alike = [i for i in unmatched if unmatched[i] == shape]
        if alike:
            theirs = b.channels[alike[0]]
            del unmatched[alike[0]]
            yield _match(a, ours.inlet, theirs.inlet, *current)
            if ours.level is not ours.inlet:
                yield _match(a, ours.level, theirs.level, *current)
    voltage = [(p.voltage_scale, p.voltage_offset) for p in units]
    yield _match(a, a.variables[0], b.variables[0], *voltage)
    if a.compiled.model == b.compiled.model:
        scale = BY_CODE[a.compiled.model].hidden_scale(a.compiled)
        for first, second in zip(a.variables[1:], b.variables[1:], strict=True):
            yield _match(a, first, second, (scale, 0.0), (scale, 0.0))
    further = {span.name: span for span in b.transients if span.name.endswith(OPTIONAL)}
    for span in a.transients:
        if span.name == "adaptation" and span.name in further:
            yield _match(a, span, further[span.name], *[(p.voltage_scale, 0.0) for p in units])
        elif span.name in further and span.high == further[span.name].high:
            yield _match(a, span, further[span.name])
    for name in ("refractory", "counts", "clamps"):
        yield _match(a, getattr(a, name), getattr(b, name))


def _agent_matches(a: Any, b: Any) -> list[Match]:
    """What two learners of one size have found out and learned."""
    if not (a and b and (a.weights.size, a.senses.size) == (b.weights.size, b.senses.size)):
        return []
    spans = [_match(None, getattr(a, name), getattr(b, name)) for name in ("senses", "tally")]
    return [*spans, _match(a.synapses, a.weights, b.weights)]


def _name(match: Match, tick: int) -> Iterator[Difference]:
    differing = match.differing().tolist()
    if not differing:
        return
    part, span = match.part, match.first.span
    ours, theirs = match.first.values().tolist(), match.second.values().tolist()
    places = np.arange(span.size)[match.first.chosen].tolist()
    ends = synapses(part) if isinstance(part, ProjectionState) else []
    for i in differing:
        where: dict[str, Any] = {}
        name = span.name
        if isinstance(part, PopulationState):
            whole = span in (part.on, part.clamps)
            where = {"population": part.name, "neuron": None if whole else i}
        elif isinstance(part, ProjectionState):
            where = {"projection": part.name}
            if span.name.startswith(("pre ", "post ", "input ")):
                side = part.source if span.name.startswith("pre") else part.target
                where |= {"population": side.name, "neuron": i % side.size}
            elif span.name not in ("learning", "phase"):
                where["synapse"] = ends[places[i]]
        elif part:
            where = {"projection": part.name, "synapse": divmod(i, part.target.size)}
        elif fields := {"senses": SENSE, "tally": TALLY}.get(span.name):
            name = f"the agent's {fields[i % len(fields)][0]}"
            name += f" of observation {i // len(fields)}" * (fields is SENSE)
        physical = match.first.scale is not None
        yield Difference(tick, name, (ours[i], theirs[i]), physical, **where)


def _spikes(a: PopulationState, b: PopulationState, tick: int) -> Iterator[Difference]:
    """Spikes that are under way in only one of the two."""
    for age in range(a.depth):
        ours, theirs = set(a.spikes(age)), set(b.spikes(age))
        name = f"spike of tick {tick - age}"
        for neuron in sorted(ours ^ theirs):
            values = int(neuron in ours), int(neuron in theirs)
            yield Difference(tick, name, values, population=a.name, neuron=neuron)
