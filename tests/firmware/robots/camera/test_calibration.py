"""Chessboards are rendered through two unequal, distorting, misaligned lenses."""

import json
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from spikelet_firmware.robots.camera.calibration import solve
from spikelet_firmware.robots.camera.chessboard import gather
from spikelet_firmware.robots.camera.device import calibrate, open_camera
from spikelet_firmware.robots.camera.lens import Calibration
from spikelet_shared.errors import SpikeletError
from tests.pictures import chessboards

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


def test_swapped_eyes_are_refused():
    with pytest.raises(SpikeletError, match=r"swap robot\.camera"):
        solve([view._replace(grids=view.grids[::-1]) for view in chessboards.exact_views()], print)


def test_live_views_must_be_still_and_different(pairs):
    moving, held = pairs[:2], [pairs[3]] * 3
    with pytest.raises(SpikeletError, match="seen in 1 different"):
        gather(iter(moving + held), True, print)


def test_fisheyes_are_fitted_even_where_the_board_never_was():
    found = solve(chessboards.exact_views(), print)
    correction = found.correction(found.size)
    corners = np.array([[[x, y, 10.0] for x in (-10, 10) for y in (-7, 7)]])
    left, right = (
        cv2.fisheye.undistortPoints(seen, *lens, R=turn, P=correction.camera)[0]
        for seen, lens, turn in zip(
            chessboards.project(corners), found.lenses, correction.turns, strict=True
        )
    )
    assert np.abs(left - right)[:, 1].max() < 0.5


def test_a_view_that_the_fit_did_not_use_can_refuse_it():
    views = chessboards.exact_views()
    views[7].grids[1][..., 1] += 3  # the right eye slipped
    with pytest.raises(SpikeletError, match="kept aside are off by 3"):
        solve(views, print)


def test_views_that_are_all_square_on_are_refused():
    views = chessboards.exact_views(tilt=0)
    with pytest.raises(SpikeletError, match="nothing was saved"):
        solve([view._replace(images=view.images[:1]) for view in views], print)


def test_one_camera_is_calibrated_from_photographs_and_used_at_another_size(cli):
    Path("boards").mkdir()
    for seed in range(10):
        cv2.imwrite(f"boards/{seed}.png", chessboards.photograph(seed))
    Path("boards/broken.png").write_text("words")
    outcome = cli("calibrate", "--photos", "boards")
    assert outcome.status == 0 and "broken.png" in outcome.err
    (lens,) = Calibration.load("camera.json", 1).lenses
    assert lens.matrix[0, 0] == pytest.approx(chessboards.MATRIX[0, 0], rel=0.02)

    cv2.imwrite("small.png", cv2.resize(chessboards.photograph(20), None, fx=0.75, fy=0.75))
    with closing(open_camera("small.png", data=".")) as camera:
        assert camera.view_deg == pytest.approx(97, abs=2)
        corners = cv2.findChessboardCornersSB(camera.newest().images[0], (9, 6))[1]
    flat = np.indices((9, 6)).T.reshape(-1, 1, 2).astype(np.float32)
    straight = cv2.perspectiveTransform(flat, cv2.findHomography(flat, corners)[0])
    assert np.abs(straight.ravel() - corners.ravel()).mean() < 0.2
    with pytest.raises(SpikeletError, match="not a stereo calibration"):
        open_camera("small.png", "side-by-side", "camera.json")
    assert "not both" in cli("calibrate", "pi@127.0.0.1", "--photos", "boards").err


def test_a_pair_calibrated_by_an_earlier_release_is_still_rectified(tmp_path, pairs):
    stored = {"size": [WIDTH, HEIGHT]}
    for side, (focal, bend, _, _) in zip(("left", "right"), EYES, strict=True):
        stored[f"{side}_matrix"] = [[focal, 0, WIDTH / 2], [0, focal, HEIGHT / 2], [0, 0, 1]]
        stored[f"{side}_distortion"] = [[bend, 0, 0, 0, 0]]
    turn = cv2.Rodrigues(np.array(EYES[1][2]))[0]
    way = turn @ np.subtract(EYES[0][3], EYES[1][3])
    stored |= {"rotation": turn.tolist(), "translation": way[:, None].tolist()}
    (tmp_path / "stereo.json").write_text(json.dumps(stored))
    cv2.imwrite(path := str(tmp_path / "scene.png"), np.hstack(pairs[0]))
    with closing(open_camera(path, "side-by-side", data=str(tmp_path))) as camera:
        assert rows_apart(camera.newest().images) < 0.3
