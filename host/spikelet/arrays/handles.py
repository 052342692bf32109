"""The robot's handles, with their arguments checked as the brick has no time to."""

from array import array
from typing import Any

from spikelet_firmware.handles import PopulationHandle, ProjectionHandle
from spikelet_shared.fixed import WORD

from .arguments import number, whole, wrong

_STEPS = "whole numbers within 31 signed bits"


def _words(values: Any, what: str, cure: str) -> "array[int]":
    try:
        words = array("i", values)
        if not words or -WORD <= min(words) <= max(words) <= WORD:
            return words
    except (TypeError, ValueError, OverflowError):
        pass
    raise wrong(what, _STEPS, values, cure)


class CheckedPopulation(PopulationHandle):
    def steps(self, value: Any) -> int:
        return super().steps(number(value, "an input"))

    def inject_steps(self, pairs: Any) -> None:
        try:  # a sum is an int only if all its terms are
            usual = (
                type(pairs) is list and type(size := sum(map(abs, pairs))) is int and size < WORD
            )
        except TypeError:
            usual = False
        if not usual:
            pairs = _words(pairs, "neurons and their steps", "as in [3, handle.steps(0.5)]")
        PopulationHandle.inject_steps(self, pairs)

    def wait(self, ticks: Any) -> list[int]:
        return PopulationHandle.wait(self, ticks if type(ticks) is int else whole(ticks, "ticks"))


class CheckedProjection(ProjectionHandle):
    def factor(self, value: Any) -> tuple[int, ...]:
        return super().factor(number(value, "factor"))

    def scale_by(self, factor: Any, source: Any = -1, target: Any = -1) -> None:
        if type(factor) is not tuple or len(factor) != min(self._net.machine.table.version, 2):
            self._net.machine.plastic_projection(self.index)  # which says if it cannot change
            raise wrong("the factor", "what `factor` returns", factor, "as in handle.factor(2.0)")
        words = _words((*factor, source, target), "the neurons", "-1 stands for any")
        ProjectionHandle.scale_by(self, factor, words[-2], words[-1])

    def reward_steps(self, amount: Any, exponent: Any) -> None:
        if not (type(amount) is type(exponent) is int and abs(amount) | abs(exponent) <= WORD):
            cure = "as in (3, -2) for 0.75"
            amount, exponent = _words((amount, exponent), "the amount and the exponent", cure)
        ProjectionHandle.reward_steps(self, amount, exponent)
