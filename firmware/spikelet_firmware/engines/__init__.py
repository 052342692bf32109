"""Engines advance ticks. `python` defines the result; the rest match each bit.

An engine is made from a `Memory`. It has the methods of `operations.Operations`, and:

    advance(clock, ticks, watched) -> ticks run; stops after a tick in which `watched` fired,
                                      and may stop sooner
"""

import sys

from spikelet_shared.errors import SpikeletError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NAMES = ("native", "vector", "python")  # fastest first

# Each engine that was tried: its class, or why it cannot run. An import is never tried twice,
# because MicroPython keeps the half of a module that failed.
_tried = {}  # type: dict[str | None, Any]


def choose(name: "str | None" = None) -> "tuple[str, Any]":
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
