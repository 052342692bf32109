"""The robot's handles, with their arguments checked as the brick has no time to."""

from array import array
from typing import Any

from spikelet_firmware.handles import PopulationHandle, ProjectionHandle
from spikelet_shared.fixed import WORD

from .arguments import number, whole, wrong


def _check_steps(values: Any, what: str, cure: str) -> None:
    if type(values) is array:  # from a numpy array, which `inject` has rounded
        return
    if not isinstance(values, list | tuple):
        raise wrong(what, "a list or a tuple", values, cure)
    for value in values:
        if type(value) is not int or not -WORD <= value <= WORD:
            raise wrong(what, "of the type int, and within 31 signed bits", value, cure)


class CheckedPopulation(PopulationHandle):
    def steps(self, value: Any) -> int:
        return super().steps(number(value, "an input"))

    def inject_steps(self, pairs: Any) -> None:
        _check_steps(pairs, "neurons and their steps", "as in [3, handle.steps(0.5)]")
        super().inject_steps(pairs)

    def wait(self, ticks: Any) -> list[int]:
        return super().wait(ticks if type(ticks) is int else whole(ticks, "ticks"))


class CheckedProjection(ProjectionHandle):
    def factor(self, value: Any) -> tuple[int, ...]:
        return super().factor(number(value, "factor"))

    def scale_by(self, factor: Any, source: Any = -1, target: Any = -1) -> None:
        if type(factor) is not tuple or len(factor) != 1 + (self.state.fineness > 1):
            self._net.machine.plastic_projection(self.index)  # which says if it cannot change
            raise wrong("the factor", "what `factor` returns", factor, "as in handle.factor(2.0)")
        _check_steps((*factor, source, target), "the neurons", "-1 stands for any")
        super().scale_by(factor, source, target)

    def reward_steps(self, amount: Any, exponent: Any) -> None:
        _check_steps((amount, exponent), "the amount and the exponent", "as in (3, -2) for 0.75")
        super().reward_steps(amount, exponent)
