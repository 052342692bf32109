"""Gathers different views of a chessboard, from a user who moves it about or from photographs."""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import cv2
import numpy as np

from spikelet_shared.errors import SpikeletError

from ...vision.box import Image
from ...vision.gate.corners import clockwise
from .lens import Matrix

CORNERS = 9, 6  # the inner corners of 10 x 7 squares
FEWEST_CORNERS = 4, 4  # one camera takes any board, or part of one, from this size
VIEWS, FEWEST_VIEWS = 15, 8
PATIENCE_S = 60.0  # for each view
NEW_VIEW = 0.04  # how far the corners must be from those of each earlier view, in image widths
STILL = 0.003  # and how far they may move between frames, since the eyes are not synchronised
PLACES = "in the middle", "to the left", "to the right", "high", "low"
POSES = "square on", "turned to one side", "leaning back"


class View(NamedTuple):
    images: tuple[Image, ...]
    grids: list[Matrix]  # for each eye, rows x columns x (x, y)

    @property
    def board(self) -> Matrix:
        """Where the corners are on the board, in squares."""
        rows, columns = self.grids[0].shape[:2]
        return np.array([[(x, y, 0) for y in range(rows) for x in range(columns)]], float)

    def corners(self, eye: int) -> Matrix:
        return self.grids[eye].reshape(1, -1, 2).astype(float)


def gather(
    frames: Iterator[tuple[Image, ...]], live: bool, say: Callable[[str], None], most: int = VIEWS
) -> list[View]:
    views: list[View] = []
    last: View | None = None
    deadline = _ask(0, say)
    for images in frames:
        view = _find(images)
        still = not live or (view and last and _apart(view, last) < STILL)
        if view and still and all(_apart(view, old) > NEW_VIEW for old in views):
            views.append(view)
            if len(views) == most:
                break
            deadline = _ask(len(views), say)
        if live and time.monotonic() > deadline:
            break
        last = view
    if len(views) < FEWEST_VIEWS:
        raise SpikeletError(
            f"the chessboard was seen in {len(views)} different places, and {FEWEST_VIEWS} are "
            "needed; use 10 x 7 squares with a white margin, in good light, and wholly in view"
        )
    return views


def _ask(done: int, say: Callable[[str], None]) -> float:
    """Returns when to give up."""
    place, pose = PLACES[done % len(PLACES)], POSES[done % len(POSES)]
    say(f"View {done + 1} of {VIEWS}: hold it still, {place}, {pose}.")
    return time.monotonic() + PATIENCE_S


def _find(images: tuple[Image, ...]) -> View | None:
    grids = []
    for image in images:
        grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
        seen, corners, grid = cv2.findChessboardCornersSBWithMeta(grey, CORNERS, 0)
        if not seen and len(images) == 1:
            flags = cv2.CALIB_CB_LARGER
            seen, corners, grid = cv2.findChessboardCornersSBWithMeta(grey, FEWEST_CORNERS, flags)
        if not seen:
            return None
        grids.append(corners.reshape(*grid.shape[:2], 2))
    if np.dot(*(grid[-1, -1] - grid[0, 0] for grid in (grids[0], grids[-1]))) < 0:
        grids[-1] = grids[-1][::-1, ::-1]  # it was counted from the other end
    return View(images, grids)


def _apart(one: View, other: View) -> float:
    """In image widths, going by the outermost corners."""
    a, b = (clockwise(view.grids[0][[0, 0, -1, -1], [0, -1, -1, 0]]) for view in (one, other))
    gap = min(np.linalg.norm(np.roll(a, turns, 0) - b, axis=1).mean() for turns in range(4))
    return float(gap / one.images[0].shape[1])
