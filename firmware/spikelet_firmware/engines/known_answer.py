"""A tiny network that uses every model and kind of synapse, and the state that it must end in."""

import sys
from array import array

from spikelet_shared import table, wiring
from spikelet_shared.fixed import LIMIT

from ..machine import Machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Hodgkin-Huxley neurons are left out on MicroPython, where their module would slow every launch.
WHOLE = sys.implementation.name == "cpython"
EXPECTED = [54198, 53460] if WHOLE else [11588, 30503]


def _population(model: int, initial: "list[int]", parameters: "list[int]") -> table.Population:
    population = table.Population("", model, 3)
    population.noise, population.noise_shift = 20000, 14
    population.bias = array("i", [30000, 60000, LIMIT])
    population.channels = [(table.DELTA, 1, 0), (table.EXPONENTIAL, 700, 12), (table.ALPHA, 9, 5)]
    population.initial = [array("i", [value]) for value in initial]
    population.parameters = [array("i", [value]) for value in parameters]
    return population


def _projection(source: int, target: int, channel: int, weight: int) -> table.Projection:
    projection = table.Projection("", source, target)
    projection.channel, projection.delay, projection.shift = channel, channel + 1, 5
    projection.row_lengths, projection.targets = wiring.expand(wiring.OTHERS, 0, 3, 3)
    projection.weights = array("h", [weight])
    return projection


def answer(engine: "Any") -> "list[int]":
    network = table.Table(1.0, 1)
    network.populations = [
        _population(table.LIF, [0], [800, 13, 9000, -500, 1, -2000, 2]),
        _population(table.IZHIKEVICH, [-819, -34079], [512, 12, 655, 15, 3277, -819, 20972]),
        _population(table.HODGKIN_HUXLEY, [-3000, 30000, 9000, 35000], [900, 250, 1]),
    ]
    network.populations[2].bias, network.populations[2].noise = array("i", [-900, 900, 9000]), 99
    network.projections = [_projection(1, 0, 0, -3000), _projection(0, 1, 2, 9000)]
    plastic = _projection(0, 1, 1, 500)
    plastic.bounds = (-100, 900)
    plastic.stdp = rule = table.Stdp()
    rule.unit, rule.potentiation, rule.depression, rule.shift = 1024, 9000, 8000, 17
    rule.keep_pre_q15, rule.keep_post_q15, rule.window = 31000, 30000, 8
    graded = _projection(0, 2, 0, 40)
    graded.graded = True
    network.projections += [plastic, graded]
    if not WHOLE:
        del network.populations[2], network.projections[3]
    machine = Machine(network, engine)
    machine.run(24)
    return machine.hash()
