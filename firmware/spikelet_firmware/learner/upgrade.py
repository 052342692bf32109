"""Gives a learner to the table of an agent from before there was one."""

from spikelet_shared import snn

from . import CELLS
from .design import complete, design
from .earlier import NOTES
from .stored import described, plan_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from spikelet_shared.table import Table


def upgraded(table: "Table") -> bytes:
    """Its value neurons and all after them stay as they are wired. The populations that held its
    cells and its notes stay too, so that no index moves, but are silent and have other names."""
    plan = complete(plan_of(table.about))
    for population in table.populations:
        if population.name in (CELLS, NOTES):
            population.name = population.name.replace(".", ".earlier-")
    for projection in table.projections:
        if projection.name in (CELLS + "->agent.value", NOTES):
            projection.name = projection.name.replace(".", ".earlier-", 1)
            projection.bounds = projection.stdp = None
    table.about, table.learner = described(plan), design(plan, table)
    return snn.encode(table)
