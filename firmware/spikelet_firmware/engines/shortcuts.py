"""Quicker ways to step neurons and deliver spikes, which only the kernels with vectors take."""

from spikelet_shared.fixed import SPIKE
from spikelet_shared.table import DELTA, EXPONENTIAL, LIF

from ..memory import LANES, SLACK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from spikelet_shared.table import Projection

    from ..memory import Group, Link, Memory

HEADER_FIELDS = 5  # of a `struct plan`
LARGEST_MATRIX = 1 << 15  # weights; a larger one would crowd the cache


def matrix_cells(projection: "Projection", targets: int) -> int:
    """The size of its padded matrix, or 0 if it gets none. A small, fixed projection that joins a
    third of all pairs or more does, since adding a whole row is then quicker than indexing."""
    cells = len(projection.row_lengths) * (-(-targets // LANES) * LANES)
    dense = cells <= min(3 * len(projection.targets), LARGEST_MATRIX)
    return cells if dense and not (projection.bounds or len(projection.delays)) else 0


def add_shortcuts(plan: "list[int]", memory: "Memory", population: int, projection: int) -> None:
    """Fill in the last fields of each struct, given the lengths of the two kinds."""
    end = HEADER_FIELDS
    for group in memory.groups:
        end += population
        plan[end - 4 : end] = _packing(group)
    for link in memory.links:
        end += projection
        single = link.size == link.source.size and max(link.projection.row_lengths) == 1
        matrix = _matrix(link)
        longest = 0 if matrix else _pooled_length(link)
        plan[end - 3 : end] = [len(plan) - end + projection if matrix else 0, int(single), longest]
        plan += matrix


def _matrix(link: "Link") -> "list[int]":
    matrix, weights = [0] * matrix_cells(link.projection, link.target.size), link.weights.view
    width, shift = len(matrix) // link.source.size, link.projection.shift
    for s, source in enumerate(link.each_source("H") if matrix else ()):
        weight = weights[s * link.stride]
        cell = weight if link.projection.graded else SPIKE * weight >> shift
        matrix[source * width + link.targets.view[s]] = cell
    return matrix


def _pooled_length(link: "Link") -> int:
    """Its longest row, if its rows are of about one length and share a weight; or else 0."""
    longest = max(link.projection.row_lengths)  # type: int
    even = longest <= min(3 * link.size // link.source.size + 2 * LANES, SLACK)
    return longest if even and not link.stride else 0


def _packing(group: "Group") -> "list[int]":
    """Whether packed.c may step a population, and then its leak and two decays in Q15."""
    population, never = group.population, [0] * 4
    if population.model != LIF or population.noise or population.extended() or group.varied:
        return never
    leak, leak_shift, threshold, _, _, floor = [span.view[0] for span in group.parameters[:6]]
    kinds, rates = [channel.kind for channel in group.channels], [(leak, leak_shift if leak else 0)]
    if leak and kinds in ([EXPONENTIAL], [EXPONENTIAL] * 2):
        rates += [(channel.rate, channel.shift) for channel in group.channels]
    elif kinds not in ([], [DELTA]):
        return never
    fits = all(shift <= 15 and rate < 1 << shift for rate, shift in rates)
    if not (fits and group.size > LANES and abs(threshold) < 1 << 15 and floor <= -1 << 15):
        return never
    return ([1] + [rate << 15 - shift for rate, shift in rates] + never)[:4]
