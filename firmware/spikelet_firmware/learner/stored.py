"""An agent's part of learned state: its plan, what it has found out, and its weights."""

import sys

from spikelet_shared.codec import Chunks, Writer
from spikelet_shared.errors import SpikeletError
from spikelet_shared.learning import FOUND

if sys.implementation.name == "cpython":
    import json
else:
    import ujson as json  # type: ignore[no-redef]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from spikelet_shared.codec import Reader
    from spikelet_shared.learning import Learner

# The keys of an observation or a motor that its weights depend on, and their names in a spec.
MEANINGS = (
    ("kind", "kind"),
    ("range", "range"),
    ("turn", "angle"),
    ("names", "categories"),
    ("bins", "bins"),
    ("levels", "levels"),
)


def plan_of(about: str) -> "Any":
    """An agent's keys, from its table's description."""
    return json.loads(about)["agent"]


def described(plan: "dict[str, Any]") -> str:
    return json.dumps({"agent": plan})


def write(about: str, found: "list[Any]", weights: "Any") -> Chunks:
    """What is small is copied now. The weights are read as the chunks are."""
    out, chunks = Writer(), Chunks()
    out.text(about)
    for values in found:
        out.blob(bytes(values))
    out.number(2 * len(weights))
    chunks.add(out.data)
    chunks.add(weights, 2)
    return chunks


def read(reader: "Reader", learner: "Learner", about: str) -> "list[Any]":
    """The arrays of FOUND and the bytes of the weights, or an error if they are another agent's."""
    then = reader.text("an agent's plan")
    found = [reader.packed(code, name, low, high) for name, code, low, high in FOUND]
    weights = reader.blob("an agent's weights")
    reader.finish()
    if then != about:
        try:
            change = _change(plan_of(then), plan_of(about))
        except (ValueError, TypeError, LookupError, AttributeError):
            change = "its plan cannot be read"
        if change:
            message = (
                "{}: this was learned by another agent: {}; change the spec back, or start anew"
            )
            raise SpikeletError(message.format(reader.source, change))
    sound = all(learner.within(FOUND[i][0], values) for i, values in enumerate(found))
    if not sound or len(weights) != 2 * learner.cells * len(learner.places):
        raise reader.fail("its agent has other tilings than this one")
    return found + [weights]


def _change(then: "dict[str, Any]", now: "dict[str, Any]") -> str:
    """The first difference that gives the weights another meaning. Rates and the like do not."""
    pairs = []  # type: list[tuple[str, Any, Any]]
    for part in ("observations", "motors"):
        before, after = then.get(part, []), now.get(part, [])
        pairs.append((part, [one["name"] for one in before], [one["name"] for one in after]))
        for old, new in zip(before, after):
            place = "{}.{}.".format(part, new["name"])
            pairs += [(place + name, old.get(key), new.get(key)) for key, name in MEANINGS]
            if new.get("kind") == "category":
                pairs.append((place + "categories", old["cells"], new["cells"]))
    pairs += [(key, then.get(key), now.get(key)) for key in ("actions", "tilings", "cells")]
    for name, old, new in pairs:
        if old != new:
            old, new = [json.dumps(one) if one else "not given" for one in (old, new)]
            return "agent.{} was {}, and is now {}".format(name, old, new)
    return ""
