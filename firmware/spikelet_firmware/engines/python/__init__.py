"""The engine that defines a tick. It runs on any Python, and allocates nothing while it ticks.

A tick has three steps: deliver the spikes that are due, update the neurons, and pair the new
spikes with earlier ones for STDP. Where there is eligibility, it fades before those, and dopamine
acts after them. A neuron that a tick left unchanged would stay so until something reaches it, so
it sleeps and costs nothing.
"""

from ..operations import Operations
from .delivery import Graded, Synapses
from .neurons import AWAKE, Neurons

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ...memory import Memory


class Engine(Operations):
    def __init__(self, memory: "Memory") -> None:
        Operations.__init__(self, memory)
        self.neurons = [Neurons(population) for population in memory.populations]
        self.graded = []  # type: list[Graded]
        # Synapses with the same source and delay are skipped together.
        routes = {}  # type: dict[tuple[int, int], list[Synapses]]
        for projection in memory.projections:
            source, target = projection.compiled.source, self.neurons[projection.compiled.target]
            if projection.compiled.graded:
                self.graded.append(Graded(projection, target))
                continue
            for n, delay in enumerate(projection.delays):
                routes.setdefault((source, delay), []).append(Synapses(projection, target, n))
            if projection.stdp:
                target.plastic.append(projection)
        self.routes = [
            (self.neurons[source].lengths, self.neurons[source].head, delay - 1, alike)
            for (source, delay), alike in routes.items()
        ]

    def wake(self, index: int, first: int, end: int) -> None:
        neurons = self.neurons[index]
        marks, awake, total = neurons.marks, neurons.awake, neurons.total
        for i in range(first, end):
            if not marks[i]:
                marks[i] = AWAKE
                awake[total] = i
                total += 1
        neurons.total = total

    def advance(self, clock: int, ticks: int, watched: int) -> int:
        for tick in range(ticks):
            self._tick(clock + tick)
            if watched >= 0 and self.neurons[watched].fired:
                return tick + 1
        return ticks

    def _tick(self, clock: int) -> None:
        for eligibility in self.eligible:
            eligibility.pass_time()
        for lengths, head, age, alike in self.routes:
            if lengths[head[0] - age]:  # a negative index wraps round the ring
                for synapses in alike:
                    synapses.deliver(clock)
        for graded in self.graded:
            graded.deliver()
        for neurons in self.neurons:
            neurons.update()
            if neurons.fired:
                for projection in neurons.plastic:
                    if projection.learning.view[0]:
                        first = neurons.slot
                        projection.stdp.pair_target_spikes(first, first + neurons.fired, clock)
        for eligibility in self.eligible:
            eligibility.release_dopamine()
