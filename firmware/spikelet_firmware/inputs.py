"""From physical values to integer steps, and from what `inject` takes to what a log holds.

That is pairs of a neuron and its step. Except from a dict, only changed values go through, which
keeps logs small and neurons asleep.
"""

from array import array

from spikelet_shared.errors import SpikeletError
from spikelet_shared.fixed import WORD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .memory import PopulationState

FEW = 16  # neurons, for which a loop is quicker than numpy
MOST_STEPS = WORD >> 1


def to_steps(value: float, scale: float) -> int:
    """A physical value in integer steps, rounded to nearest in the same way on every Python."""
    scaled = float(value) * scale
    if value >= 0:
        return int(scaled + 0.5) if scaled < MOST_STEPS else MOST_STEPS
    if value < 0:
        return int(scaled - 0.5) if scaled > -MOST_STEPS else -MOST_STEPS
    raise SpikeletError("an input is not a number")


def in_parts(value: float, scale: float, finer: int, version: int) -> "tuple[int, ...]":
    """A value in steps and, if this version of table can take it, what those miss in finer ones."""
    steps = to_steps(value, scale)
    if version == 1:
        return (steps,)
    missed = float(value) * scale - steps
    return steps, to_steps(missed, finer) if missed else 0


def has_length(value: "Any") -> bool:
    """MicroPython's own sequences have no `__len__` to ask for."""
    try:
        len(value)
    except TypeError:
        return False
    return True


def some_inputs(population: "PopulationState", values: "dict[int, float]") -> "list[int]":
    pairs, scale = [], population.compiled.current_scale
    for i in sorted(values):
        pairs.append(int(i))
        pairs.append(to_steps(values[i], scale))
    return pairs


def one_input(population: "PopulationState", value: float, neuron: "int | None") -> "list[int]":
    """For one neuron, or for all."""
    if not 0 <= (neuron or 0) < population.size:
        message = 'population "{}" has neurons 0 to {}, not {}'
        raise SpikeletError(message.format(population.name, population.size - 1, neuron))
    drive, bias = population.drive.view, population.bias.view
    step = to_steps(value, population.compiled.current_scale)
    pairs, own = [], -1 if population.bias.size > 1 else 0  # a mask, as an ARM926 cannot divide
    for i in range(population.size) if neuron is None else (int(neuron),):
        if drive[i] != bias[i & own] + step:
            pairs.append(i)
            pairs.append(step)
    return pairs


def each_input(population: "PopulationState", values: "Any") -> "list[int]":
    drive, bias = population.drive.view, population.bias.view
    pairs, i, own = [], 0, -1 if population.bias.size > 1 else 0
    for value in values:
        step = 0 if value == 0 else to_steps(value, population.compiled.current_scale)
        if drive[i] != bias[i & own] + step:
            pairs.append(i)
            pairs.append(step)
        i += 1  # noqa: SIM113 (MicroPython's enumerate makes a tuple each time)
    return pairs


def from_sequence(population: "PopulationState", values: "Any") -> "Any":
    """As `each_input`, for any sequence. A long numpy array needs no loop."""
    if not (population.size > FEW and hasattr(values, "astype")):
        return each_input(population, [values[i] for i in range(population.size)])
    if values.ndim != 1 or (values != values).any():
        raise SpikeletError("an input is not a number")
    scaled = values.astype("f8") * population.compiled.current_scale
    steps = (scaled + (0.5 - (scaled < 0))).clip(-MOST_STEPS, MOST_STEPS).astype("i4")
    changed = (steps + population.compiled.bias != population.drive.view).nonzero()[0]
    pairs = changed.repeat(2)
    pairs[1::2] = steps[changed]
    return array("i", pairs.astype("i4").tobytes())
