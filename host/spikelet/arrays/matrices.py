"""A projection's weights as a matrix, with a row for each source neuron as in a spec."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.learner import WEIGHTS, stored
from spikelet_firmware.machine import Machine
from spikelet_firmware.memory import ProjectionState
from spikelet_shared import learned
from spikelet_shared.errors import SpikeletError
from spikelet_shared.fixed import SPIKE
from spikelet_shared.table import CARRIED

from ..logs.stepping import ends, weights
from .arguments import numbers, wrong

DENSE_ENTRIES = 1 << 28
TOLERANCE = 0.05


def _shape(projection: ProjectionState) -> tuple[int, int]:
    return projection.source.size, projection.target.size


def dense_matrix(projection: ProjectionState) -> NDArray[np.float64]:
    rows, columns = _shape(projection)
    if rows * columns > DENSE_ENTRIES:
        raise SpikeletError(f'"{projection.name}" is {rows:,} by {columns:,}; ask for sparse=True')
    matrix = np.zeros((rows, columns))
    matrix[ends(projection)] = weights(projection)
    return matrix


def sparse_matrix(projection: ProjectionState) -> Any:
    """Each synapse is stored, even with a weight of 0."""
    try:
        from scipy.sparse import csr_array
    except ImportError:
        raise SpikeletError("a sparse matrix needs SciPy: pip install scipy") from None
    return csr_array((weights(projection), ends(projection)), _shape(projection))


def per_synapse(projection: ProjectionState, given: Any, what: str) -> NDArray[np.float64]:
    """From one number, a list in the order of `Network.weights`, or a dense or sparse matrix."""
    what = f'{what} of "{projection.name}"'
    sparse = hasattr(given, "tocoo") and len(given.shape) == 2
    values = given if sparse else numbers(given, what)
    if values.shape in ((), (projection.size,)):
        return np.broadcast_to(values, projection.size).astype(np.float64)
    if values.shape != _shape(projection):
        wanted = f"a matrix of shape {_shape(projection)}, or a list of {projection.size} values"
        cure = "it has a row for each source, so transpose it"
        raise wrong(what, wanted, values, cure * (values.shape == _shape(projection)[::-1]))
    if sparse:
        listed = given.tocoo(copy=True)
        listed.sum_duplicates()
        listed.eliminate_zeros()
        rows, columns, entries = listed.row, listed.col, numbers(listed.data, what)
    else:
        rows, columns = values.nonzero()
        entries = values[rows, columns]
    sources, targets = ends(projection)
    synapses, places = sources << 16 | targets, rows.astype(np.int64) << 16 | columns
    order = np.argsort(synapses, kind="stable")
    if len(strays := np.flatnonzero(~np.isin(places, synapses))):
        first = strays[0]
        raise SpikeletError(
            f"{what}: [{rows[first]}, {columns[first]}] is {entries[first]:g}, but no synapse "
            "joins those neurons; put 0 there, or change the projection's connect in the spec"
        )
    result = np.zeros(projection.size)
    result[order[np.searchsorted(synapses, places, sorter=order)]] = entries
    return result


def check_bounds(projection: ProjectionState, values: NDArray[np.float64]) -> None:
    """A weight on a bound that the spec gave may lie up to a step beyond the rounded one."""
    scale, low, high = (
        projection.compiled.weight_scale,
        projection.weights.low,
        projection.weights.high,
    )
    if len(outside := np.flatnonzero((values < (low - 1) / scale) | (values > (high + 1) / scale))):
        first, (sources, targets) = outside[0], ends(projection)
        raise SpikeletError(
            f'the weights of "{projection.name}": [{sources[first]}, {targets[first]}] is '
            f"{values[first]:g}, outside the bounds {low / scale:.4g} to {high / scale:.4g}; "
            "clip the matrix, or widen the bounds in the spec"
        )


def learned_state(
    machine: Machine, projection: ProjectionState, values: NDArray[np.float64]
) -> bytes:
    """What `save` would store if one projection had these weights, cut to its bounds."""
    steps = (values * projection.compiled.weight_scale).clip(
        projection.weights.low, projection.weights.high
    )
    fine = np.rint(steps * projection.fineness).astype(np.int64)
    whole = (fine + projection.fineness // 2) // projection.fineness
    new = whole.astype(np.int16).data, (fine - whole * projection.fineness).astype(np.int16).data
    old = [(each.compiled, each.weights.view, each.remainders.view) for each in machine.plastic]
    rows = [(row[0], *new) if row[0] is projection.compiled else row for row in old]
    if learner := machine.learner:
        weights = new[0] if projection is learner.synapses else learner.weights.view
        found = [span.view for span in learner.found]
        return learned.encode(rows, stored.write(learner.about, found, weights))
    return learned.encode(rows)


def undelivered(projection: ProjectionState, values: NDArray[np.float64]) -> str | None:
    """A warning, if these weights are so small that whole steps would deliver something else."""
    compiled, steps = projection.compiled, values * projection.compiled.weight_scale
    if projection.name == WEIGHTS or (compiled.rounds == CARRIED and not compiled.graded):
        return None
    step = 1 if compiled.graded else 2**compiled.shift / SPIKE
    delivered = np.floor(np.rint(steps) / step) * step
    if (error := np.abs(delivered - steps).sum()) <= TOLERANCE * np.abs(steps).sum():
        return None
    cure = "narrow its bounds" if compiled.graded else "give it a weight that small in the spec"
    share = error / np.abs(steps).sum()
    return f'the weights of "{projection.name}" are delivered with an error of {share:.0%}; {cure}'
