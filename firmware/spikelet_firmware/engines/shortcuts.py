"""Quicker ways to deliver spikes, which only the kernels with vectors take."""

from ..memory import LANES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from spikelet_shared.table import Projection

    from ..memory import Link

HEADER_FIELDS = 5  # of a `struct plan`
LARGEST_MATRIX = 1 << 15  # weights; a larger one would crowd the cache


def matrix_cells(projection: "Projection", targets: int) -> int:
    """The size of its padded matrix, or 0 if it gets none. A small, fixed projection that joins a
    third of all pairs or more does, since adding a whole row is then quicker than indexing."""
    cells = len(projection.row_lengths) * (-(-targets // LANES) * LANES)
    dense = cells <= min(3 * len(projection.targets), LARGEST_MATRIX)
    return cells if dense and not (projection.bounds or len(projection.delays)) else 0


def add_shortcuts(plan: "list[int]", links: "list[Link]", population: int, projection: int) -> None:
    """Fill in each projection's `matrix` and `single`, given the lengths of the two structs."""
    for n, link in enumerate(links):
        at = HEADER_FIELDS + plan[0] * population + n * projection
        single = link.size == link.source.size and max(link.projection.row_lengths) == 1
        plan[at + projection - 1] = int(single)
        matrix, weights = [0] * matrix_cells(link.projection, link.target.size), link.weights.view
        if matrix:
            width = len(matrix) // link.source.size
            for s, source in enumerate(link.each_source("H")):
                matrix[source * width + link.targets.view[s]] = weights[s * link.stride]
            plan[at + projection - 2] = len(plan) - at
            plan += matrix
