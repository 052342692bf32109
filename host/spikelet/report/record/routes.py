"""Where the robot went, from above: a rover on its floor, or a drone."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...logs.clock import Clock
from ...logs.timeline import Facts, Timeline, is_number
from .packing import left_out, pack, spread

ROUTES, POINTS, LINES = 200, 40_000, 20_000
PNG = re.compile(r"iVBORw0KGgo[A-Za-z0-9+/=]{0,1500000}")
COLUMNS = ("t", "x", "y", "up", "heading")


@dataclass
class _Route:
    name: str
    lines: list[list[float]] = field(default_factory=list)
    points: list[list[float]] = field(default_factory=list)


def routes_and_floor(timeline: Timeline, clock: Clock, remarks: list[str]) -> dict[str, Any]:
    floors = (_floor(note.facts) for note in timeline.noted("floor"))
    routes = _routes(timeline, clock)
    kept = spread(routes, ROUTES)
    total, shown = sum(len(route.points) for route in kept), 0
    packed = []
    for route in kept:
        points = np.array(spread(route.points, max(2, len(route.points) * POINTS // total)), float)
        columns = {name: pack(values, "f4") for name, values in zip(COLUMNS, points.T, strict=True)}
        packed.append({"name": route.name, "lines": route.lines[: LINES // len(kept)], **columns})
        shown += len(points)
    remarks += left_out("paths", len(kept), len(routes)) + left_out("points of paths", shown, total)
    return {"routes": packed, "floor": next(filter(None, floors), None)}


def _routes(timeline: Timeline, clock: Clock) -> list[_Route]:
    """One for each episode. If its places were not noted as it went, its outcome may have them."""
    routes, began = [_Route("episode 1")], clock.start
    for (_, kind, facts), t in zip(timeline.notes, clock.of_notes, strict=True):
        route = routes[-1]
        if kind in ("floor", "scenery"):
            route.lines = _rows(facts.get("walls", facts.get("lines")), 4)
        elif point := _point(kind, facts, t):
            route.points.append(point)
        elif kind == "episode":
            if not route.points:
                path = _rows(facts.get("path"), 3)
                timed = zip(np.linspace(began, t, len(path)), path, strict=True)
                route.points = [[when, x, z, y, np.nan] for when, (x, y, z) in timed]
            routes.append(_Route(f"episode {len(routes) + 1}"))
            began = t
    return [route for route in routes if route.points]


def _point(kind: str, facts: Facts, t: float) -> list[float] | None:
    """Its heading is in degrees anticlockwise from x. What is not known is NaN."""
    turned = facts["heading_deg"] if is_number(facts.get("heading_deg")) else np.nan
    if kind == "pose":
        place, rest = [facts.get("x_cm"), facts.get("y_cm")], [np.nan, turned]
    elif kind in ("place", "telemetry"):
        place, rest = [facts.get(key) for key in ("right", "forward", "up")], [90 - turned]
    else:
        return None
    own = kind != "telemetry" and is_number(facts.get("t"))
    return next(
        ([facts["t"] if own else t, *row, *rest] for row in _rows([place], len(place))), None
    )


def _floor(facts: Facts) -> dict[str, Any] | None:
    match facts:
        case {"png": str(png), "size_cm": size} if PNG.fullmatch(png) and _rows([size], 2):
            return {"png": png, "size_cm": size}
    return None


def _rows(rows: object, length: int) -> list[list[float]]:
    """Those that are lists of so many numbers."""
    return [
        row
        for row in (rows if isinstance(rows, list) else [])
        if isinstance(row, list) and len(row) == length and all(map(is_number, row))
    ]
