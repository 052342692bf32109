"""The user's own names, as macros in spikelet.h."""

import json
import re
from collections.abc import Iterable
from typing import Any

from spikelet_firmware.machine import Machine


def agent_of(machine: Machine) -> dict[str, Any]:
    """Its observations, and its actions or motors, as the spec has them."""
    return dict(json.loads(machine.table.about)["agent"]) if machine.learner else {}


def declared(machine: Machine, saved_bytes: int) -> str:
    agent = agent_of(machine)
    lines = [f"#define SPIKELET_DT_MS {float(machine.table.dt_ms)!r}f"]
    lines.append(f"#define SPIKELET_SAVED_BYTES {saved_bytes}")
    lines += _numbered("POPULATION", (one.name for one in machine.populations))
    lines += _numbered("OBSERVATION", (one["name"] for one in agent.get("observations", ())))
    lines += _numbered("MOTOR", (one["name"] for one in agent.get("motors", ())))
    lines += _numbered("ACTION", agent.get("actions", ()))
    for sense in agent.get("observations", ()):
        if categories := sense.get("names"):
            listed = ", ".join(f"{i} for {_word(name)}" for i, name in enumerate(categories))
            lines.append(f"/* The reading {_word(sense['name'])} is {listed}. */")
    return "\n".join(lines)


def _word(name: object) -> str:
    return re.sub(r"[^A-Z0-9]", "_", re.sub(r"^-", "minus_", str(name)).upper())


def _numbered(kind: str, names: Iterable[object]) -> list[str]:
    """How many there are, and each one's number. Names that C would confuse get theirs added."""
    words: list[str] = []
    for i, word in enumerate(map(_word, names)):
        while word in words:
            word += f"_{i}"
        words.append(word)
    lines = [f"#define SPIKELET_{kind}_{word} {i}" for i, word in enumerate(words)]
    return ["", f"#define SPIKELET_{kind}S {len(words)}", *lines] if words else []
