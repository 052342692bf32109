"""What an agent's call meant, in the task's units: for reports, exports and what-if runs."""

import struct
from collections.abc import Sequence
from math import ldexp
from typing import Any, NamedTuple

from spikelet_firmware.learner import APPRAISE, CHOOSE, CUT, HEAD, NONE

CHOOSERS = ("best", "explored", "shown", "reflex")


class Step(NamedTuple):
    """One call. `reward` and `error`, the TD error, belong to the action of the call before."""

    kind: int  # CHOOSE, END, CUT or DROP
    readings: tuple[float, ...]  # NaN where one is missing
    reward: float
    error: float  # 0 while it warms up or is frozen
    values: list[float]  # of each action neuron, if the call had readings
    levels: list[int] | None  # the action's index, or that of each motor's level
    chooser: str  # one of CHOOSERS, if there are levels


def step_of(learner: Any, call: bytes) -> Step:
    """`learner` is that of a machine which has just carried out the call."""
    kind, _, reward, *readings = struct.unpack(f"{HEAD}{learner.observations}f", call)
    choice = learner.register("choice")
    return Step(
        kind,
        tuple(readings),
        reward,
        learner.register("error") * _unit(learner),
        _values(learner) if kind in (CHOOSE, CUT) else [],
        None if choice == NONE else learner.levels(choice),
        CHOOSERS[learner.register("chooser")],
    )


def values_at(machine: Any, readings: Sequence[float]) -> list[float]:
    """Each action's value, were these the first readings of an episode. Nothing is learned."""
    machine.step(struct.pack(f"{HEAD}{len(readings)}f", APPRAISE, NONE, 0, *readings))
    return _values(machine.learner)


def _unit(learner: Any) -> float:
    """Of its fixed point, in rewards. Until one is not 0 there is no scale, and all is worth 0."""
    exponent = learner.tallied("exponent")
    return ldexp(1, exponent - 149) if exponent else 0.0


def _values(learner: Any) -> list[float]:
    """The return that it expects: for a motor's level, with the other motors at their best."""
    firsts, sums = learner.compiled.firsts, list(learner.values.view)
    motors = [sums[firsts[i] : firsts[i + 1]] for i in range(learner.motors)]
    best = sum(map(max, motors)) + learner.register("baseline") * learner.compiled.horizon
    return [(best + value - max(motor)) * _unit(learner) for motor in motors for value in motor]
