"""Engines advance ticks, as `machine.Engine` says. `python` defines the result, to the bit."""

import sys

from spikelet_shared.errors import SpikeletError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..machine import Engine
    from ..memory import Memory

NAMES = ("native", "vector", "python")  # fastest first

# Each engine that was tried: its class, or why it cannot run. An import is never tried twice,
# because MicroPython keeps the half of a module that failed.
_tried = {}  # type: dict[str | None, Any]


def choose(name: "str | None" = None) -> "tuple[str, Callable[[Memory], Engine]]":
    """The named engine, or else the fastest that passes the known-answer test: (name, class)."""
    if name is None:
        if None not in _tried:
            _tried[None] = _fastest()
        if _tried[None] == "vector":
            from . import fallback

            return "vector", fallback.Engine
        return choose(_tried[None])
    if name not in NAMES:
        raise SpikeletError('no engine "{}"; choose from: {}'.format(name, ", ".join(NAMES)))
    if name not in _tried:
        _tried[name] = _load(name)
    if isinstance(_tried[name], str):
        raise SpikeletError("the {} engine cannot run here: {}".format(name, _tried[name]))
    return name, _tried[name]


def _fastest() -> str:
    problems = []
    for name in NAMES:
        try:
            choose(name)
        except SpikeletError as error:
            problems.append(str(error))
            continue
        if problems:
            notice = "spikelet: {}; the {} engine takes over{}\n"
            rival = ", or the python engine where that is quicker" if name == "vector" else ""
            sys.stderr.write(notice.format("; ".join(problems), name, rival))
        return name
    raise SpikeletError("; ".join(problems))


def _load(name: str) -> "Any":
    from . import known_answer

    try:
        engine = __import__(__name__ + "." + name, None, None, ["Engine"], 0).Engine
        if known_answer.answer(engine) == known_answer.EXPECTED:
            return engine
    except (ImportError, OSError, AttributeError, TypeError) as error:  # a cut-down ulab, too
        return str(error)
    return "it fails its known-answer test"
