"""Judges the way straight ahead, which is the drone's own lane: clear, blocked or unknown."""

from typing import Any, Literal, NamedTuple

import numpy as np

from ..box import Box, Image
from .blanks import is_bar, is_beyond
from .disparity import Disparity
from .lane import Lane
from .masks import Mask, box_of, opened
from .obstacles import Survey, survey

MOST_PITCH = 0.25  # of the image's height; a horizon farther from the middle is not believed
AS_NEAR = 0.85  # of another's disparity
LEAST_THING = 0.001  # of the image's area; less in the lane is a false match
LEAST_MEASURED = 0.4  # of the way; with less, there is no telling that it is clear
BLANK_M = 1.25  # what gives no distance is in the way if it would be so from here on
# For cameras of which nothing is known, the default ones, with a lane of 25 baselines.
ANY_LANE = Lane(0.2, 70.0, 0.4, 0.15, 5.0)


class Ahead(NamedTuple):
    way: Literal["clear", "blocked", "unknown"]
    box: Box | None  # what is in the way: an obstacle, or else a blank that may be one
    problem: str | None
    seen: Survey


def describe_way(left: Image, right: Image, lane: Lane = ANY_LANE) -> dict[str, Any]:
    """The `way`, any `problem` in words, and a `box` in the left image.

    The box is the obstacle in the way, unless there is none or another is clearly nearer.
    """
    way, box, problem, seen = look_ahead(left, right, lane)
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


def look_ahead(left: Image, right: Image, lane: Lane) -> Ahead:
    """The way is clear only if the eyes are sound, and it was measured and found empty."""
    seen = survey(left, right)
    disparity, width = seen.disparity, seen.disparity.shape[1]

    def in_lane(disparity: Disparity, standing: Mask | bool = True) -> Mask:
        # What passes for the floor may be none, so the camera's own axis must be free as well.
        return lane.holds(disparity, heading_row(seen)) | lane.holds(disparity, 0.5) & standing

    def box_round(pixels: Mask) -> Box:
        """That of the nearest patch that they belong to."""
        least = min(LEAST_THING * pixels.size, pixels.sum() / 2)
        owners = (patch.box for patch in seen.patches if (patch.area & pixels).sum() >= least)
        return next(owners, None) or seen.in_left(box_of(pixels))

    things = opened(in_lane(disparity, ~seen.floor), (3, 3))
    if things.sum() >= LEAST_THING * things.size:
        return Ahead("blocked", box_round(things), seen.problem, seen)
    ends = [lane.disparity(m, width) for m in (lane.length_m, min(lane.length_m, BLANK_M))]
    way = np.any([in_lane(np.full_like(disparity, end + 0.01)) for end in ends], axis=0)
    measured, doubts = np.isfinite(disparity), []
    for blank in seen.blanks:
        in_way = (blank & way).sum() >= LEAST_THING * way.size
        if in_way and not is_beyond(blank, way, ends[0], seen.eyes):
            doubts.append(blank)
        elif in_way:
            measured |= blank
    for bar in filter(is_bar, doubts):
        return Ahead("blocked", seen.in_left(box_of(bar)), seen.problem, seen)
    if seen.problem:
        return Ahead("unknown", None, seen.problem, seen)
    if doubts or measured[way].sum() <= LEAST_MEASURED * way.sum():
        box = box_round(doubts[0]) if doubts else None
        return Ahead("unknown", box, "the way is too plain, dark, noisy or near to measure", seen)
    return Ahead("clear", None, None, seen)


def heading_row(seen: Survey) -> float:
    """Where level flight leads, in image heights from the top."""
    if seen.horizon is None:
        return 0.5
    return float(np.clip(seen.horizon, 0.5 - MOST_PITCH, 0.5 + MOST_PITCH))
