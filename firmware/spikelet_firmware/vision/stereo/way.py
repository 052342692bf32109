"""Judges the way straight ahead: clear, blocked or unknown."""

from typing import Any, Literal, NamedTuple

import numpy as np

from ..box import Box, Image
from .obstacles import Survey, survey

HALF_WAY = 0.18  # of the image's width and height, each side of where the drone is heading
MOST_PITCH = 0.25  # of the image's height; a horizon farther from the middle is not believed
AS_NEAR = 0.85  # of another's disparity
LEAST_MEASURED = 0.4  # of the way; with less, there is no telling that it is clear


class Ahead(NamedTuple):
    way: Literal["clear", "blocked", "unknown"]
    box: Box | None  # what is in the way: an obstacle, or else a blank that may be one
    problem: str | None
    seen: Survey


def describe_way(left: Image, right: Image) -> dict[str, Any]:
    """The `way`, any `problem` in words, and a `box` in the left image.

    The box is the obstacle in the way, unless there is none or another is clearly nearer.
    """
    way, box, problem, seen = look_ahead(left, right)
    nearest = next((patch for patch in seen.patches if patch.matched), None)
    if way != "blocked":
        box = nearest.box if nearest else None
    elif nearest and any(
        0 < patch.nearness < AS_NEAR * nearest.nearness
        for patch in seen.patches
        if patch.box == box
    ):
        box = nearest.box
    return {"box": box, "way": way, "problem": problem}


def look_ahead(left: Image, right: Image) -> Ahead:
    """The way is clear only if the eyes are sound, and it was measured and found empty."""
    seen = survey(left, right)
    rows, columns = way_in(left.shape, seen)
    in_way = [
        patch
        for patch in seen.patches
        if columns.start - patch.box.width < patch.box.x < columns.stop
        and rows.start - patch.box.height < patch.box.y < rows.stop
    ]
    if obstacle := next((patch.box for patch in in_way if patch.certain), None):
        return Ahead("blocked", obstacle, seen.problem, seen)
    if seen.problem:
        return Ahead("unknown", None, seen.problem, seen)
    measured = np.isfinite(seen.disparity[way_in(seen.disparity.shape, seen)])
    if in_way or measured.mean() < LEAST_MEASURED:
        blank = in_way[0].box if in_way else None
        return Ahead("unknown", blank, "the way is too plain, dark, noisy or near to measure", seen)
    return Ahead("clear", None, None, seen)


def heading_row(seen: Survey) -> float:
    """Where level flight leads, in image heights from the top."""
    if seen.horizon is None:
        return 0.5
    return float(np.clip(seen.horizon, 0.5 - MOST_PITCH, 0.5 + MOST_PITCH))


def way_in(shape: tuple[int, ...], seen: Survey) -> tuple[slice, slice]:
    """The rows and columns that must be free: round the middle, and round the heading."""
    top, bottom = sorted((0.5, heading_row(seen)))
    rows = slice(round((top - HALF_WAY) * shape[0]), round((bottom + HALF_WAY) * shape[0]))
    return rows, slice(round((0.5 - HALF_WAY) * shape[1]), round((0.5 + HALF_WAY) * shape[1]))
