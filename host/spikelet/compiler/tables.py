"""Rounds a blueprint to a table. Each model chooses its own fixed-point format."""

from spikelet_firmware.learner.design import design
from spikelet_firmware.learner.stored import plan_of
from spikelet_shared import proof
from spikelet_shared.table import CARRIED, JUMP, Population, Table

from ..models.base import Cells
from ..models.noise import AMPLITUDE_PER_SD, QUANTILES
from ..models.rounding import fitted, packed, rates, spare_bits
from . import accuracy
from .blueprint import Blueprint
from .synapses import compile_projection

LOUDEST = 32767 << 4  # noise, in steps


def quantise(blueprint: Blueprint) -> Table:
    table = Table(blueprint.dt_ms, blueprint.seed)
    table.about = blueprint.about
    table.populations = [_population(cells) for cells in blueprint.cells]
    for wires in blueprint.wires:
        target = blueprint.cells[wires.target], table.populations[wires.target]
        table.projections.append(compile_projection(wires, *target))
        if wires.keys.bounds and table.projections[-1].rounds == CARRIED:
            target[1].carries = int(accuracy.decays(target[0]))  # it may learn any small input
    if table.about:
        table.learner = design(plan_of(table.about), table)
    if flaw := proof.flaw(table):
        raise blueprint.file.error((), flaw)
    return table


def _population(cells: Cells) -> Population:
    population = Population(cells.name, cells.keys.CODE, cells.size)
    initial, parameters = cells.keys.quantise(cells, population)
    population.initial = [packed(values) for values in initial]
    population.parameters = [packed(values) for values in parameters]
    scale, limit = population.current_scale, population.drive_limit
    population.bias = packed(fitted(cells, "bias", cells.values["bias"], scale, -limit, limit))
    if cells.gaussian:  # so that an error gives the largest sd
        fitted(cells, "noise", cells.noise / AMPLITUDE_PER_SD, scale * AMPLITUDE_PER_SD, 0, LOUDEST)
    noise = float(fitted(cells, "noise", cells.noise, scale, 0, LOUDEST))
    extra = min(spare_bits(noise, 32767), 15)
    population.noise, population.noise_shift = int(noise * 2.0**extra), 14 + extra
    for channel in cells.channels:
        rate, shift = rates(cells, "model", channel.decay)
        population.channels.append(JUMP if channel.jumps else (channel.kind, int(rate), int(shift)))
    if cells.gaussian and population.noise:
        population.quantiles = packed(QUANTILES, "h")
    population.carries = int(accuracy.needs_remainders(cells, population))
    accuracy.doubt_population(cells, population)
    return population
