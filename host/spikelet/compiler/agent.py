"""Turns an agent into ordinary populations and projections, in the shape of the basal ganglia.

    cells --eligible--> value --graded--> rivals --> actions --a copy of the spike--> value
    (cortex)           (striatum)        (pallidum)  (thalamus)

The firmware's `agent/circuit.py` says what happens in each tick.
"""

import json
from itertools import combinations
from math import prod
from typing import Any

from spikelet_firmware.agent import circuit, notes
from spikelet_firmware.agent.circuit import ACTIONS, EXPLORATION, PACE, RIVALS, TILES, VALUE
from spikelet_shared import limits

from ..files.toml_file import Place, TomlFile
from ..spec.agent import KINDS, LEARNING, Agent, Observation, defaults
from ..spec.parts import Parts

PLACE = ("agent",)

# A value neuron's v. The agent keeps values within 0.5, and the range stays just under 2, so that
# graded synapses tell values apart to 1 / 8,192.
RANGE, THRESHOLD, RESET, COPY = 1.99, 0.65, 0.6, 1.3
FINEST = 2.0**-14  # half of that step
COARSE = 16_000  # a range in which a cell's input of 1 takes a single byte of a log
EXPLORED = 4.0  # outweighs any difference of values


def add_agent(parts: Parts, file: TomlFile, written: dict[str, Any]) -> None:
    if parts.about:
        raise file.error(PLACE, "a network has one agent, and another of its files has one")
    keys = file.check(Agent, written, PLACE, parts.parameters)
    plan = _plan(keys, {n: _observation(file, n, o, parts) for n, o in keys.observations.items()})
    cells = plan["grids"] * prod(one["cells"] for one in plan["observations"])
    if cells > limits.POPULATION_SIZE:
        problem = f"these take {cells:,} cells, and the limit is {limits.POPULATION_SIZE:,}"
        raise file.error((*PLACE, "observations"), f"{problem}; use fewer, or fewer bins or grids")
    populations, projections = _network(plan, cells, parts.dt_ms)
    for name, population in populations.items():
        parts.population(file, PLACE, name, population, {})
    parts.compared.add(VALUE)
    for source, target, projection in projections:
        parts.projection(file, PLACE, {"from": source, "to": target, **projection}, {})
    parts.about = json.dumps({"agent": plan}, ensure_ascii=False, separators=(",", ":"))


def _observation(file: TomlFile, name: str, written: Any, parts: Parts) -> Observation:
    place: Place = (*PLACE, "observations", name)
    if isinstance(written, list | tuple):
        written = {"range": written}
    elif isinstance(written, str) and written == "number":
        written = {}
    elif not isinstance(written, dict):
        forms = '[low, high], "number", { angle = 360 } or { categories = 3 }'
        raise file.error(place, f"must be {forms}")
    keys = file.check(Observation, written, place, parts.parameters)
    if len(kinds := [kind for kind in KINDS if kind in written]) > 1:
        raise file.error((*place, kinds[1]), f"give {kinds[0]} or {kinds[1]}, not both")
    if keys.categories and keys.bins:
        raise file.error((*place, "bins"), "each category has its own cells; leave this out")
    return keys


def _plan(keys: Agent, observations: dict[str, Observation]) -> dict[str, Any]:
    """What `Agent` needs to know, with every default filled in."""
    usual = defaults(sum(not one.categories for one in observations.values()))
    senses = [{"name": name} | _sense(one, usual["bins"]) for name, one in observations.items()]
    learning = {key: getattr(keys, key) for key in LEARNING}
    learning = {key: usual[key] if value is None else value for key, value in learning.items()}
    return {"observations": senses, "actions": keys.actions, **learning}


def _sense(keys: Observation, bins: int) -> dict[str, Any]:
    if keys.categories:
        names = {"names": keys.categories} if isinstance(keys.categories[0], str) else {}
        return {"kind": "category", "cells": len(keys.categories), **names}
    if keys.angle:
        return {"kind": "angle", "cells": keys.bins or bins + 1, "turn": keys.angle}
    cells = (keys.bins or bins) + 1  # an offset grid overhangs the range
    if keys.range:
        return {"kind": "number", "cells": cells, "range": keys.range}
    return {"kind": "found", "cells": cells} | ({"within": keys.within} if keys.within else {})


def _network(
    plan: dict[str, Any], cells: int, dt_ms: float
) -> tuple[dict[str, dict[str, Any]], list[tuple[str, str, dict[str, Any]]]]:
    actions = len(plan["actions"])
    pairs = list(combinations(range(actions), 2))
    found = sum(one["kind"] == "found" for one in plan["observations"])
    noted = notes.FIRST_RANGE + found * notes.RANGE_NOTES
    instant = {"model": "lif", "tau_ms": 0}
    value = {"v_threshold": THRESHOLD, "v_reset": RESET, "input_range": RANGE}
    rivals = {"v_threshold": FINEST, "v_reset": -1, "input_range": 2 * EXPLORED - 0.01}
    pace = {"bias": 1 / dt_ms, "v_init": 1, "v_threshold": circuit.TICKS - 0.5}
    # Action i gets 1 for each earlier action that it beats, -1 for each later one that beats it,
    # and 1 from the pace.
    winning = [i + 0.5 for i in range(actions)]
    populations: dict[str, dict[str, Any]] = {
        TILES: {"size": cells, **instant, "v_threshold": 1, "input_range": COARSE},
        VALUE: {"size": actions, **instant, **value},
        EXPLORATION: {"size": actions, "model": "source", "pattern": "poisson"},
        RIVALS: {"size": len(pairs), **instant, **rivals},
        PACE: {"size": 1, "model": "if", **pace},
        ACTIONS: {"size": actions, **instant, "v_threshold": winning},
        notes.NOTES: {"size": noted, "model": "if"},
    }

    bound = circuit.BOUND / plan["grids"]
    # A pairing sets its synapse's trace to `bound`, however much was left of the last one.
    stdp: dict[str, Any] = {"potentiation": bound, "eligibility_limit": bound, "pairing": "nearest"}
    stdp |= {"window_ms": dt_ms / 4, "tau_plus_ms": 1000 * dt_ms}
    stdp["eligibility_ms"] = plan["trace"] * circuit.TICKS * dt_ms
    sides = [(action, i) for i, pair in enumerate(pairs) for action in pair]
    signs = [-1.0, 1.0] * len(pairs)
    compare = {"connect": {"pairs": sides}, "weight": signs}
    digits = {"pairs": [(i, digit) for i in range(noted) for digit in range(notes.DIGITS)]}
    noting = {"name": notes.NOTES, "connect": digits, "weight": 0, "bounds": [-1, 1]}
    return populations, [
        (TILES, VALUE, {"weight": 0, "bounds": [-bound, bound], "stdp": stdp}),
        (VALUE, RIVALS, compare | {"graded": True}),
        (EXPLORATION, RIVALS, compare | {"weight": [EXPLORED * sign for sign in signs]}),
        (RIVALS, ACTIONS, {"connect": {"pairs": [side[::-1] for side in sides]}, "weight": signs}),
        (PACE, ACTIONS, {"weight": 1}),
        (ACTIONS, VALUE, {"connect": "one-to-one", "weight": COPY}),
        (notes.NOTES, notes.NOTES, noting),
    ]
