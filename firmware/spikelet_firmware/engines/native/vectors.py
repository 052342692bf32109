"""What only the kernels with vectors can use. The brick has no need of this module."""

from ...memory import LANES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ...memory import Link

HEADER_FIELDS = 5  # of a `struct plan`
LARGEST_MATRIX = 1 << 15  # weights; a larger one would crowd the cache


def add_matrices(plan: "list[int]", links: "list[Link]", population: int, projection: int) -> None:
    """Append the matrix of each small, fixed projection that joins a quarter of all pairs or more.
    Adding a whole row of that is quicker than indexing. The last two are the structs' lengths."""
    for n, link in enumerate(links):
        width = -(-link.target.size // LANES) * LANES
        cells = link.source.size * width
        if link.projection.bounds or len(link.delays) > 1:
            continue
        if cells > min(4 * link.size, LARGEST_MATRIX):
            continue
        at = HEADER_FIELDS + plan[0] * population + n * projection
        plan[at + projection - 1] = len(plan) - at
        matrix, weights = [0] * cells, link.weights.view
        for s, source in enumerate(link.each_source("H")):
            matrix[source * width + link.targets.view[s]] = weights[s * link.stride]
        plan += matrix
