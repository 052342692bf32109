"""Reads a snapshot back, and refuses a state that no engine could run safely."""

from spikelet_shared.codec import Reader
from spikelet_shared.fixed import WORD

from . import EPOCH, Memory


def restore(memory: Memory, snapshot: bytes) -> "tuple[int, int]":
    """Returns its epochs and its clock."""
    reader = Reader(snapshot, "snapshot")
    epochs = reader.number("the epoch", 0, WORD)
    clock = reader.number("the clock", 0, EPOCH - 1)
    for span in memory.state:
        values = reader.packed(span.code, span.name, span.low, span.high)
        if len(values) != span.size:
            raise reader.fail(span.name + " has the wrong size")
        if span.size:
            span.view[:] = values
    reader.finish()
    for population in memory.populations:
        if not population.on.view[0] and any(population.lengths.view):
            raise reader.fail("a lesioned population has spikes under way")
        for age in range(population.depth):
            if len(set(population.spikes(age))) != len(population.spikes(age)):
                raise reader.fail("a neuron fires twice in one tick")
    if memory.learner and not memory.learner.is_sound():
        raise reader.fail("the parts of the agent do not match")
    return epochs, clock
