"""What a task does between ticks in every cycle. The kernel has the same, in operations.c."""

from spikelet_shared.fixed import CLAMPS_MAX, ERROR_BITS, FINE_BITS, clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any  # noqa: F401

    from ..memory import Link, Memory


class Operations:
    """The machine has checked every argument but the neurons of `inject`."""

    def __init__(self, memory: "Memory") -> None:
        self.memory = memory
        self.rules = {}  # type: dict[Link, Any]  # the `ExactRule` of each link that has one
        for link in memory.links:
            if link.projection.stdp and link.projection.stdp.exact:
                from .extension import ExactRule

                self.rules[link] = ExactRule(link, memory.groups)
        self.eligible = [self.rules[link] for link in memory.links if link.eligibility]

    def wake(self, population: int, first: int, end: int) -> None:
        """These neurons' state or input was changed from outside."""

    def rest(self) -> None:
        self.memory.rest()
        for i, group in enumerate(self.memory.groups):
            self.wake(i, 0, group.size)

    def inject(self, population: int, pairs: "list[int]") -> bool:
        """Whether every neuron exists. If not, nothing is changed."""
        group = self.memory.groups[population]
        neurons = pairs[::2]
        if not 0 <= min(neurons) <= max(neurons) < group.size:
            return False
        drive, bias, limit = group.drive.view, group.population.bias, group.population.drive_limit
        for n, i in enumerate(neurons):
            value = pairs[2 * n + 1] + bias[i % len(bias)]
            if not -limit <= value <= limit:
                value = clamp(value, -limit, limit)
                group.clamps.view[0] = min(group.clamps.view[0] + 1, CLAMPS_MAX)
            drive[i] = value
            self.wake(population, i, i + 1)
        return True

    def change(self, projection: int, how: "tuple[int, ...]") -> None:
        """Multiply some weights by a factor in Q12 and add whole steps; each has finer bits."""
        source, target, factor, finer_factor, amount, finer_amount = how
        link, half = self.memory.links[projection], 1 << FINE_BITS >> 1
        for s in link.select(source, target):
            weight = link.weights.view[s]
            exact = weight * factor + (amount << FINE_BITS) + finer_amount
            if link.remainders.size:
                finer = link.remainders.view[s] * factor + (weight * finer_factor >> 3)
                exact += finer + half >> FINE_BITS
            move(link, s, (weight * factor + half >> FINE_BITS) + amount, exact)

    def reward(self, projection: int, amount: int, exponent: int) -> None:
        self.rules[self.memory.links[projection]].reward(amount, exponent)


def correct(link: "Link", values: "list[int]") -> None:
    """`values` holds an error for each target, then pairs of a source and its activity."""
    starts, targets, weights = link.starts.view, link.targets.view, link.weights.view
    fine = link.fineness > 1
    bits = FINE_BITS if fine else ERROR_BITS
    for at in range(link.target.size, len(values), 2):
        for s in range(starts[values[at]], starts[values[at] + 1]):
            change = values[targets[s]] * values[at + 1]
            steps = change + (1 << bits >> 1) >> bits
            if change if fine else steps:
                move(link, s, weights[s] + steps, fine and link.fine_weight(s) + change)


def move(link: "Link", s: int, whole: int, exact: int) -> None:
    """Set a weight, given in whole steps and in fine ones. Version 1 has only the first. Version 2
    takes it too where that errs by under 1% of the change, so that the two agree."""
    weights, fine = link.weights, whole << FINE_BITS
    if link.remainders.size:
        near = abs(fine - exact) <= abs(exact - link.fine_weight(s)) >> 7
        link.set_fine_weight(s, fine if near and not link.remainders.view[s] else exact)
    else:
        weights.view[s] = clamp(whole, weights.low, weights.high)
    if link.idle.size:
        link.idle.view[s] = 0
