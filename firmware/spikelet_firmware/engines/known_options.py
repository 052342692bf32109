"""The rarer cases of `known_answer`: what a table's section of options can ask for."""

from array import array

from spikelet_shared.fixed import QUANTILES
from spikelet_shared.table import CARRIED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from spikelet_shared.table import Table


def add(case: str, table: "Table") -> None:
    """The table's first projection is fixed, its second plastic, and its third graded."""
    noisy, (fixed, plastic, graded) = table.populations[0], table.projections[:3]
    fixed.delay = 2
    fixed.delays = array("H", [1, 2] * noisy.size)
    if case == "options":
        noisy.carries = 1
        noisy.quantiles = array("h", range(-31 * QUANTILES, 31 * QUANTILES, 62))
        noisy.adaptation = [array("i", [value]) for value in (4000, 600, 13)]
        graded.rounds, graded.shift = 1, 9
        return
    if case == "carried":
        for projection in table.projections:
            projection.rounds, projection.shift = CARRIED, 9
        return
    from spikelet_shared.exact_stdp import ExactStdp

    # One rule changes its weights at once, and the other leaves that to rewards and dopamine.
    at_once, eligible = ExactStdp(), ExactStdp()
    for rule in at_once, eligible:
        rule.potentiation, rule.depression, rule.window = 90000, 70000, 8
        rule.loss_pre_q29, rule.loss_post_q29 = 1 << 25, 1 << 26
    at_once.soft = 1
    eligible.fade, eligible.limit, eligible.dopamine = 1 << 21, 1 << 18, 0
    eligible.amounts, eligible.exponent = array("h", [900]), -15
    fixed.bounds, fixed.stdp, plastic.stdp = (0, 600), at_once, eligible
