"""What reports and pictures call a table's parts. A table holds only their integers."""

from spikelet_firmware.memory import ProjectionState
from spikelet_shared.table import LIF, Population

from ..models import BY_CODE
from ..models.lif import SOURCE_SCALE, IntegrateAndFire, Source
from .stepping import LEAK, weights


def model_title(population: Population) -> str:
    """The spec's model. A table holds sources and `if` neurons as LIF neurons."""
    if population.model == LIF and population.drive_limit == SOURCE_SCALE:
        return Source.NAME
    if population.model == LIF and not any(population.parameters[LEAK]):
        return IntegrateAndFire.NAME
    return BY_CODE[population.model].TITLE


def sign(projection: ProjectionState) -> str:
    present = weights(projection)
    excites, inhibits = (present > 0).any(), (present < 0).any()
    return ("mixed" if excites else "inhibitory") if inhibits else "excitatory"
