"""Calibrates a stereo pair from a chessboard that the user moves about in front of it."""

import time
from collections.abc import Callable, Iterator

import cv2
import numpy as np

from spikelet_shared.errors import SpikeletError

from ...vision.box import Image
from .stereo import Calibration, Matrix

CORNERS = 9, 6  # the inner corners of 10 x 7 squares
VIEWS, FEWEST_VIEWS = 15, 8
PATIENCE_S = 60.0  # for each view
NEW_VIEW = 0.04  # how far the corners must be from those of each earlier view, in image widths
STILL = 0.003  # and how far they may move between frames, since the eyes are not synchronised
WORST_ERROR_PX = 1.0
PLACES = "in the middle", "to the left", "to the right", "high", "low"
POSES = "square on", "turned to one side", "leaning back"

View = tuple[Matrix, Matrix]  # the corners in the left and the right image


def calibrate_pair(
    pairs: Iterator[tuple[Image, ...]], live: bool, say: Callable[[str], None]
) -> Calibration:
    say("Take the propellers off. Hold up a flat chessboard of 10 x 7 squares, for both eyes.")
    views: list[View] = []
    last: View | None = None
    size = 0, 0
    deadline = _ask(0, say)
    for left, right in pairs:
        size = left.shape[1], left.shape[0]
        view = _find(left, right)
        still = not live or (view and last and _apart(view, last) < STILL * size[0])
        if view and still and all(_apart(view, old) > NEW_VIEW * size[0] for old in views):
            views.append(view)
            if len(views) == VIEWS:
                break
            deadline = _ask(len(views), say)
        if live and time.monotonic() > deadline:
            break
        last = view
    if len(views) < FEWEST_VIEWS:
        raise SpikeletError(
            f"the chessboard was seen in {len(views)} different places, and {FEWEST_VIEWS} are "
            "needed; use 10 x 7 squares with a white margin, in good light, whole in both eyes"
        )
    return _solve(views, size, say)


def _ask(done: int, say: Callable[[str], None]) -> float:
    """Returns when to give up."""
    place, pose = PLACES[done % len(PLACES)], POSES[done % len(POSES)]
    say(f"View {done + 1} of {VIEWS}: hold it still, {place}, {pose}.")
    return time.monotonic() + PATIENCE_S


def _find(*images: Image) -> View | None:
    found = []
    for image in images:
        seen, corners = cv2.findChessboardCornersSB(
            cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), CORNERS
        )
        if not seen:
            return None
        found.append(corners.reshape(-1, 2))
    left, right = found
    if np.dot(left[-1] - left[0], right[-1] - right[0]) < 0:  # counted from the other end
        right = right[::-1].copy()
    return left, right


def _apart(one: View, other: View) -> float:
    """In pixels, whichever end the corners were counted from."""
    return min(float(np.linalg.norm(one[0][::way] - other[0], axis=1).mean()) for way in (1, -1))


def _solve(views: list[View], size: tuple[int, int], say: Callable[[str], None]) -> Calibration:
    columns, rows = CORNERS
    board = np.array([(x, y, 0) for y in range(rows) for x in range(columns)], np.float32)
    boards = [board] * len(views)
    lefts, rights = [view[0] for view in views], [view[1] for view in views]
    # The sixth-order term fits noise, and then bends the corners that the board never reached.
    left, right = (
        cv2.calibrateCamera(boards, eye, size, np.eye(3), np.zeros(5), flags=cv2.CALIB_FIX_K3)[1:3]
        for eye in (lefts, rights)
    )
    flags = cv2.CALIB_USE_INTRINSIC_GUESS | cv2.CALIB_FIX_K3
    error, *found = cv2.stereoCalibrate(boards, lefts, rights, *left, *right, size, flags=flags)
    if not error <= WORST_ERROR_PX:
        raise SpikeletError(
            f"the views disagree by {error:.1f} pixels, so nothing was saved; fix the two cameras "
            "firmly together, glue the chessboard to something flat, and calibrate again"
        )
    pair = Calibration(np.array(size), *found[:6])
    across, down, _ = pair.translation.ravel()
    if -across < abs(down):
        raise SpikeletError(
            "the second eye is not to the right of the first, so nothing was saved; "
            "swap robot.camera and robot.stereo, or turn the pair over"
        )
    say(f"Calibrated from {len(views)} views, to within {error:.2f} pixels.")
    return pair
