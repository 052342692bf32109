"""An agent's steps as `export` writes them, in the names of its spec."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..files.columns import Column
from .history import AFTERS, CHOOSERS
from .names import Names

BEFORE = {"step": int, "tick": int, "time": float}
AFTER = {"chooser": str, "reward": float, "td_error": float, "after": str}


def step_columns(names: Names) -> dict[str, Column]:
    """A name that is taken gets an underscore."""
    own = [(one.name, str if one.categories else float) for one in names.observations]
    for motor, levels in names.outputs:
        numbers = all(isinstance(level, int | float) for level in levels)
        own.append((motor or "action", float if numbers else str))
    values = [(f"value of {label}", float) for label in names.neurons()]
    columns: dict[str, type] = dict(BEFORE)
    for i, (name, kind) in enumerate([*own, *AFTER.items(), *values]):
        taken = {*columns, *AFTER, "action"} if i < len(names.observations) else {*columns}
        while name in taken or (i < len(own) and name in AFTER):
            name += "_"
        columns[name] = kind
    return {name: Column(kind) for name, kind in columns.items()}


def step_values(names: Names, rows: NDArray[Any], first: int, times: NDArray[Any]) -> list[Any]:
    """Those columns, for rows of a `History` from the step numbered `first`."""
    columns: list[Any] = [first + np.arange(len(rows)), rows["tick"].astype(int), times.round(6)]
    for one, readings in zip(names.observations, rows["readings"].T, strict=True):
        columns.append(_named(one.categories, readings) if one.categories else _short(readings))
    for (_, labels), levels in zip(names.outputs, rows["levels"].T, strict=True):
        if all(isinstance(label, int | float) for label in labels):
            columns.append(np.array([*labels, np.nan])[levels.astype(int)])
        else:
            columns.append(_named(labels, levels))
    columns += [_named(CHOOSERS, rows["chooser"]), _short(rows["reward"]), rows["error"]]
    return [*columns, _named(AFTERS, rows["after"]), *rows["values"].T]


def _named(names: Sequence[Any], places: NDArray[Any]) -> list[str]:
    known = dict(enumerate(map(str, names)))
    return [known.get(place, "") for place in places.tolist()]


def _short(values: NDArray[Any]) -> NDArray[Any]:
    """A log holds 32-bit floats. 0.1 comes back as 0.1, and not as 0.10000000149."""
    return values.astype(np.float32).astype(str).astype(float)
