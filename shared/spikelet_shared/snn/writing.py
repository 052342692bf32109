"""Writes the body of a table, as `snn.decode` reads it. No robot needs this."""

from .. import learning, wiring
from ..codec import Writer
from ..exact_stdp import FIELDS, ExactStdp
from ..table import (
    BOUNDED,
    CARRIED,
    GRADED,
    STATIC,
    STDP,
    STDP_FIELDS,
    Population,
    Projection,
    Table,
)


def write(out: Writer, table: Table) -> int:
    """Returns the version, which is the first that would mean the same."""
    out.real(table.dt_ms)
    out.number(table.seed)
    out.number(len(table.populations))
    for population in table.populations:
        _write_population(out, population)
    out.number(len(table.projections))
    for projection in table.projections:
        _write_projection(out, projection)
    newer = table.has_options()
    if newer:
        _write_options(out, table)
    if table.learner:
        learning.write(out, table.learner)
    if table.learner or any(projection.rounds == CARRIED for projection in table.projections):
        return 3
    newer = newer or any(p.bounds or p.convolution for p in table.projections)
    return 2 if newer else 1


def _write_population(out: Writer, population: Population) -> None:
    out.text(population.name)
    out.number(population.model)
    out.number(population.size)
    out.real(population.current_scale)
    out.real(population.voltage_scale)
    out.real(population.voltage_offset)
    out.number(population.drive_limit)
    out.number(population.noise)
    out.number(population.noise_shift)
    out.number(len(population.channels))
    for channel in population.channels:
        for value in channel:
            out.number(value)
    for values in [population.bias] + population.initial + population.parameters:
        out.packed("i", values)


def _write_projection(out: Writer, projection: Projection) -> None:
    out.text(projection.name)
    for value in (projection.source, projection.target, projection.channel):
        out.number(value)
    out.number(GRADED if projection.graded else projection.delay)
    out.number(projection.rule)
    if projection.rule == wiring.LIST:
        out.packed("H", projection.row_lengths)
        out.packed("H", projection.targets)
    elif projection.rule == wiring.KERNEL:
        for value in projection.convolution:
            out.number(value)
    else:
        out.number(projection.offset)
    out.number(projection.shift)
    out.real(projection.weight_scale)
    stdp = projection.stdp and not projection.stdp.exact
    out.number(STDP if stdp else BOUNDED if projection.bounds else STATIC)
    for value in projection.bounds or ():
        out.number(value)
    if stdp:
        for name, _, _ in STDP_FIELDS:
            out.number(getattr(projection.stdp, name))
    out.packed("h", projection.kernel if projection.convolution else projection.weights)


def _write_options(out: Writer, table: Table) -> None:
    out.text(table.about)
    for population in table.populations:
        out.number(population.carries)
        out.packed("h", population.quantiles)
        out.number(int(bool(population.adaptation)))
        for values in population.adaptation:
            out.packed("i", values)
    for projection in table.projections:
        out.number(projection.rounds)
        out.packed("H", projection.delays)
        stdp = projection.stdp
        out.number(int(isinstance(stdp, ExactStdp)))
        if isinstance(stdp, ExactStdp):
            for name, _, _ in FIELDS:
                out.number(getattr(stdp, name))
            out.packed("h", stdp.amounts)
