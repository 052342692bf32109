"""Finds where the states of two machines differ. Their parts are matched by name."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from spikelet_firmware.machine import Machine
from spikelet_firmware.memory import Group, Link, Span

from ..models import BY_CODE

EXTENDED = ("adaptation", "remainder")  # how the names of an extended group's further spans end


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
class Twins:
    """The same variable in two machines, and the part of the first that holds it."""

    part: Group | Link | None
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
    """What two machines have in common: `groups` and `links` in pairs, and their `twins`."""

    def __init__(self, first: Machine, second: Machine) -> None:
        self._first = first
        self.groups = [(a, b) for a in first.groups for b in second.groups if a.name == b.name]
        self.links = [(a, b) for a in first.plastic for b in second.plastic if a.name == b.name]
        self.twins = [twins for pair in self.groups for twins in _group_twins(*pair)]
        self.twins += [twins for pair in self.links for twins in link_twins(*pair)]
        self.twins.append(_twins(None, first.memory.tie_breaker, second.memory.tie_breaker))

        # This runs at every tick, so all that can be is compared as one string of bytes.
        self._rings = [(a, b) for a, b in self.groups if (a.size, a.depth) == (b.size, b.depth)]
        alike = [(t.first, t.second) for t in self.twins if t.same_layout]
        views = [(a.span.view[a.chosen], b.span.view[b.chosen]) for a, b in alike]
        for a, b in self._rings:
            for name in ("head", "lengths", "history"):
                views.append((getattr(a, name).view, getattr(b, name).view))
        self._views = [[pair[side] for pair in views if len(pair[0])] for side in (0, 1)]
        self._unlike = [twins for twins in self.twins if not twins.same_layout]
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
        found = [difference for twins in self.twins for difference in _name(twins, tick)]
        return found + [each for pair in self._rings for each in _spikes(*pair, tick)]

    def _same_bytes(self) -> bool:
        return b"".join(self._views[0]) == b"".join(self._views[1])

    def _unlike_agree(self) -> bool:
        for i, twins in enumerate(self._unlike):
            now = b"".join((twins.first.span.view, twins.second.span.view))
            if now != self._agreed[i] and len(twins.differing()):
                return False
            self._agreed[i] = now
        return True


def synapses(link: Link) -> list[tuple[int, int]]:
    """The source and target neuron of each synapse."""
    sources = np.repeat(np.arange(link.source.size), link.projection.row_lengths)
    return list(zip(sources.tolist(), link.projection.targets, strict=True))


def link_twins(a: Link, b: Link) -> list[Twins]:
    """The weights come first."""
    ours, theirs = _shared_synapses(a, b)
    weights = (
        Variable(a.weights, ours, a.projection.weight_scale),
        Variable(b.weights, theirs, b.projection.weight_scale),
    )
    twins = [Twins(a, *weights), _twins(a, a.learning, b.learning)]
    if a.remainders.size and b.remainders.size and twins[0].same_units:
        twins.append(Twins(a, Variable(a.remainders, ours), Variable(b.remainders, theirs)))
    if a.idle.size and b.idle.size:
        twins.append(Twins(a, Variable(a.idle, ours), Variable(b.idle, theirs)))
    first, second = a.projection.stdp, b.projection.stdp
    if not (first and second and first.exact == second.exact):
        return twins
    for name in ("pre_trace", "pre_time", "post_trace", "post_time"):
        # An exact rule's times count in its window, and its rows in its delays.
        if not first.exact or (first.window, a.delays) == (second.window, b.delays):
            twins.append(_twins(a, getattr(a, name), getattr(b, name)))
    if a.eligibility and b.eligibility and a.eligibility.scale == b.eligibility.scale:
        traces = Variable(a.eligibility.traces, ours), Variable(b.eligibility.traces, theirs)
        twins += [Twins(a, *traces), _twins(a, a.eligibility.phase, b.eligibility.phase)]
    return twins


def _shared_synapses(a: Link, b: Link) -> tuple[Any, Any]:
    """Where each link keeps the synapses that both have."""
    if synapses(a) == synapses(b):
        return slice(None), slice(None)
    ours, theirs = _places(a), _places(b)
    shared = [key for key in ours if key in theirs]
    return np.array([ours[k] for k in shared], int), np.array([theirs[k] for k in shared], int)


def _places(link: Link) -> dict[tuple[tuple[int, int], int], int]:
    """Two neurons may be joined more than once, so a synapse is known by its rank as well."""
    seen: Counter[tuple[int, int]] = Counter()
    places = {}
    for at, ends in enumerate(synapses(link)):
        seen[ends] += 1
        places[ends, seen[ends]] = at
    return places


def _twins(part: Group | Link | None, a: Span, b: Span, *units: tuple[float, float]) -> Twins:
    shared = slice(min(a.size, b.size))
    ours, theirs = units or ((None, 0.0), (None, 0.0))
    return Twins(part, Variable(a, shared, *ours), Variable(b, shared, *theirs))


def _group_twins(a: Group, b: Group) -> Iterator[Twins]:
    units = a.population, b.population
    current = [(p.current_scale, 0.0) for p in units]
    yield _twins(a, a.on, b.on)
    yield _twins(a, a.drive, b.drive, *current)
    yield _twins(a, a.generators, b.generators)
    unmatched = dict(enumerate(b.population.channels))
    for ours, shape in zip(a.channels, a.population.channels, strict=True):
        alike = [i for i in unmatched if unmatched[i] == shape]
        if alike:
            theirs = b.channels[alike[0]]
            del unmatched[alike[0]]
            yield _twins(a, ours.inlet, theirs.inlet, *current)
            if ours.level is not ours.inlet:
                yield _twins(a, ours.level, theirs.level, *current)
    voltage = [(p.voltage_scale, p.voltage_offset) for p in units]
    yield _twins(a, a.variables[0], b.variables[0], *voltage)
    if a.population.model == b.population.model:
        scale = BY_CODE[a.population.model].hidden_scale(a.population)
        for first, second in zip(a.variables[1:], b.variables[1:], strict=True):
            yield _twins(a, first, second, (scale, 0.0), (scale, 0.0))
    further = {span.name: span for span in b.transients if span.name.endswith(EXTENDED)}
    for span in a.transients:
        if span.name == "adaptation" and span.name in further:
            yield _twins(a, span, further[span.name], *[(p.voltage_scale, 0.0) for p in units])
        elif span.name in further and span.high == further[span.name].high:
            yield _twins(a, span, further[span.name])
    for name in ("refractory", "counts", "clamps"):
        yield _twins(a, getattr(a, name), getattr(b, name))


def _name(twins: Twins, tick: int) -> Iterator[Difference]:
    differing = twins.differing().tolist()
    if not differing:
        return
    part, span = twins.part, twins.first.span
    ours, theirs = twins.first.values().tolist(), twins.second.values().tolist()
    places = np.arange(span.size)[twins.first.chosen].tolist()
    ends = synapses(part) if isinstance(part, Link) else []
    for i in differing:
        where: dict[str, Any] = {}
        if isinstance(part, Group):
            whole = span in (part.on, part.clamps)
            where = {"population": part.name, "neuron": None if whole else i}
        elif isinstance(part, Link):
            where = {"projection": part.name}
            if span.name.startswith(("pre ", "post ")):
                side = part.source if span.name.startswith("pre") else part.target
                where |= {"population": side.name, "neuron": i % side.size}
            elif span.name not in ("learning", "phase"):
                where["synapse"] = ends[places[i]]
        physical = twins.first.scale is not None
        yield Difference(tick, span.name, (ours[i], theirs[i]), physical, **where)


def _spikes(a: Group, b: Group, tick: int) -> Iterator[Difference]:
    """Spikes that are under way in only one of the two."""
    for age in range(a.depth):
        ours, theirs = set(a.spikes(age)), set(b.spikes(age))
        name = f"spike of tick {tick - age}"
        for neuron in sorted(ours ^ theirs):
            values = int(neuron in ours), int(neuron in theirs)
            yield Difference(tick, name, values, population=a.name, neuron=neuron)
