"""Spikes and graded input on their way to their targets."""

from spikelet_shared.fixed import FINE_BITS, GRADED_SHIFT, SPIKE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ...memory import ProjectionState
    from .neurons import Neurons


class Synapses:
    """The synapses of a projection that have the nth of its delays."""

    def __init__(self, projection: "ProjectionState", target: "Neurons", n: int) -> None:
        self.projection, self.target = projection, target
        self.age, self.first_row = projection.delays[n] - 1, n * projection.source.size

    def deliver(self, clock: int) -> None:
        projection, source, marks = self.projection, self.projection.source, self.target.marks
        if not self.target.on[0]:
            return
        slot = source.head.view[0] - self.age
        if slot < 0:
            slot += source.depth
        starts, targets = projection.row_starts.view, projection.targets.view
        weights, stride = projection.weights.view, projection.stride
        inlet, shift = projection.inlet.view, projection.compiled.shift
        delayed, carries = projection.order.size, projection.carried.size
        for n in range(slot * source.size, slot * source.size + source.lengths.view[slot]):
            row = self.first_row + source.history.view[n]
            if carries:
                _carry(projection, self.target, row, 1 << FINE_BITS)
            else:
                for s in range(starts[row], starts[row + 1]):
                    if delayed:
                        s = projection.order.view[s]
                    j = targets[s]
                    inlet[j] += SPIKE * weights[s * stride] >> shift
                    if not marks[j]:
                        self.target.wake(j)
            if projection.stdp is not None and projection.learning.view[0]:
                projection.stdp.pair_arrival(row, clock)


class Graded:
    """A projection that carries v. A source that sleeps away from rest keeps its targets awake."""

    def __init__(self, projection: "ProjectionState", target: "Neurons") -> None:
        self.projection, self.target = projection, target

    def deliver(self) -> None:
        projection, source, marks = self.projection, self.projection.source, self.target.marks
        if not (source.on.view[0] and self.target.on[0]):
            return
        starts, targets = projection.starts.view, projection.targets.view
        weights, stride = projection.weights.view, projection.stride
        inlet, shift = projection.inlet.view, projection.compiled.shift
        voltages = source.variables[0].view
        if projection.carried.size:
            for i in range(source.size):
                amplitude = voltages[i] + (1 << GRADED_SHIFT - 1) >> GRADED_SHIFT
                if amplitude:
                    _carry(projection, self.target, i, amplitude)
            return
        half = projection.compiled.rounds << shift >> 1
        for i in range(source.size):
            amplitude = voltages[i] >> GRADED_SHIFT
            if amplitude:
                for s in range(starts[i], starts[i + 1]):
                    j = targets[s]
                    inlet[j] += amplitude * weights[s * stride] + half >> shift
                    if not marks[j]:
                        self.target.wake(j)


def _carry(projection: "ProjectionState", target: "Neurons", row: int, amplitude: int) -> None:
    """Deliver one row, and keep for each target what falls short of a whole step. A spike brings
    its weight's remainder too."""
    starts, order = projection.row_starts.view, projection.order.view
    carried, shift = projection.carried.view, projection.carry_shift
    fine = projection.remainders.size and not projection.compiled.graded
    for entry in range(starts[row], starts[row + 1]):
        s = order[entry] if projection.order.size else entry
        j = projection.targets.view[s]
        total = carried[j] + amplitude * projection.weights.view[s * projection.stride]
        if fine:
            total += projection.remainders.view[s]
        projection.inlet.view[j] += total >> shift
        carried[j] = total & (1 << shift) - 1
        if not target.marks[j]:
            target.wake(j)
