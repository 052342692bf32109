"""An agent's observations and actions, as its spec names them."""

import json
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from spikelet_shared.learning import LEVEL_BITS
from spikelet_shared.table import Table

HUGE = 1e15  # from which the learner takes a reading for a missing one


class Observation(NamedTuple):
    name: str
    categorical: bool = False
    categories: Sequence[str] = ()  # if they have names
    range: Sequence[float] = ()

    def reading(self, value: float) -> float | str | None:
        """As the task gave it."""
        if not abs(value) < HUGE:
            return None
        return self.categories[int(value)] if value in range(len(self.categories)) else value


class Output(NamedTuple):
    """A motor and its levels, or else the actions."""

    motor: str | None
    levels: Sequence[Any]


class Names(NamedTuple):
    observations: list[Observation]
    outputs: list[Output]

    def action(self, levels: Sequence[int] | None) -> str:
        if levels is None:
            return "nothing"
        return ", ".join(
            _label(one, level) for one, level in zip(self.outputs, levels, strict=True)
        )

    def neurons(self) -> list[str]:
        """What each action neuron stands for."""
        return [_label(one, level) for one in self.outputs for level in range(len(one.levels))]


def levels_in(choice: int, outputs: int) -> list[int] | None:
    """Those of a choice as a log holds it, or None if nobody chose."""
    mask = (1 << LEVEL_BITS) - 1
    return None if choice < 0 else [choice >> LEVEL_BITS * i & mask for i in range(outputs)]


def brief(level: Any) -> str:
    return f"{level:.4g}" if isinstance(level, float) else str(level)


def _label(output: Output, level: int) -> str:
    value = output.levels[level] if level < len(output.levels) else f"level {level}"
    if output.motor is not None:
        return f"{output.motor} {brief(value)}"
    return value if isinstance(value, str) else f"action {value}"


def agent_names(table: Table) -> Names | None:
    """A log is not trusted, so numbers stand in for names that do not suit its agent."""
    try:
        names = _planned(json.loads(table.about)["agent"])
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError):
        names = None
    if not (learner := table.learner):
        return names
    sizes = [end - first for first, end in pairwise(learner.firsts)]
    named = [len(names.observations), *(len(one.levels) for one in names.outputs)] if names else []
    if named == [learner.observations(), *sizes]:
        return names
    observations = [Observation(f"x{i}") for i in range(learner.observations())]
    return Names(observations, [Output(f"m{i}", range(size)) for i, size in enumerate(sizes)])


def _planned(plan: dict[str, Any]) -> Names:
    observations = []
    for one in plan["observations"]:
        low, high = one.get("range") or (0, one.get("turn") or one["cells"] - 1)
        spanned = () if one["kind"] == "found" else (float(low), float(high))
        categories = [str(name) for name in one.get("names", ())]
        observations.append(
            Observation(str(one["name"]), one["kind"] == "category", categories, spanned)
        )
    motors = [Output(str(one["name"]), list(one["levels"])) for one in plan.get("motors", ())]
    return Names(observations, motors or [Output(None, list(plan["actions"]))])
