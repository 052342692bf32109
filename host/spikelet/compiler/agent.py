"""Turns an agent into a learner and the neurons that choose, in the shape of the basal ganglia.

    cells --learned--> value --graded--> rivals --> actions
    (cortex)         (striatum)        (pallidum)  (thalamus)

The firmware's `learner/` says what happens in each tick.
"""

import json
import logging
from itertools import combinations
from typing import Any

from spikelet_firmware.learner import ACTIONS, PACE, RIVALS, VALUE, WHIMS
from spikelet_firmware.learner.design import complete, levels_of
from spikelet_shared.learning import MOST_MOTORS, MOST_OBSERVATIONS, TICKS

from ..files.toml_file import Place, TomlFile
from ..spec.agent import KINDS, LEARNING, Agent, Motor, Observation
from ..spec.parts import Parts

PLACE = ("agent",)
NARROWEST = 1e-4  # of a range, beside its ends
USUAL_LEVELS = (0, 0.375, 0.5, 0.625, 1)  # of a motor's range; fine ones serve to hold a balance

# How weights from release 0.1 are laid out by default, for so many numbers and angles.
EARLIER_BINS, EARLIER_GRIDS = (1, 16, 8, 6, 3, 3, 2), (1, 8, 8, 8, 8, 16, 16)

# A value neuron's v stays within 0.5, and graded synapses tell it apart to 1 / 8,192.
RANGE, FINEST = 1.99, 2.0**-14  # half of that step
WHIM = 4.0  # outweighs any difference of values


def add_agent(parts: Parts, file: TomlFile, written: dict[str, Any]) -> None:
    if parts.about:
        raise file.error(PLACE, "a network has one agent, and another of its files has one")
    keys = file.check(Agent, written, PLACE, parts.parameters)
    plan = complete(_plan(file, keys, parts))
    populations, projections = _network([len(levels) for levels in levels_of(plan)], parts.dt_ms)
    for name, population in populations.items():
        parts.population(file, PLACE, name, population, {})
    parts.compared.add(VALUE)
    for source, target, projection in projections:
        parts.projection(file, PLACE, {"from": source, "to": target, **projection}, {})
    parts.about = json.dumps({"agent": plan}, ensure_ascii=False, separators=(",", ":"))


def _plan(file: TomlFile, keys: Agent, parts: Parts) -> dict[str, Any]:
    """What the spec says, as `Agent` and the learner read it."""
    if (count := len(keys.observations)) > MOST_OBSERVATIONS:
        problem = f"there must be 1 to {MOST_OBSERVATIONS}, not {count}; keep those that matter"
        raise file.error((*PLACE, "observations"), problem)
    observations = {n: _observation(file, n, o, parts) for n, o in keys.observations.items()}
    numbers = min(sum(not one.categories for one in observations.values()), len(EARLIER_BINS) - 1)
    plan: dict[str, Any] = {"grids": EARLIER_GRIDS[numbers]}
    plan["observations"] = [
        {"name": name} | _sense(one, one.bins or keys.bins, EARLIER_BINS[numbers])
        for name, one in observations.items()
    ]
    if keys.motors is None:
        if keys.actions is None:
            raise file.error((*PLACE, "actions"), "this key is missing; give it, or [agent.motors]")
        plan["actions"] = keys.actions
    elif keys.actions is not None:
        raise file.error((*PLACE, "motors"), "give actions or motors, not both")
    elif not 0 < len(keys.motors) <= MOST_MOTORS:
        problem = f"there must be 1 to {MOST_MOTORS}, not {len(keys.motors)}"
        raise file.error((*PLACE, "motors"), problem)
    else:
        plan["motors"] = [_motor(file, name, one, parts) for name, one in keys.motors.items()]
    return plan | {key: getattr(keys, key) for key in LEARNING if getattr(keys, key) is not None}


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
    if keys.range and keys.range[1] - keys.range[0] < NARROWEST * max(map(abs, keys.range)):
        cure = f"subtract {keys.range[0]:g} from the range, and from each reading in the task"
        doubt = file.error(place, f"readings have 7 digits, too few for this narrow range; {cure}")
        logging.getLogger("spikelet").warning("%s", doubt)
    return keys


def _sense(keys: Observation, bins: int | None, earlier_bins: int) -> dict[str, Any]:
    """`cells` counts its categories, or else its tiles in each grid of release 0.1."""
    if keys.categories:
        names = {"names": keys.categories} if isinstance(keys.categories[0], str) else {}
        return {"kind": "category", "cells": len(keys.categories), **names}
    given = {"bins": bins} if bins else {}
    if keys.angle:
        return {"kind": "angle", "cells": bins or earlier_bins + 1, "turn": keys.angle, **given}
    given["cells"] = (bins or earlier_bins) + 1
    if keys.range:
        return {"kind": "number", "range": keys.range, **given}
    return {"kind": "found", **given} | ({"within": keys.within} if keys.within else {})


def _motor(file: TomlFile, name: str, written: Any, parts: Parts) -> dict[str, Any]:
    place: Place = (*PLACE, "motors", name)
    if isinstance(written, list | tuple):
        written = {"range": written}
    elif not isinstance(written, dict):
        raise file.error(place, "must be [low, high], or { range = [low, high], levels = 3 }")
    keys = file.check(Motor, written, place, parts.parameters)
    (low, high), count = keys.range, keys.levels
    shares = [i / (count - 1) for i in range(count)] if count else USUAL_LEVELS
    levels = [low, *(float(f"{low + share * (high - low):.12g}") for share in shares[1:-1]), high]
    return {"name": name, "levels": [int(one) if one == int(one) else one for one in levels]}


def _network(
    counts: list[int], dt_ms: float
) -> tuple[dict[str, dict[str, Any]], list[tuple[str, str, dict[str, Any]]]]:
    """For motors with so many levels each. Only those of one motor are rivals."""
    size, firsts = sum(counts), [sum(counts[:i]) for i in range(len(counts))]
    spans = [range(first, first + count) for first, count in zip(firsts, counts, strict=True)]
    pairs = [pair for span in spans for pair in combinations(span, 2)]
    instant = {"model": "lif", "tau_ms": 0}
    rivals = {"v_threshold": FINEST, "v_reset": -1, "input_range": 2 * WHIM - 0.01}
    pace = {"bias": 1 / dt_ms, "v_init": 1, "v_threshold": TICKS - 0.5}
    # Action i gets 1 for each earlier action that it beats, -1 for each later one that beats it,
    # and 1 from the pace.
    winning = [i + 0.5 for count in counts for i in range(count)]
    populations: dict[str, dict[str, Any]] = {
        VALUE: {"size": size, **instant, "v_threshold": 1, "input_range": RANGE},
        WHIMS: {"size": size, **instant, "v_threshold": 0.5, "input_range": RANGE},
        RIVALS: {"size": len(pairs), **instant, **rivals},
        PACE: {"size": 1, "model": "if", **pace},
        ACTIONS: {"size": size, **instant, "v_threshold": winning},
    }
    sides = [(action, i) for i, pair in enumerate(pairs) for action in pair]
    signs = [-1.0, 1.0] * len(pairs)
    compare = {"connect": {"pairs": sides}, "weight": signs}
    return populations, [
        (VALUE, RIVALS, compare | {"graded": True}),
        (WHIMS, RIVALS, compare | {"weight": [WHIM * sign for sign in signs]}),
        (RIVALS, ACTIONS, {"connect": {"pairs": [side[::-1] for side in sides]}, "weight": signs}),
        (PACE, ACTIONS, {"weight": 1}),
    ]
