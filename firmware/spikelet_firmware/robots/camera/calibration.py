"""Fits a lens, or a stereo pair, to views of a chessboard, and checks it on views kept aside."""

from collections.abc import Callable

import cv2
import numpy as np
from cv2 import fisheye

from spikelet_shared.errors import SpikeletError

from ...vision.stereo.eyes import check_eyes
from .chessboard import View
from .lens import Calibration, Correction, Lens, Size

ASIDE = slice(2, None, 5)  # the views that the fit does not get
WORST_ERROR = 1 / 640  # of the image's width
MOST_DOUBT = 0.03  # of the focal length
# Higher terms fit noise, and then bend the corners that the board never reached.
FLAGS = fisheye.CALIB_FIX_K3 | fisheye.CALIB_FIX_K4 | fisheye.CALIB_FIX_SKEW
FLAGS |= fisheye.CALIB_USE_INTRINSIC_GUESS
AGAIN = "glue the chessboard to something flat, and show it tilted and in every part of the picture"


def solve(views: list[View], say: Callable[[str], None]) -> Calibration:
    aside, used = views[ASIDE], views.copy()
    del used[ASIDE]
    height, width = views[0].images[0].shape[:2]
    size, stereo = (width, height), len(views[0].images) == 2
    try:
        found = Calibration(size, [_lens(used, eye, size) for eye in range(1 + stereo)])
        found = _pair(used, found) if stereo else found
        correction = found.correction(size)
        error = max(_error(view, found, correction) for view in aside)
    except (cv2.error, ValueError):
        raise _refusal("no lens fits the views", stereo) from None
    if not error <= WORST_ERROR * width:
        raise _refusal(f"views that were kept aside are off by {error:.1f} pixels", stereo)
    if stereo:  # the board covers only a part of each picture
        problems = [check_eyes(*correction(*view.images)).problem or "" for view in aside]
        if sum("misaligned vertically" in problem for problem in problems) > len(aside) / 3:
            raise _refusal("the eyes are still misaligned round the chessboard", stereo)
    say(
        f"Calibrated from {len(used)} views, and within {error:.2f} pixels on {len(aside)} others. "
        f"Corrected, the view is {correction.view_deg:.1f} degrees."
    )
    return found


def _refusal(why: str, stereo: bool) -> SpikeletError:
    firmly = "fix the two cameras firmly together, " if stereo else ""
    return SpikeletError(f"{why}, so nothing was saved; {firmly}{AGAIN}")


def _lens(views: list[View], eye: int, size: Size) -> Lens:
    boards, corners = [view.board for view in views], [view.corners(eye) for view in views]
    # The fisheye model's own first guess suits only a fisheye.
    singles = [[each.astype(np.float32) for each in points] for points in (boards, corners)]
    _, matrix, *_, doubts, _, _ = cv2.calibrateCameraExtended(
        singles[0], singles[1], size, np.eye(3), np.zeros(5), flags=cv2.CALIB_FIX_K3
    )
    if not doubts.flat[0] < MOST_DOUBT * matrix[0, 0]:
        raise _refusal("the views are too alike to tell how wide the lens is", False)
    flags = FLAGS | fisheye.CALIB_RECOMPUTE_EXTRINSIC
    _, matrix, bend, *_ = fisheye.calibrate(boards, corners, size, matrix, np.zeros(4), flags=flags)
    return Lens(matrix, bend.ravel())


def _pair(views: list[View], alone: Calibration) -> Calibration:
    lefts, rights = ([view.corners(eye) for view in views] for eye in (0, 1))
    boards, (left, right) = [view.board for view in views], alone.lenses
    fit = fisheye.stereoCalibrate(boards, lefts, rights, *left, *right, alone.size, flags=FLAGS)
    across, down, _ = fit[6].ravel()
    if -across < abs(down):
        raise SpikeletError(
            "the second eye is not to the right of the first, so nothing was saved; "
            "swap robot.camera and robot.stereo, or turn the pair over"
        )
    lenses = [Lens(fit[1], fit[2].ravel()), Lens(fit[3], fit[4].ravel())]
    return Calibration(alone.size, lenses, fit[5], fit[6].reshape(3, 1))


def _error(view: View, found: Calibration, correction: Correction) -> float:
    """How far the corners are from where a board would put them, or from one row in both eyes."""
    errors, rows, board = [], [], view.board[0]
    for eye, (lens, turn) in enumerate(zip(found.lenses, correction.turns)):
        corners = view.corners(eye)
        rays = fisheye.undistortPoints(corners, *lens)
        _, tilt, place = cv2.solvePnP(board, rays[0], np.eye(3), np.zeros(4))
        errors.append(fisheye.projectPoints(board[None], tilt, place, *lens)[0] - corners)
        rows.append(fisheye.undistortPoints(corners, *lens, R=turn, P=correction.camera)[..., 1:])
    errors.append(rows[0] - rows[-1])
    return max(float(np.linalg.norm(error, axis=-1).mean()) for error in errors)
