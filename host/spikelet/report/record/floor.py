"""A simulated rover's floor, and where each episode went on it, from "floor" and "pose" notes."""

import re
from typing import Any

from ...logs.timeline import Timeline, is_number
from .packing import left_out, spread

DRIVES, POINTS, WALLS = 50, 8000, 1000
PNG = re.compile(r"iVBORw0KGgo[A-Za-z0-9+/=]{0,1500000}")


def floor_and_drives(timeline: Timeline, remarks: list[str]) -> dict[str, Any] | None:
    floor: dict[str, Any] | None = None
    episodes: list[list[list[Any]]] = []
    for tick, kind, facts in timeline.notes:
        if kind == "floor":
            floor = floor or _floor(facts)
            episodes.append([])
        elif kind == "pose" and episodes:
            point = [tick, facts.get("x_cm"), facts.get("y_cm")]
            episodes[-1] += [point] if _are_numbers(point, 3) else []
    driven = [(number, points) for number, points in enumerate(episodes, 1) if points]
    if not (floor and driven):
        return None
    kept, drives = spread(driven, DRIVES), []
    total = sum(len(points) for _, points in kept)
    for number, points in kept:
        ticks, x, y = zip(*spread(points, max(2, len(points) * POINTS // total)), strict=True)
        drives.append({"name": f"episode {number}", "tick": [*ticks], "x": [*x], "y": [*y]})
    remarks += left_out("paths", len(kept), len(driven))
    remarks += left_out("points of paths", sum(len(drive["x"]) for drive in drives), total)
    return floor | {"drives": drives}


def _floor(facts: dict[str, Any]) -> dict[str, Any] | None:
    match facts:
        case {"png": str(png), "size_cm": size, "walls": list(walls)}:
            if PNG.fullmatch(png) and _are_numbers(size, 2):
                whole = [wall for wall in walls[:WALLS] if _are_numbers(wall, 4)]
                return {"png": png, "size_cm": size, "walls": whole}
    return None


def _are_numbers(values: object, length: int) -> bool:
    return isinstance(values, list) and len(values) == length and all(map(is_number, values))
