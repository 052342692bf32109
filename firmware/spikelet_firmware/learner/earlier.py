"""Carries the weights of an agent from before there was a learner over into one.

That agent had offset grids over all its observations at once, with a cell for each tile. They are
one case of a learner's tilings: one with a layer for each observation, no short memory, and
readings that are scaled by their ranges. So the weights go over as they are, and it goes on.
"""

from array import array
from math import frexp, ldexp, sqrt

from spikelet_shared import learned
from spikelet_shared.codec import joined
from spikelet_shared.errors import SpikeletError
from spikelet_shared.fixed import WEIGHT_MAX, clamp
from spikelet_shared.learning import FOUND, FULL, RANGED, ROOTED, SENSE, TALLY, record
from spikelet_shared.limits import POPULATION_SIZE

from . import WEIGHTS, stored
from .tiles import SIGNAL_MAX, TILE_BITS, WILD_WIDTHS, bit_length

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from spikelet_shared.learning import Learner
    from spikelet_shared.table import Table

NOTES = "agent.notes"  # a projection, each three weights of which held one number
SCALE, HOPE, FIRST_RANGE = 0, 1, 5  # the places of those numbers
LOOSE = 100  # a number whose limits were so much wider than its survey was cut by its square root
AGE = 20000  # steps, as which its learning counts


def exponent_for(largest: float) -> int:
    """Of a fixed point that holds it."""
    return clamp(frexp(largest)[1] + 126, 1, 255)


def to_fixed(value: float, exponent: int) -> int:
    return clamp(int(ldexp(value, 149 - exponent)), -FULL, FULL)


def earlier_size(plan: "dict[str, Any]") -> "tuple[int, int]":
    """The cells that its grids take here, and how many grids; or zeros, if it was too large then.
    An angle takes one more cell, for the end of its turn."""
    before = after = grids = plan["grids"]
    for keys in plan["observations"]:
        before *= keys["cells"]
        after *= keys["cells"] + (keys["kind"] == "angle")
    return (min(after, POPULATION_SIZE + 1), grids) if before <= POPULATION_SIZE else (0, 0)


def carried_over(data: bytes, table: "Table", source: str) -> bytes:
    """Learned state of version 1 or 2, as `table` would have saved it."""
    rows, _ = learned.read(data, source)
    weights, notes = rows.pop(WEIGHTS, None), rows.pop(NOTES, None)
    if not (weights and notes):
        return data
    plan = stored.plan_of(table.about)
    arrays = _inherited(table.learner, plan, weights[1], notes[1], source)
    agent = stored.write(table.about, arrays[:-1], arrays[-1])
    return joined(learned.chunks(sorted(rows.items()), agent))


def _inherited(
    learner: "Learner", plan: "dict[str, Any]", weights: "Any", digits: "Any", source: str
) -> "list[Any]":
    """The arrays of FOUND and the weights, from the weights of the cells and of the notes."""
    senses, grids, width = plan["observations"], plan["grids"], len(learner.places)
    cells = _earlier_cells(senses, grids) if earlier_size(plan)[1] else []
    columns = _columns(learner)
    actions, found = max(map(max, columns)) + 1, [keys["kind"] for keys in senses].count("found")
    if not cells or (len(weights), len(digits)) != ((max(cells) + 1) * actions, 15 + 12 * found):
        problem = "{}: its agent has other observations or actions, so it is another network's"
        raise SpikeletError(problem.format(source))
    if len(cells) > learner.cells:
        problem = "{}: its agent needs {} cells; raise agent.cells"
        raise SpikeletError(problem.format(source, len(cells)))
    notes = [
        ldexp((digits[i + 1] << 14) + digits[i + 2], digits[i] - 28)
        for i in range(0, len(digits), 3)
    ]
    moved = array("h", bytes(2 * learner.cells * width))
    if not notes[SCALE]:  # it had not been rewarded yet
        return [getattr(learner, one[0]) for one in FOUND] + [moved]

    # A weight's step was the least power of two that held 0.999 / grids, in units of scaled reward.
    step = ldexp(1, frexp(0.999 / grids / WEIGHT_MAX)[1]) / notes[SCALE]
    unit = step / (128 >> bit_length(grids - 1))  # of a value here, if the weights stayed the same
    exponent = clamp(frexp(unit)[1] + 149, 1, 255)
    factor = ldexp(unit, 149 - exponent) / (len(learner.firsts) - 1)
    for cell, old in enumerate(cells):
        for action, among in enumerate(columns):
            mean = sum([weights[old * actions + n] for n in among]) / len(among)
            between = learner.graded and abs(learner.places[action]) not in (0, 256)
            moved[cell * width + action] = round(mean * factor) - between
    mean = to_fixed(notes[HOPE] / notes[SCALE] / learner.horizon, exponent)
    tally = record(
        TALLY,
        age=AGE,
        ended=1,
        rewards=AGE,
        exponent=exponent,
        mean_q5=mean << 5,
        best=mean,
        worst=mean,
        record=clamp(mean * learner.horizon, 0, FULL),
    )
    return [tally, _senses(learner, senses, notes[FIRST_RANGE:])] + _grids(learner, plan) + [moved]


