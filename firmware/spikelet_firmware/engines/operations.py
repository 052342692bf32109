"""What a task does between ticks in every cycle. The kernel has the same, in operations.c."""

from spikelet_shared.fixed import CLAMPS_MAX, clamp

from ..plasticity import weights

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any  # noqa: F401

    from ..memory import Memory


class Operations:
    """The part of `machine.Engine` that the Python and the vector engine share."""

    def __init__(self, memory: "Memory") -> None:
        self.memory = memory
        self.eligible = [one.eligibility for one in memory.projections if one.eligibility]
        self._rule = None  # type: Any
        if memory.learner:
            from ..learner.rule import Rule

            self._rule = Rule(memory.learner, self.inject)

    def step(self, call: bytes, clock: int) -> int:
        self._rule.step(call)
        return 0

    def wake(self, index: int, first: int, end: int) -> None:
        """An engine that lets no neuron sleep has nothing to do."""

    def rest(self) -> None:
        self.memory.rest()
        for i, population in enumerate(self.memory.populations):
            self.wake(i, 0, population.size)

    def inject(self, index: int, pairs: "list[int]") -> bool:
        population = self.memory.populations[index]
        neurons = pairs[::2]
        if not 0 <= min(neurons) <= max(neurons) < population.size:
            return False
        drive, bias, limit = (
            population.drive.view,
            population.compiled.bias,
            population.compiled.drive_limit,
        )
        for n, i in enumerate(neurons):
            value = pairs[2 * n + 1] + bias[i % len(bias)]
            if not -limit <= value <= limit:
                value = clamp(value, -limit, limit)
                population.clamps.view[0] = min(population.clamps.view[0] + 1, CLAMPS_MAX)
            drive[i] = value
            self.wake(index, i, i + 1)
        return True

    def change(self, index: int, how: "tuple[int, ...]") -> None:
        weights.change(self.memory.projections[index], how)

    def reward(self, index: int, amount: int, exponent: int) -> None:
        self.memory.projections[index].eligibility.reward(amount, exponent)
