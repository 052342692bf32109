"""What the numbers and words that set up a drone's or a game's task may be."""

from collections.abc import Callable
from math import inf
from typing import Any

from spikelet_shared.errors import SpikeletError

LONGEST_WAIT_S = 2  # well within robot.task_s

Rule = tuple[Callable[[Any], bool], str]

_POSITIVE: Rule = (lambda value: 0 < value < inf, "a number above 0")
_DISTANCE: Rule = (lambda value: 0 <= value < inf, "a number from 0")
_SHARE: Rule = (lambda value: 0 <= value <= 1, "from 0 to 1")
_RULES: dict[str, Rule] = {  # a name means the same in every task
    "apart_m": _POSITIVE,
    "back_m": _DISTANCE,
    "baseline_m": _POSITIVE,
    "choices": (lambda value: isinstance(value, int) and value > 0, "a whole number above 0"),
    "discount": _SHARE,
    "drone_height_m": _POSITIVE,
    "drone_width_m": _POSITIVE,
    "drop_m": _DISTANCE,
    "gate_height_m": _POSITIVE,
    "gate_width_m": _POSITIVE,
    "leg_m": _POSITIVE,
    "past_m": _DISTANCE,
    "phase": (lambda value: value in ("train", "test"), '"train" or "test"'),
    "rate": _SHARE,
    "step_m": _POSITIVE,
    "through_m": (
        lambda value: value is None or (type(value) in (int, float) and 0 <= value < inf),
        "a number from 0",
    ),
    "view_deg": (lambda value: 10 <= value <= 160, "from 10 to 160"),
    "wait_s": (lambda value: 0 <= value <= LONGEST_WAIT_S, f"from 0 to {LONGEST_WAIT_S}"),
}


def check_settings(table: str = "task", /, **settings: Any) -> None:
    """Refuse the first of `settings` that has a rule and breaks it."""
    for name, value in settings.items():
        if name in _RULES:
            allows, wanted = _RULES[name]
            if not allows(value):
                raise SpikeletError(f"{table}.{name}: must be {wanted}, not {value!r}")
