"""The proof that a table cannot overflow, run by the compiler and again by every loader.

The ranges in `table`, `fixed` and `hodgkin_huxley` bound each product. What they cannot bound is
checked here: that no decay overshoots, and that a channel holds all that can reach it in one tick.
"""

from .fixed import GRADED_MAX, LIMIT, SPIKE, WORD
from .limits import DELAYED_SPIKES
from .table import CARRIED, DECAYS, LIF, Population, Projection, Table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Iterator


def flaw(table: Table) -> "str | None":
    """What could go wrong in a tick, or None if nothing can."""
    for population in table.populations:
        problem = _population_flaw(population)
        if problem:
            return 'population "{}": {}'.format(population.name, problem)
    depths = table.history_depths()
    kept = sum(p.size * depths[i] for i, p in enumerate(table.populations))
    rows = sum(len(set(p.delays)) * len(p.row_lengths) for p in table.projections)
    if max(kept, rows) > DELAYED_SPIKES:
        return "sizes times delays come to more than {}; shorten the delays".format(DELAYED_SPIKES)
    for (target, _), projections in by_channel(table).items():
        if LIMIT + sum(len(p.targets) * _strongest(p) for p in projections) <= WORD:
            continue  # safe even if every synapse ended on one neuron
        population = table.populations[target]
        if peak_arrival(population, projections) > WORD:
            return (
                'population "{}": the input that {} can deliver in one tick does not fit 31 bits; '
                "use fewer or weaker synapses".format(
                    population.name, " and ".join('"' + p.name + '"' for p in projections)
                )
            )
    return None


def by_channel(table: Table) -> "dict[tuple[int, int], list[Projection]]":
    """The projections into each (population, channel)."""
    groups = {}  # type: dict[tuple[int, int], list[Projection]]
    for projection in table.projections:
        groups.setdefault((projection.target, projection.channel), []).append(projection)
    return groups


def peak_arrival(population: Population, projections: "list[Projection]") -> int:
    """The most that one neuron's channel can hold before it is clamped."""
    totals = [LIMIT] * population.size
    for projection in projections:
        strongest = _strongest(projection)
        for target in projection.targets:
            totals[target] += strongest
    return max(totals)


def _strongest(projection: Projection) -> int:
    weights = projection.bounds or projection.weights
    if not len(weights):
        return 0
    amplitude = GRADED_MAX if projection.graded else SPIKE
    remainder = projection.rounds == CARRIED  # which is under a step of a weight
    return (amplitude * (max(max(weights), -min(weights)) + remainder) >> projection.shift) + 1


def _pairs(first: "array[int]", second: "array[int]") -> "Iterator[tuple[int, int]]":
    for i in range(max(len(first), len(second))):
        yield first[i % len(first)], second[i % len(second)]


def _population_flaw(population: Population) -> "str | None":
    parameters = population.parameters
    rates = [(rate, shift) for _, rate, shift in population.channels]
    for i in DECAYS[population.model]:
        rates.extend(_pairs(parameters[i], parameters[i + 1]))
    if population.adaptation:
        rates.extend(_pairs(population.adaptation[1], population.adaptation[2]))
    if population.model == LIF:
        for threshold, reset in _pairs(parameters[2], parameters[3]):
            if reset >= threshold:
                return "the reset is not below the threshold"
    if any(rate > 1 << shift for rate, shift in rates):
        return "a decay overshoots"
    if max(max(population.bias), -min(population.bias)) > population.drive_limit:
        return "the bias is beyond the range of its input"
    return None
