"""Chessboards are rendered through two unequal, distorting, misaligned lenses."""

from contextlib import closing
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from spikelet_firmware.robots.camera.calibration import calibrate_pair
from spikelet_firmware.robots.camera.device import calibrate, open_camera
from spikelet_shared.errors import SpikeletError

WIDTH, HEIGHT, SQUARE = 400, 300, 20
BOARD = np.kron(np.indices((7, 10)).sum(0) % 2 * 255, np.ones((SQUARE, SQUARE))).astype(np.uint8)
EYES = (  # focal length, distortion, rotation, position
    (330, -0.15, (0, 0, 0), (-0.7, 0, 0)),
    (345, -0.10, (0.025, -0.01, 0.02), (0.7, 0.03, 0)),
)


def render(seed):
    random = np.random.default_rng(seed)
    turn = cv2.Rodrigues(random.uniform(-0.4, 0.4, 3))[0]
    centre = random.uniform((-3.5, -2.5, 19), (3.5, 2.5, 24))
    pixels = np.indices((HEIGHT, WIDTH), np.float32)[::-1].reshape(2, -1).T.reshape(-1, 1, 2)
    images = []
    for focal, bend, rotation, position in EYES:
        matrix = np.array([[focal, 0, WIDTH / 2], [0, focal, HEIGHT / 2], [0, 0, 1]])
        rays = cv2.undistortPoints(pixels.copy(), matrix, np.array([bend, 0, 0, 0]))
        plane = np.column_stack([turn[:, 0], turn[:, 1], centre - position])
        seen = cv2.Rodrigues(np.array(rotation, float))[0] @ plane
        where = cv2.perspectiveTransform(rays, np.linalg.inv(seen)).reshape(HEIGHT, WIDTH, 2)
        where = ((where + (5, 3.5)) * SQUARE).astype(np.float32)
        soft = cv2.GaussianBlur(np.pad(BOARD, 4, constant_values=255), (0, 0), 1)
        image = cv2.remap(soft, where + 4, None, cv2.INTER_LINEAR, borderValue=255)
        images.append(cv2.cvtColor(image, cv2.COLOR_GRAY2BGR))
    return images


@pytest.fixture(scope="module")
def pairs():
    return [render(seed) for seed in range(1000, 1014)]


def rows_apart(images):
    left, right = (cv2.findChessboardCornersSB(i, (9, 6))[1].reshape(-1, 2) for i in images)
    return np.abs(np.sort(left[:, 1]) - np.sort(right[:, 1])).mean()


def test_a_stored_calibration_is_used_and_puts_a_new_scene_on_the_same_rows(tmp_path, pairs):
    (tmp_path / "boards").mkdir()
    for number, pair in enumerate(pairs):
        cv2.imwrite(str(tmp_path / f"boards/{number}.png"), np.hstack(pair))
    said = []
    session = SimpleNamespace(data=str(tmp_path), say=said.append)
    calibrate(session, {"camera": str(tmp_path / "boards"), "stereo": "side-by-side"})
    assert "View 2 of 15" in said[2] and "Saved" in said[-1]

    scene, path = render(2000), str(tmp_path / "scene.png")
    cv2.imwrite(path, np.hstack(scene))
    with closing(open_camera(path, "side-by-side", data=session.data)) as camera:
        after = rows_apart(camera.newest().images)
    print(f"rows apart: {rows_apart(scene):.2f} before, {after:.2f} after")
    assert rows_apart(scene) > 5 and after < 0.3

    cv2.imwrite(path, np.hstack(scene)[:200])
    with pytest.raises(SpikeletError, match="made for 400 x 300"):
        open_camera(path, "side-by-side", data=session.data)


def test_swapped_eyes_are_refused(pairs):
    with pytest.raises(SpikeletError, match=r"swap robot\.camera"):
        calibrate_pair((pair[::-1] for pair in pairs), False, print)


def test_live_views_must_be_still_and_different(pairs):
    moving, held = pairs[:3], [pairs[3]] * 4
    with pytest.raises(SpikeletError, match="seen in 1 different"):
        calibrate_pair(iter(moving + held), True, print)


def test_one_camera_needs_no_calibration():
    with pytest.raises(SpikeletError, match=r"robot\.stereo is not set"):
        calibrate(None, {"camera": 0})
