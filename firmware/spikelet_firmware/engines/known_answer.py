"""Tiny networks, and the state that each must end in. An engine passes those that a table needs.

To cover one more feature of a table, name it in `needed`, build it in `answer`, and put the Python
engine's hashes in `EXPECTED`. Rare ones are built in `known_options`, to keep a launch short.
"""

import sys
from array import array

from spikelet_shared.table import (
    ALPHA,
    CARRIED,
    DELTA,
    EXPONENTIAL,
    Population,
    Projection,
    Stdp,
    Table,
)

from ..machine import Machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MODELS = ("lif", "izhikevich", "hodgkin-huxley")
SIZES = (3, 19)  # of a population; the second fills the vectors, which no MicroPython uses
WIDE = int(sys.implementation.name == "cpython")
EXPECTED = {  # for each size
    "lif": ([48674, 13545], [21288, 28313]),
    "izhikevich": ([24445, 39210], [3478, 8258]),
    "hodgkin-huxley": ([16883, 7228], [60265, 39650]),
    "options": ([54580, 30571], [65238, 15242]),
    "agent": ([19944, 47492], [56722, 19976]),
    "exact stdp": ([2191, 7156], [60221, 27356]),
    "carried": ([63459, 16251], [3725, 50140]),
}

# Each model's first state, its parameters, and a bias that makes it fire.
_NEURONS = (
    ([0], [800, 13, 9000, -500, 1, -40000, 2], 24000),
    ([-819, -34079], [512, 12, 655, 15, 3277, -819, 20972], 60000),
    ([-3000, 30000, 9000, 35000], [900, 250, 1], 9000),
)


def needed(table: "Table | None") -> "set[str]":
    cases = set(MODELS if WIDE else ())  # only MicroPython has no time for more than it needs
    if table is None:
        return cases or {MODELS[0]}
    for population in table.populations:
        cases.add(MODELS[population.model])
        if population.has_options():
            cases.add("options")
    for projection in table.projections:
        if projection.rounds == CARRIED:
            cases.add("carried")
        if projection.stdp and projection.stdp.exact:
            cases.add("exact stdp")
        elif projection.has_options():
            cases.add("options")
    return cases - set(["lif"]) | set(["agent"]) if table.learner else cases  # which covers LIF too


def passes(engine: "Any", case: str) -> bool:
    return answer(engine, case, SIZES[WIDE]) == EXPECTED[case][WIDE]


def answer(engine: "Any", case: str, size: int) -> "list[int]":
    """Each case has a plastic projection with plain STDP, and changes its inputs and weights."""
    table, model = Table(1.0, 1), MODELS.index(case) if case in MODELS else 0
    kick, fast = (DELTA, 1, 0), (EXPONENTIAL, 700, 12)
    # The kernel has a loop for each shape: noise and any channels, one decay, two decays, varied
    # parameters, and with vectors one for kicks alone.
    shapes = [[kick, fast, (ALPHA, 9, 5)], [fast], [fast, (EXPONENTIAL, 900, 13)], [], [kick]]
    table.populations = parts = [_population(model, size, one) for one in shapes[: 4 + (size > 3)]]
    parts[0].noise, first = 2000, parts[3].parameters[0][0]
    parts[3].parameters[0] = array("i", range(first, first - size, -1))
    # Rows of two targets, of all, and of one. Each has a quick way in a kernel with vectors.
    ways = [(1, 0, 2, 2), (0, 1, 0, size), (3, 2, 1, size), (2, 0, 0, 1), (2, 4, 0, size)]
    table.projections = [_projection(size, *way) for way in ways[: len(parts)]]
    table.projections[2].graded = not model
    plastic = table.projections[1]
    plastic.bounds, plastic.stdp = (-100, 900), Stdp()
    rule = plastic.stdp
    rule.unit, rule.potentiation, rule.depression, rule.shift = 1024, 9000, 8000, 17
    rule.keep_pre_q15, rule.keep_post_q15, rule.window = 31000, 30000, 8
    if case == "agent":
        from ..learner import known

        known.add(table)
    elif case not in MODELS:
        from .known_options import add

        add(case, table)
    machine = Machine(table, engine)
    machine.run(12)
    machine.inject(1, [0, 5000, 2, -3000])
    machine.scale(1, 0, -1, 5000, 77)
    machine.add(1, -1, 1, -40, 300)
    if machine.eligible:
        machine.reward(-1, 20000, -15)
    machine.run(12)
    if case == "agent":
        known.exercise(machine)
    return machine.hash()


def _population(model: int, size: int, channels: "list[tuple[int, int, int]]") -> Population:
    population, (initial, parameters, bias) = Population("", model, size), _NEURONS[model]
    population.channels, population.noise_shift = channels, 14
    population.bias = array("i", [bias >> 1] + [bias] * (size - 1))
    population.initial = [array("i", [value]) for value in initial]
    population.parameters = [array("i", [value]) for value in parameters]
    return population


def _projection(size: int, source: int, target: int, channel: int, fan: int) -> Projection:
    projection = Projection("", source, target)
    projection.channel, projection.delay, projection.shift = channel, channel + 1, 5
    projection.row_lengths = array("H", [fan] * size)
    for i in range(size):
        first = min(i, size - fan)
        projection.targets.extend(array("H", range(first, first + fan)))
    projection.weights = array("h", [300])
    return projection
