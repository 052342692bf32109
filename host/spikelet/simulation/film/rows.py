"""What a film's panel says of a moment."""

from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np

from ...logs.names import Names
from ...logs.steps import Step
from .panel import Row

MOST = 9  # under each heading
LEAST_BAR = 0.25  # that of the action that is worth least
HEADINGS = {"best": "chooses", "explored": "explores", "shown": "is told", "reflex": "by reflex"}


def listed(heading: str, facts: Mapping[str, Any]) -> list[Row]:
    rows = [Row(name, _words(value)) for name, value in islice(facts.items(), MOST)]
    return [Row(heading), *rows] if rows else []


def of_agent(names: Names, step: Step) -> list[Row]:
    """Each action has a bar for its value. Of motors or many actions, the choice is given."""
    read = zip(names.observations, step.readings, strict=True)
    rows = listed("senses", {one.name: one.reading(value) for one, value in read})
    heading, (motor, actions), levels = HEADINGS[step.chooser], names.outputs[0], step.levels
    if not levels:
        rows += listed("chooses", {"nothing": ""})
    elif motor is not None:
        chosen = zip(names.outputs, levels, strict=True)
        rows += listed(heading, {str(one.motor): one.levels[level] for one, level in chosen})
    else:
        shares = np.interp(step.values, (min(step.values), max(step.values)), (LEAST_BAR, 1))
        rows.append(Row(heading))
        for i in range(len(actions)) if len(actions) <= MOST else levels:
            rows.append(Row(names.action([i]), _words(step.values[i]), shares[i], i == levels[0]))
    return rows + listed("earned", {"reward": step.reward})


def _words(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " ".join(map(_words, value)) or "none"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        return f"{value:,.0f}" if 1000 <= abs(float(value)) < 1e9 else f"{value:.3g}"
    return "none" if value is None else str(value)
