"""A chessboard of 10 x 7 squares, through fisheye lenses of 130 degrees."""

from functools import cache

import cv2
import numpy as np

from spikelet_firmware.robots.camera.chessboard import View

WIDTH, HEIGHT, SQUARE = 480, 360, 16
FOCAL = WIDTH / np.radians(130)
MATRIX = np.array([[FOCAL, 0, (WIDTH - 1) / 2], [0, FOCAL, (HEIGHT - 1) / 2], [0, 0, 1]])
CORNERS = np.array([[(x - 4, y - 2.5, 0) for y in range(6) for x in range(9)]], float)
EYES = ((0, 0, 0), (0, 0, 0)), ((0.02, -0.01, 0.02), (-2, 0.05, 0))  # rotation and translation


def pose(seed, tilt=0.5):
    rng = np.random.default_rng(seed)
    turn = cv2.Rodrigues(rng.uniform(-tilt, tilt, 3))[0]
    return turn, rng.uniform((-5, -3, 8), (5, 3, 11))


def project(points):
    """Into the left and the right eye."""
    return [
        cv2.fisheye.projectPoints(points, *np.array(eye, float), MATRIX, np.zeros(4))[0]
        for eye in EYES
    ]


def exact_views(tilt=0.5):
    """With the corners as a detector would give them, to a tenth of a pixel, and blank pictures."""
    rng, blank, views = np.random.default_rng(0), np.zeros((HEIGHT, WIDTH, 3), np.uint8), []
    for turn, centre in (pose(seed, tilt) for seed in range(15)):
        seen = project(CORNERS @ turn.T + centre)
        views.append(View((blank, blank), [rng.normal(eye, 0.1).reshape(6, 9, 2) for eye in seen]))
    return views


@cache
def rays():
    offsets = (np.indices((WIDTH, HEIGHT)).T - MATRIX[:2, 2]) / FOCAL
    angles = np.linalg.norm(offsets, axis=2, keepdims=True)
    return offsets * np.tan(angles) / angles


def photograph(seed):
    turn, centre = pose(seed)
    squares = np.kron(np.indices((7, 10)).sum(0) % 2 * 255, np.ones((SQUARE, SQUARE)))
    board = cv2.GaussianBlur(np.pad(squares.astype(np.uint8), 4, constant_values=255), (0, 0), 0.7)
    where = cv2.perspectiveTransform(rays(), np.linalg.inv(np.c_[turn[:, :2], centre]))
    where = ((where + (5, 3.5)) * SQUARE + 3.5).astype(np.float32)
    image = cv2.remap(board, where, None, cv2.INTER_LINEAR, borderValue=255)
    return cv2.cvtColor(image, cv2.COLOR_GRAY2BGR)
