"""Changes that a task makes to weights: scaling, adding, and the delta rule."""

from spikelet_shared.fixed import ERROR_BITS, FINE_BITS, clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..memory.projection import ProjectionState


def change(projection: "ProjectionState", how: "tuple[int, ...]") -> None:
    """Multiply some weights by a factor in Q12 and add whole steps; each has finer bits."""
    source, target, factor, finer_factor, amount, finer_amount = how
    half = 1 << FINE_BITS >> 1
    for s in projection.select(source, target):
        weight = projection.weights.view[s]
        exact = weight * factor + (amount << FINE_BITS) + finer_amount
        if projection.remainders.size:
            finer = projection.remainders.view[s] * factor + (weight * finer_factor >> 3)
            exact += finer + half >> FINE_BITS
        _move(projection, s, (weight * factor + half >> FINE_BITS) + amount, exact)


def correct(projection: "ProjectionState", values: "list[int]") -> None:
    """`values` holds an error for each target, then pairs of a source and its activity."""
    starts, targets, weights = (
        projection.starts.view,
        projection.targets.view,
        projection.weights.view,
    )
    fine = projection.fineness > 1
    bits = FINE_BITS if fine else ERROR_BITS
    for at in range(projection.target.size, len(values), 2):
        for s in range(starts[values[at]], starts[values[at] + 1]):
            change = values[targets[s]] * values[at + 1]
            steps = change + (1 << bits >> 1) >> bits
            if change if fine else steps:
                _move(
                    projection, s, weights[s] + steps, fine and projection.fine_weight(s) + change
                )


def _move(projection: "ProjectionState", s: int, whole: int, exact: int) -> None:
    """Set a weight, given in whole steps and in fine ones. Version 1 has only the first. Version 2
    takes it too where that errs by under 1% of the change, so that the two agree."""
    weights, fine = projection.weights, whole << FINE_BITS
    if projection.remainders.size:
        near = abs(fine - exact) <= abs(exact - projection.fine_weight(s)) >> 7
        projection.set_fine_weight(s, fine if near and not projection.remainders.view[s] else exact)
    else:
        weights.view[s] = clamp(whole, weights.low, weights.high)
    if projection.idle.size:
        projection.idle.view[s] = 0