def _earlier_cells(senses: "list[dict[str, Any]]", grids: int) -> "list[int]":
    """For each cell here, which it was."""
    cells, stride = [0], 1
    for keys in senses + [{"kind": "grid", "cells": grids}]:
        tiles = range(keys["cells"] + (keys["kind"] == "angle"))
        cells = [cell + tile % keys["cells"] * stride for tile in tiles for cell in cells]
        stride *= keys["cells"]
    return cells


def _columns(learner: "Learner") -> "list[list[int]]":
    """For each action neuron, the earlier actions whose mean it takes. Motors had an action for
    each combination of their lowest, middle and highest levels."""
    if not learner.graded:
        return [[action] for action in range(len(learner.places))]
    motors, columns = len(learner.firsts) - 1, []
    for i in range(motors):
        for place in learner.places[learner.firsts[i] : learner.firsts[i + 1]]:
            level, stride = (place + 384) // 256, 3 ** (motors - 1 - i)
            columns.append([n for n in range(3**motors) if n // stride % 3 == level])
    return columns


def _senses(
    learner: "Learner", senses: "list[dict[str, Any]]", notes: "list[float]"
) -> "array[int]":
    """A range spans just under all of a signal's, and stays as it is."""
    words = array("i")
    for i, keys in enumerate(senses):
        if keys["kind"] in ("category", "angle"):
            words.extend(learner.senses[i * len(SENSE) : (i + 1) * len(SENSE)])
            continue
        kind, ends = RANGED, keys.get("range")
        if not ends:
            ends, surveyed, notes = notes[:2], notes[3] - notes[2], notes[4:]
            limits = keys.get("within", (-1e15, 1e15))
            kind = ROOTED if 0 < LOOSE * surveyed < limits[1] - limits[0] else RANGED
        exponent = exponent_for(max(-ends[0], ends[1]) + (WILD_WIDTHS + 1) * abs(ends[1] - ends[0]))
        first, last = low, high = [to_fixed(end, exponent) for end in sorted(ends)]
        if kind == ROOTED:
            first, last = [
                int(sqrt(abs(x) * 8388608.0)) * (1 if x > 0 else -1) for x in (low, high)
            ]
        scale = {"mean_q5": first + last << 4, "deviation_q5": (last - first) * 257 >> 8}
        words.extend(record(SENSE, kind=kind, exponent=exponent, low=low, high=high, **scale))
    return words


def _grids(learner: "Learner", plan: "dict[str, Any]") -> "list[Any]":
    """Its terms, layers, bases and axes."""
    grids, third = plan["grids"], len(learner.axes) // 3
    terms = array("H", [2 * learner.inputs()] * len(learner.terms))
    layers, bases, axes = [
        array("H", bytes(2 * len(one))) for one in (learner.layers, learner.bases, learner.axes)
    ]
    stride = 1
    for i, keys in enumerate(plan["observations"]):
        layers[3 * i], layers[3 * i + 2] = i * grids, grids
        tiles = keys["cells"] + (keys["kind"] == "angle")
        for grid in range(grids):
            offset = (grid * (2 * i + 1) % grids << TILE_BITS) // grids
            if keys["kind"] == "category":
                gain, offset = 1 << TILE_BITS, 0
            elif keys["kind"] == "angle":
                gain = (tiles - 1 << TILE_BITS) // SIGNAL_MAX
            else:  # the signal starts below 0
                gain = (tiles - 1 << TILE_BITS) // (2 * SIGNAL_MAX)
                offset += gain * SIGNAL_MAX
                bases[grid] = bases[grid] + (offset >> TILE_BITS) * stride & 65535
                offset &= (1 << TILE_BITS) - 1
            at = i * grids + grid
            terms[3 * at] = 2 * i
            axes[at], axes[third + at], axes[2 * third + at] = gain, offset, stride
        stride *= tiles
    for grid in range(grids):
        bases[grid] = bases[grid] + grid * stride & 65535
    return [terms, layers, bases, axes]
