"""Engines advance ticks, and nothing else. `python` defines the result; the rest match each bit.

An engine is made from a `Memory`, and has two methods:

    advance(clock, ticks, watched) -> ticks run; stops after a tick in which `watched` fired
    wake(population, first, end)      these neurons' state or input was changed from outside
"""

import sys

from spikelet_shared.errors import SpikeletError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NAMES = ("native", "python")  # fastest first

_trusted = {}  # type: dict[str | None, tuple[str, Any]]


def choose(name: "str | None" = None) -> "tuple[str, Any]":
    """The named engine, or else the fastest that passes the known-answer test: (name, class)."""
    if name not in _trusted:
        _trusted[name] = _fastest() if name is None else (name, _load(name))
    return _trusted[name]


def _fastest() -> "tuple[str, Any]":
    for i, name in enumerate(NAMES[:-1]):
        try:
            return choose(name)
        except SpikeletError as error:
            sys.stderr.write("spikelet: {}; the {} engine takes over\n".format(error, NAMES[i + 1]))
    return choose(NAMES[-1])


def _load(name: str) -> "Any":
    if name not in NAMES:
        raise SpikeletError('no engine "{}"; choose from: {}'.format(name, ", ".join(NAMES)))
    from . import known_answer

    try:
        engine = __import__(__name__ + "." + name, None, None, ["Engine"], 0).Engine
        if known_answer.answer(engine) == known_answer.EXPECTED:
            return engine
        problem = "it fails its known-answer test"
    except (ImportError, OSError) as error:
        problem = str(error)
    raise SpikeletError("the {} engine cannot run here: {}".format(name, problem))
