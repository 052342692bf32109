"""What reports and pictures call a table's parts. A table holds only their integers."""

from spikelet_firmware.memory import Link
from spikelet_shared.table import LIF, PARAMETERS, Population

from ..models import BY_CODE
from ..models.lif import SOURCE_SCALE, IntegrateAndFire, Source
from .stepping import weights

_LEAK = [name for name, _, _ in PARAMETERS[LIF]].index("leak")  # its shift comes next


def leak(population: Population, neuron: int) -> float:
    """The share of its v that a LIF neuron loses in a tick."""
    rates, shifts = population.parameters[_LEAK : _LEAK + 2]
    return rates[neuron % len(rates)] / (1 << shifts[neuron % len(shifts)])


def model_title(population: Population) -> str:
    """The spec's model. A table holds sources and `if` neurons as LIF neurons."""
    if population.model == LIF and population.drive_limit == SOURCE_SCALE:
        return Source.NAME
    if population.model == LIF and not any(population.parameters[_LEAK]):
        return IntegrateAndFire.NAME
    return BY_CODE[population.model].TITLE


def sign(link: Link) -> str:
    present = weights(link)
    excites, inhibits = (present > 0).any(), (present < 0).any()
    return ("mixed" if excites else "inhibitory") if inhibits else "excitatory"
