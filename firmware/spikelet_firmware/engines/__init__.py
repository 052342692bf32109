"""Engines advance ticks, as `machine.Engine` says. `python` defines the result, to the bit."""

import sys

from spikelet_shared.errors import SpikeletError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from spikelet_shared.table import Table

    from ..machine import Engine
    from ..memory import Memory

NAMES = ("native", "vector", "python")  # fastest first

# Each engine that was tried: its class, or why it cannot run. An import is never tried twice,
# because MicroPython keeps the half of a module that failed.
_tried = {}  # type: dict[str, Any]
_passed = set()  # type: set[tuple[Any, str]]  # an engine's class, and a known answer that it gave
# A board has no room for those tests, and its deploy tests the table itself. It sets this.
proven = False


def choose(
    name: "str | None" = None, table: "Table | None" = None
) -> "tuple[str, Callable[[Memory], Engine]]":
    """The named engine, or else the fastest: (name, class). It has passed the known-answer tests
    of all that `table` uses."""
    if name is None:
        name = _fastest(table)
        if name == "vector":
            from . import fallback

            choose("python", table)  # with which it takes turns
            return name, fallback.Engine
    if name not in NAMES:
        raise SpikeletError('no engine "{}"; choose from: {}'.format(name, ", ".join(NAMES)))
    if not isinstance(_tried.get(name), str):
        _tried[name] = _load(name, table)
    if isinstance(_tried[name], str):
        raise SpikeletError("the {} engine cannot run here: {}".format(name, _tried[name]))
    return name, _tried[name]


def _fastest(table: "Table | None") -> str:
    problems = []
    for name in NAMES:
        try:
            choose(name, table)
        except SpikeletError as error:
            problems.append(str(error))
            continue
        if problems and _tried.get("announced") != name:
            _tried["announced"] = name
            notice = "spikelet: {}; the {} engine takes over{}\n"
            rival = ", or the python engine where that is quicker" if name == "vector" else ""
            sys.stderr.write(notice.format("; ".join(problems), name, rival))
        return name
    raise SpikeletError("; ".join(problems))


def _load(name: str, table: "Table | None") -> "Any":
    try:
        if name not in _tried:
            _tried[name] = __import__(__name__ + "." + name, None, None, ["Engine"], 0).Engine
        engine = _tried[name]
        if proven:
            return engine
        from . import known_answer

        for case in known_answer.needed(table):
            if (engine, case) not in _passed and not known_answer.passes(engine, case):
                return "it fails its known-answer test of " + case
            _passed.add((engine, case))
    except (ImportError, OSError, AttributeError, TypeError) as error:  # a cut-down ulab, too
        return str(error)
    return engine
