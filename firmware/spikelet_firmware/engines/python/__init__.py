"""The engine that defines a tick. It runs on any Python, and allocates nothing while it ticks.

A tick has three steps: deliver the spikes that are due, update the neurons, and pair the new
spikes with earlier ones for STDP. Where there is eligibility, it fades before those, and dopamine
acts after them. A neuron that a tick left unchanged would stay so until something reaches it, so
it sleeps and costs nothing.
"""

from ..operations import Operations
from .neurons import AWAKE, Neurons
from .synapses import Graded, Synapses

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any  # noqa: F401

    from ...memory import Group, Memory


class Engine(Operations):
    def __init__(self, memory: "Memory") -> None:
        Operations.__init__(self, memory)
        self.neurons = [_neurons(group) for group in memory.groups]
        self.graded = []  # type: list[Graded]
        # Projections with the same source and delay are skipped together.
        bundles = {}  # type: dict[tuple[int, int], list[Any]]
        for link in memory.links:
            projection, target = link.projection, self.neurons[link.projection.target]
            if projection.graded:
                self.graded.append(Graded(link, target))
                continue
            rule = self.rules.get(link)
            if projection.extended():
                from .extension import Rows

                ways = [Rows(link, target, n, rule) for n in range(len(link.delays))]  # type: Any
            else:
                rule = Synapses(link, target)
                ways = [rule]
            for n, delay in enumerate(link.delays):
                bundles.setdefault((projection.source, delay), []).append(ways[n])
            if projection.stdp:
                target.plastic.append(rule)
        self.bundles = [
            (self.neurons[source].lengths, self.neurons[source].head, delay - 1, bundle)
            for (source, delay), bundle in bundles.items()
        ]

    def wake(self, population: int, first: int, end: int) -> None:
        neurons = self.neurons[population]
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
        for rule in self.eligible:
            rule.pass_time()
        for lengths, head, age, bundle in self.bundles:
            if lengths[head[0] - age]:  # a negative index wraps round the ring
                for synapses in bundle:
                    synapses.deliver(clock)
        for synapses in self.graded:
            synapses.deliver(clock)
        for neurons in self.neurons:
            neurons.update()
            if neurons.fired:
                for synapses in neurons.plastic:
                    synapses.pair_target_spikes(clock)
        for rule in self.eligible:
            rule.release_dopamine()


def _neurons(group: "Group") -> Neurons:
    if not group.population.extended():
        return Neurons(group)
    from .extension import ExtendedNeurons

    return ExtendedNeurons(group)
