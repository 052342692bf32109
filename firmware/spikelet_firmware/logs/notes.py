"""A note as JSON, the same on every Python.

MicroPython 1.9.4 writes whatever it is given, be the result JSON or not.
"""

import sys

if sys.implementation.name == "cpython":
    import json
else:
    import ujson as json  # type: ignore[no-redef]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

DEPTH = 30  # of lists and dicts within each other
BASIC = (int, str, bool, type(None))
# MicroPython 1.9.4 has one type for the three views of a dict, and it has no length.
VIEW = type({}.keys())  # type: type


def encode(kind: str, facts: "dict[str, Any]") -> bytes:
    for key, value in facts.items():
        if type(value) not in BASIC or type(key) is not str:
            try:
                facts = plain(facts)
            except OverflowError:
                facts = {"problem": "this note was nested too deeply"}
            break
    return json.dumps([kind if type(kind) is str else str(kind), facts]).encode("utf-8")


def plain(value: "Any", depth: int = DEPTH) -> "Any":
    """Keys become text, infinity and NaN null, any sequence a list, and other things their text."""
    if isinstance(value, BASIC):  # an enumeration's member too
        return value
    if isinstance(value, float):
        return float(value) if value - value == 0 else None
    if not depth:
        raise OverflowError
    if isinstance(value, dict):
        return {k if type(k) is str else _key(k): plain(v, depth - 1) for k, v in value.items()}
    if hasattr(value, "tolist"):  # numpy's arrays and numbers
        return plain(value.tolist(), depth - 1)
    try:
        if type(value) is not VIEW:
            len(value)
        items = list(value)
    except TypeError:
        return str(value)
    if isinstance(value, (set, frozenset)):
        items.sort(key=str)
    return [plain(item, depth - 1) for item in items]


def _key(key: object) -> str:
    return json.dumps(key) if key is None or isinstance(key, bool) else str(key)
