"""Writes the plan: where the kernel finds each part of a network, in the structs of `structs`."""

from spikelet_shared.table import EXPONENTIAL, HODGKIN_HUXLEY, NEAREST

from .structs import STRUCTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ...memory import Memory, PopulationState, ProjectionState

NONE = -1
UNIFORM, VARIED, ANY = 3, 4, 5  # shapes, as in kernel.h


def write_plan(memory: "Memory", vectors: bool) -> "list[int]":
    """Its chains of projections run from the last to the first."""
    if vectors:
        from .. import shortcuts
    routes, graded = _routes(memory)
    plastic, eligible = [NONE] * len(memory.populations), NONE
    projections, matrices = [], []  # type: tuple[list[int], list[int]]
    end = len(memory.projections) * STRUCTS["projection"].size + len(routes)
    for i, one in enumerate(memory.projections):
        quicker = shortcuts.delivery(one, matrices, end - len(projections)) if vectors else None
        _projection(projections, one, plastic[one.compiled.target], eligible, quicker)
        if one.stdp:
            plastic[one.compiled.target] = i
        if one.eligibility:
            eligible = i
    words = []  # type: list[int]
    counts = {"population_count": len(plastic), "projection_count": len(memory.projections)}
    counts.update(route_count=len(routes) // STRUCTS["route"].size, graded_count=graded)
    start = STRUCTS["plan"].size + len(plastic) * STRUCTS["population"].size
    counts["learner"] = start + end + len(matrices)
    STRUCTS["plan"].pack(words, dict(counts, first_eligible=eligible))
    for i, state in enumerate(memory.populations):
        quicker_step = shortcuts.packing(state) if vectors else None
        STRUCTS["population"].pack(
            words, state.compiled, state, _loop(state, plastic[i]), quicker_step
        )
    words += projections + routes + matrices
    if memory.learner:
        _learner(words, memory.learner)
    return words


def _learner(words: "list[int]", state: "Any") -> None:
    sizes = {"pool_size": state.pool.size, "pace_start": state.choosers[0].compiled.initial[0][0]}
    sizes.update(layer_count=state.layers.size // 3, axis_count=state.axes.size // 3)
    STRUCTS["learner"].pack(words, state.compiled, state, sizes)


def _routes(memory: "Memory") -> "tuple[list[int], int]":
    """Their words, and how many are graded."""
    words, graded = [], 0  # type: tuple[list[int], int]
    by_spikes = {}  # type: dict[tuple[int, int], list[dict[str, int]]]
    for i, one in enumerate(memory.projections):
        for n, delay in enumerate(one.delays):
            rows = {"projection": i, "first_row": n * one.source.size}
            if one.compiled.graded:
                STRUCTS["route"].pack(words, None, rows)
                graded += 1
            else:
                by_spikes.setdefault((one.compiled.source, delay), []).append(rows)
    for (source, delay), alike in by_spikes.items():
        ring = memory.populations[source]
        spikes = dict(
            head=ring.head, lengths=ring.lengths, age=delay - 1, depth=ring.depth, alike=len(alike)
        )
        for rows in alike:
            STRUCTS["route"].pack(words, spikes, rows)
    return words, graded


def _loop(state: "PopulationState", first_plastic: int) -> "dict[str, Any]":
    """What a population's loop must allow for."""
    compiled, kinds = state.compiled, [channel.kind for channel in state.channels]
    shape, leaks = len(kinds), compiled.parameters[0][0]
    if compiled.has_options() or (state.varied and compiled.model == HODGKIN_HUXLEY):
        shape = ANY
    elif state.varied:
        shape = VARIED
    elif compiled.noise or not (leaks and kinds in ([EXPONENTIAL], [EXPONENTIAL] * 2)):
        shape = UNIFORM
    return {
        "shape": shape,
        "channel_count": len(kinds),
        "first_plastic": first_plastic,
        "bias_stride": state.bias.size > 1,
        "gaussian": state.quantiles.size,
        "adapts": state.rise.size,
        "uniform": [span.view[0] for span in state.parameters],
    }


def _projection(
    words: "list[int]",
    state: "ProjectionState",
    next_plastic: int,
    next_eligible: int,
    quicker: "Any",
) -> None:
    compiled, stdp, eligibility = state.compiled, state.stdp, state.eligibility
    half = (compiled.rounds == NEAREST) << compiled.shift >> 1
    ends = {"source": compiled.source, "target": compiled.target, "shift": compiled.shift}
    ends["half"], ends["delayed"] = half, state.order.size
    ends["carries"] = state.carried.size
    parts = [ends, state, None]  # type: list[Any]
    if compiled.bounds:
        parts[-1] = {
            "low": state.weights.low,
            "high": state.weights.high,
            "learning": state.learning,
            "fine": state.remainders.size,
            "remainders": state.remainders,
            "idles": state.idle.size,
            "idle": state.idle,
        }
    if stdp:
        chain = {"next_plastic": next_plastic, "stdp_shift": stdp.compiled.shift}
        parts += [stdp.compiled, stdp, chain, stdp if stdp.compiled.exact else None]
    else:
        parts += [None] * 4
    if eligibility:
        chain = {"next_eligible": next_eligible, "synapses": state.size}
        chain["amount_stride"] = eligibility.amounts.size > 1
        parts += [stdp.compiled, eligibility, chain]
    else:
        parts += [None] * 3
    STRUCTS["projection"].pack(words, *(parts + [quicker]))
