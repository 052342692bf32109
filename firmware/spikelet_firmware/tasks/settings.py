"""The ranges of a task's settings, and their one checker: for `sim`, `deploy` and every robot."""

from spikelet_shared.errors import SpikeletError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping
    from typing import Any, TypeVar

    Range = tuple[Callable[[Any], object], str]  # whether a value is allowed, and that in words
    Function = TypeVar("Function", bound=Callable[..., Any])


def between(least: float, most: "float | None" = None) -> "Range":
    words = "a number from {}" if most is None else "from {} to {}"
    top = float("inf") if most is None else most
    return lambda v: _finite(v) and least <= v <= top, words.format(least, most)


def above(least: float) -> "Range":
    return lambda v: _finite(v) and v > least, "a number above {}".format(least)


def one_of(*values: object) -> "Range":
    return lambda v: v in values, "one of " + ", ".join(map(str, values))


def _finite(value: "Any") -> bool:
    return isinstance(value, (int, float)) and not isinstance(value, bool) and value - value == 0


def check(allowed: "Mapping[str, Range]", settings: "Mapping[str, Any]", table: str) -> None:
    for name, value in settings.items():
        if name in allowed and not allowed[name][0](value):
            wanted = allowed[name][1]
            raise SpikeletError("{}.{}: must be {}, not {!r}".format(table, name, wanted, value))


def ranges(*table: str, **allowed: "Range") -> "Callable[[Function], Function]":
    """Makes a function refuse keywords that are out of range. `table` is "task" by default."""

    def decorate(function: "Any") -> "Any":
        def checked(*arguments: "Any", **settings: "Any") -> "Any":
            check(allowed, settings, table[0] if table else "task")
            return function(*arguments, **settings)

        # For the host, which checks without calling. MicroPython's functions have no attributes.
        getattr(checked, "__dict__", {}).update(__wrapped__=function, ranges=allowed)
        return checked

    return decorate
