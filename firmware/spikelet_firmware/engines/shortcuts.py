"""Quicker ways to step neurons and deliver spikes, which only the kernels with vectors take."""

from spikelet_shared.fixed import SPIKE
from spikelet_shared.table import CARRIED, DELTA, EXPONENTIAL, LIF

from ..memory import LANES, SLACK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from spikelet_shared.table import Projection

    from ..memory import PopulationState, ProjectionState

LARGEST_MATRIX = 1 << 15  # weights; a larger one would crowd the cache


def matrix_cells(projection: "Projection", targets: int) -> int:
    """The size of its padded matrix, or 0 if it gets none. A small, fixed projection that joins a
    third of all pairs or more does, since adding a whole row is then quicker than indexing."""
    cells = len(projection.row_lengths) * (-(-targets // LANES) * LANES)
    dense = cells <= min(3 * len(projection.targets), LARGEST_MATRIX)
    plain = not (projection.bounds or len(projection.delays) or projection.rounds == CARRIED)
    return cells if dense and plain else 0


def delivery(projection: "ProjectionState", matrices: "list[int]", ahead: int) -> "dict[str, int]":
    """Its fields of the plan. A matrix joins `matrices`, which start `ahead` words further on."""
    single = projection.size == projection.source.size and max(projection.compiled.row_lengths) == 1
    matrix, at = _matrix(projection), ahead + len(matrices)
    matrices += matrix
    longest = 0 if matrix else _pooled_length(projection)
    return {"matrix": at if matrix else 0, "single": int(single), "longest": longest}


def _matrix(projection: "ProjectionState") -> "list[int]":
    matrix, weights = (
        [0] * matrix_cells(projection.compiled, projection.target.size),
        projection.weights.view,
    )
    width, shift = len(matrix) // projection.source.size, projection.compiled.shift
    for s, source in enumerate(projection.each_source("H") if matrix else ()):
        weight = weights[s * projection.stride]
        cell = weight if projection.compiled.graded else SPIKE * weight >> shift
        matrix[source * width + projection.targets.view[s]] = cell
    return matrix


def _pooled_length(projection: "ProjectionState") -> int:
    """Its longest row, if its rows are of about one length and share a weight; or else 0."""
    longest = max(projection.compiled.row_lengths)  # type: int
    even = longest <= min(3 * projection.size // projection.source.size + 2 * LANES, SLACK)
    return longest if even and not projection.stride else 0


def packing(population: "PopulationState") -> "dict[str, object] | None":
    """Its fields of the plan, if packed.c may step it."""
    compiled = population.compiled
    if compiled.model != LIF or compiled.noise or compiled.has_options() or population.varied:
        return None
    leak, leak_shift, threshold, _, _, floor = [span.view[0] for span in population.parameters[:6]]
    kinds, rates = (
        [channel.kind for channel in population.channels],
        [(leak, leak_shift if leak else 0)],
    )
    if leak and kinds in ([EXPONENTIAL], [EXPONENTIAL] * 2):
        rates += [(channel.rate, channel.shift) for channel in population.channels]
    elif kinds not in ([], [DELTA]):
        return None
    fits = all(shift <= 15 and rate < 1 << shift for rate, shift in rates)
    if not (fits and population.size > LANES and abs(threshold) < 1 << 15 and floor <= -1 << 15):
        return None
    rates_q15 = [rate << 15 - shift for rate, shift in rates]
    return {"packs": 1, "leak_q15": rates_q15[0], "decays_q15": rates_q15[1:]}
