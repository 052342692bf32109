import json

import numpy as np
import pytest

from spikelet_firmware.vision.gate import gate_finder
from spikelet_firmware.vision.gate.corners import overlap
from spikelet_firmware.vision.gate.markers import Markers
from spikelet_shared.errors import SpikeletError
from tests.pictures import gates
from tests.pictures.marker_gates import SQUARE, gate, put, scene


def learned(picture):
    snapshot, corners, _ = scene(1, picture, 340)
    return gate_finder(gate=json.loads(json.dumps(Markers.learn(snapshot, corners).settings())))


def agreement(found, corners):
    return overlap(np.float32(found.corners), corners)


@pytest.fixture(scope="module")
def finder():
    return learned(gate())


@pytest.mark.parametrize(
    ("dictionary", "ids", "paint"),
    [
        ("4X4_50", (7, 3, 21, 12), (60, 60, 60)),
        ("4X4_50", (5, 5, 5, 5), (20, 110, 235)),
        ("6X6_250", (200, 1, None, 3), (240, 240, 240)),
        ("APRILTAG_36h11", (0, 1, 2, 3), (200, 90, 30)),
        ("APRILTAG_16h5", (4, 9, 2, 3), (0, 0, 0)),
    ],
)
def test_one_snapshot_finds_the_gate_elsewhere(dictionary, ids, paint):
    picture = gate(dictionary, ids, paint)
    finder = learned(picture)
    assert finder.settings()["ids"] == [number for number in ids if number is not None]
    whole = 0
    for seed in range(2, 6):  # some are blurred by more than a marker's cell
        image, corners, box = scene(seed, picture, 320)
        if (found := finder.find(image)) and found.whole:
            whole += 1
            assert agreement(found, corners) > 0.9
            assert gates.overlap(found.box, box) > 0.85
    assert whole >= 3


def test_the_opening_is_guessed_from_four_markers_only():
    image, corners, _ = scene(1, gate(), 340)
    assert overlap(Markers.guess(image), corners) > 0.9
    with pytest.raises(SpikeletError, match="3 markers"):
        Markers.guess(scene(1, gate(ids=(1, 2, None, 3)), 340)[0])


def test_of_two_gates_with_the_same_ids_it_takes_the_nearer(finder):
    image = np.full((720, 960, 3), 150, np.uint8)
    put(image, gate(), SQUARE * 260 + (350, 230))
    near = put(image, gate(), SQUARE * 600 + (180, 60))
    assert agreement(finder.find(image), near) > 0.95


def test_a_cut_gate_is_found_but_not_whole(finder):
    image = np.full((480, 640, 3), 150, np.uint8)
    corners = put(image, gate(), SQUARE * 300 + (480, 90))
    found = finder.find(image)
    assert (found.whole, agreement(found, corners) > 0.85) == (False, True)
    assert gates.overlap(found.box, (480, 90, 160, 300)) > 0.9


@pytest.mark.parametrize("ids", [(1, 2, 4, 5), (7, None, None, None), (3, 7, 12, 21)])
def test_other_markers_a_lone_one_and_shuffled_ones_are_no_gate(finder, ids):
    found = finder.find(scene(2, gate(ids=ids), 200)[0])
    assert found is None or found.corners is None


def test_photographs_have_no_markers(finder):
    for name in gates.PHOTOGRAPHS[:6]:
        assert finder.find(gates.photograph(name)) is None
    assert finder.find(np.zeros((1, 1, 3), np.uint8)) is None


def test_its_own_picture_is_found(finder):
    picture, opening = finder.picture(400)
    found = finder.find(np.pad(picture, ((50, 50), (50, 50), (0, 0)), constant_values=128))
    assert agreement(found, np.float32(SQUARE * opening[2:] + opening[:2] + 50)) > 0.95


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("kind", "tags"),
        ("kind", ["markers"]),
        ("dictionary", "4x4"),
        ("ids", [1, 2, 3, 1000]),
        ("ids", "1 2 3 4"),
        ("places", [0] * 32),
        ("places", [float("nan")] * 32),
        ("frame", [1, 1, 0, 0]),
        ("aspect", 0),
        ("idz", 1),
    ],
)
def test_a_bad_setting_is_named(finder, key, value):
    with pytest.raises(SpikeletError, match=rf"task\.gate\.{key}: "):
        gate_finder(gate={**finder.settings(), key: value})
