"""What version 2 adds to a table: its formats, its bytes, and its part of the proof.

It follows the projections, and only if some part uses it. No module named `extension` is imported
for any other table, or sent to a robot that runs one.
"""

from . import limits
from .fixed import LIMIT, RATE_MAX, SHIFT_MAX, WEIGHT_MAX, WORD
from .table import LIF, Stdp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any  # noqa: F401

    from .codec import Reader, Writer
    from .table import Population, Projection, Table

# Gaussian noise is the sum of two quantiles, each chosen by the top bits of a draw.
QUANTILES = 256
QUANTILE_MAX = 8191

ADAPTATION = (("jump", 0, LIMIT), ("fall", 1, RATE_MAX), ("fall_shift", 0, SHIFT_MAX))

CHANGE_MAX = 1 << 29  # of a spike's trace, and of one change to a weight
LOSS_BITS = 29

# Eligibility counts time in half-lives, or eras. A projection's phase holds the era and, in its
# low bits, how far that has gone. A trace holds its value, and in its low bits an era as a stamp.
PHASE_BITS = 24
ERAS = 16  # the present one is numbered from ERAS to 2 * ERAS - 1
STAMP_BITS = 5
FADED = 12  # a trace that is this many eras old is dropped
ELIGIBILITY_MAX = 1 << 24
FADE_MAX = 4 << PHASE_BITS
EXPONENT_MAX = 200


class ExactStdp(Stdp):
    """A spike's trace is the very change that a pairing would make, so nothing is rounded twice.

    `potentiation`, `depression` and `limit` are in fine steps of a weight, times 2**gain.
    """

    exact = True

    def __init__(self) -> None:
        Stdp.__init__(self)
        self.loss_pre_q29 = 0  # what a trace loses each tick
        self.loss_post_q29 = 0
        self.soft = 0  # 1: a change shrinks with the room that is left to its bound
        self.fade = 0  # what a tick adds to the phase; 0 is no eligibility
        self.gain = 0
        self.limit = 1  # of an eligibility trace
        self.dopamine = -1  # the population whose spikes reward
        self.exponent = 0
        self.amounts = ()  # type: Any  # each spike's reward, over 2**exponent; one, or one each


_RULE_FIELDS = (
    ("nearest", 0, 1),
    ("potentiation", -CHANGE_MAX, CHANGE_MAX),
    ("depression", -CHANGE_MAX, CHANGE_MAX),
    ("loss_pre_q29", 0, 1 << LOSS_BITS),
    ("loss_post_q29", 0, 1 << LOSS_BITS),
    ("window", 1, limits.STDP_WINDOW_TICKS),
    ("forget", 0, limits.FORGET_TICKS),
    ("soft", 0, 1),
    ("fade", 0, FADE_MAX),
    ("gain", -EXPONENT_MAX, EXPONENT_MAX),
    ("limit", 1, ELIGIBILITY_MAX),
    ("dopamine", -1, limits.POPULATIONS),
    ("exponent", -EXPONENT_MAX, EXPONENT_MAX),
)


def write(out: "Writer", table: "Table") -> None:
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
            for name, _, _ in _RULE_FIELDS:
                out.number(getattr(stdp, name))
            out.packed("h", stdp.amounts)


def read(reader: "Reader", table: "Table") -> None:
    table.about = reader.text("the table's description")
    for population in table.populations:
        _read_population(reader, population)
    for projection in table.projections:
        _read_projection(reader, projection, table.populations)


def _read_population(reader: "Reader", population: "Population") -> None:
    population.carries = reader.number("whether decays carry", 0, 1)
    population.quantiles = reader.packed("h", "quantiles", -QUANTILE_MAX, QUANTILE_MAX)
    if len(population.quantiles) not in (0, QUANTILES):
        raise reader.fail("the noise has the wrong number of quantiles")
    if reader.number("whether the threshold adapts", 0, int(population.model == LIF)):
        population.adaptation = [reader.packed("i", *field) for field in ADAPTATION]
        if any(len(values) not in (1, population.size) for values in population.adaptation):
            raise reader.fail("the adaptation has the wrong number of values")


def _read_projection(reader: "Reader", into: "Projection", populations: "list[Population]") -> None:
    into.rounds = reader.number("whether graded input is rounded", 0, int(into.graded))
    into.delays = reader.packed("H", "delays", 1, into.delay)
    if len(into.delays) and (len(into.delays) != len(into.targets) or into.graded or into.stdp):
        raise reader.fail("the delays do not match the synapses")
    plain_bounds = into.bounds and not (into.stdp or into.graded)
    if not reader.number("whether STDP is exact", 0, int(bool(plain_bounds))):
        return
    into.stdp = stdp = ExactStdp()
    for field in _RULE_FIELDS:
        setattr(stdp, field[0], reader.number(*field))
    stdp.amounts = amounts = reader.packed("h", "dopamine", -WEIGHT_MAX, WEIGHT_MAX)
    if stdp.dopamine < 0:
        return
    if not stdp.fade or stdp.dopamine >= len(populations):
        raise reader.fail("dopamine lacks its population, or eligibility")
    size = populations[stdp.dopamine].size
    if len(amounts) not in (1, size) or size * max(max(amounts), -min(amounts)) > WORD:
        raise reader.fail("the amounts of dopamine do not match its population, or 31 bits")
