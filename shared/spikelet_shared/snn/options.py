"""Reads a table's section of options, which many robots need never load."""

from ..codec import Reader
from ..fixed import CARRIED_SHIFT_MAX, QUANTILE_MAX, QUANTILES, WEIGHT_MAX, WORD
from ..table import ADAPTATION, CARRIED, LIF, Population, Stdp, Table


def read(reader: Reader, table: Table) -> None:
    table.about = reader.text("the table's description")
    for one in table.populations:
        one.carries = reader.number("whether decays carry", 0, 1)
        one.quantiles = reader.packed("h", "quantiles", -QUANTILE_MAX, QUANTILE_MAX)
        if len(one.quantiles) not in (0, QUANTILES):
            raise reader.fail("the noise has the wrong number of quantiles")
        if reader.number("whether the threshold adapts", 0, int(one.model == LIF)):
            one.adaptation = [reader.packed("i", *field) for field in ADAPTATION]
            if any(len(values) not in (1, one.size) for values in one.adaptation):
                raise reader.fail("the adaptation has the wrong number of values")
    for into in table.projections:
        into.rounds = reader.number("a way of rounding", 0, CARRIED if table.version > 2 else 1)
        suits_spikes = into.rounds == CARRIED and into.shift <= CARRIED_SHIFT_MAX
        if into.rounds and not (into.graded or suits_spikes):
            raise reader.fail("spikes cannot be rounded in that way")
        into.delays = reader.packed("H", "delays", 1, into.delay)
        plain = not (into.stdp or into.graded)
        if len(into.delays) and not (plain and len(into.delays) == len(into.targets)):
            raise reader.fail("the delays do not match the synapses")
        if reader.number("whether STDP is exact", 0, int(plain and bool(into.bounds))):
            into.stdp = _read_exact_stdp(reader, table.populations)


def _read_exact_stdp(reader: Reader, populations: "list[Population]") -> Stdp:
    from ..exact_stdp import FIELDS, ExactStdp

    stdp = ExactStdp()
    for field in FIELDS:
        setattr(stdp, field[0], reader.number(*field))
    stdp.amounts = amounts = reader.packed("h", "dopamine", -WEIGHT_MAX, WEIGHT_MAX)
    if stdp.dopamine >= 0:
        if not stdp.fade or stdp.dopamine >= len(populations):
            raise reader.fail("dopamine lacks its population, or eligibility")
        size = populations[stdp.dopamine].size
        if len(amounts) not in (1, size) or size * max(max(amounts), -min(amounts)) > WORD:
            raise reader.fail("the amounts of dopamine do not match its population, or 31 bits")
    return stdp
