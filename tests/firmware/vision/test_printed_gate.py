"""Printed gates, drawn here and set in front of scikit-image's photographs."""

import json
from functools import cache

import cv2
import numpy as np
import pytest

from spikelet_firmware.vision.gate.found import Gate
from spikelet_firmware.vision.gate.printed import PARTS, Printed
from spikelet_firmware.vision.gate.printed.search import Search
from spikelet_firmware.vision.gate.watch import Watch, find_part
from spikelet_shared.errors import SpikeletError
from tests.benchmarks.race_gates import SQUARE, overlap
from tests.pictures.gates import PHOTOGRAPHS, photograph

VIEW = np.array([480, 360])
# The opening's width and height, and the bars' thickness.
DESIGNS = {"race": (300, 300, 60), "lettered": (400, 280, 50), "spotted": (260, 320, 80)}


@cache
def banner(design):
    """The frame from the front. Any other design is a plain orange one."""
    width, height, bar = DESIGNS.get(design, DESIGNS["race"])
    image = np.empty((height + 2 * bar, width + 2 * bar, 3), np.uint8)
    image[:] = {"race": (110, 40, 30), "lettered": (225, 235, 235)}.get(design, (20, 110, 235))
    rng = np.random.default_rng(0)
    for side in range(4):
        length = image.shape[1]
        if design == "race":
            cv2.putText(image, ("RACE", "fly")[side % 2], (160, 42), 0, 1.2, (255,) * 3, 3)
            for column, row in np.ndindex(7, 3):
                for x in 6 + 16 * column, length - 22 - 16 * column:
                    if (column + row) % 2 == 0 and column < 7 - row:
                        image[6 + 16 * row : 22 + 16 * row, x : x + 16] = 255
        elif design == "lettered":
            words = ("Spiking Robot Club", "Gate 7 - Hall B", "www.fly.example", "KEEP CLEAR")
            cv2.putText(image, words[side], (60, 36), 0, 1.2, (30, 30, 170), 3)
        elif design == "spotted":
            for _ in range(25):
                centre = rng.integers((15, 15), (length - 15, bar - 15)).tolist()
                colour = rng.integers(256, size=3).tolist()
                cv2.circle(image, centre, int(rng.integers(6, 14)), colour, cv2.FILLED)
        image = np.rot90(image).copy()
    return image


def backdrop(name):
    return cv2.resize(photograph(name), VIEW.tolist(), interpolation=cv2.INTER_AREA)


def draw(image, design, centre=VIEW / 2, size=170, turn=(0, 0, 0), without_bar=False):
    """Returns the opening's corners, and the box round what shows of the frame."""
    width, height, bar = DESIGNS.get(design, DESIGNS["race"])
    opening = (SQUARE + 1) / 2 * (width, height) + bar - 0.5
    points = np.pad(SQUARE * (width, height) / max(width, height) / 2, ((0, 0), (0, 1)))
    points = points @ cv2.Rodrigues(np.radians(turn))[0].T + (0, 0, 400 / size)
    corners = np.float32(centre + 400 * points[:, :2] / points[:, 2:])
    warp = cv2.getPerspectiveTransform(np.float32(opening), corners)
    frame = np.ones(banner(design).shape[:2], np.float32)
    frame[0 if without_bar else bar : -bar, bar:-bar] = 0
    smooth = cv2.GaussianBlur(banner(design), (0, 0), 150 / size)
    paint = cv2.warpPerspective(smooth, warp, image.shape[1::-1], borderMode=cv2.BORDER_REPLICATE)
    alpha = cv2.warpPerspective(frame, warp, image.shape[1::-1])
    image[:] = cv2.blendLinear(paint, image, alpha, 1 - alpha)
    return corners, cv2.boundingRect(np.uint8(alpha > 0.5))


def finder(design, behind="coffee.png"):
    return learned(design, behind)  # one entry of the cache, whether or not `behind` is given


@cache
def learned(design, behind):
    snapshot = backdrop(behind)
    corners, _ = draw(snapshot, design, turn=(5, 10, 2))
    return Printed.learn(snapshot, corners)


def scene(design, seed):
    """Turned, tinted, dimmed, blurred and noisy."""
    rng = np.random.default_rng(seed)
    image, size = backdrop(PHOTOGRAPHS[seed % len(PHOTOGRAPHS)]), rng.uniform(70, 190)
    centre = rng.uniform(0.9 * size, VIEW - 0.9 * size)
    corners, box = draw(image, design, centre, size, rng.uniform(-1, 1, 3) * (15, 30, 20))
    lit = image * rng.uniform(0.5, 1.1) * rng.uniform(0.85, 1.15, 3)
    lit = cv2.GaussianBlur(lit, (0, 0), rng.uniform(0.3, 1.2)) + rng.normal(0, 4, lit.shape)
    return lit.clip(0, 255).astype(np.uint8), corners, box


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("behind", ["coffee.png", "brick.png", "motorcycle_left.png"])
def test_it_measures_the_bars(design, behind):
    width, height, bar = DESIGNS[design]
    bars = finder(design, behind).settings()["bars"]
    assert bars == pytest.approx([bar / height, bar / width] * 2, abs=0.02)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_opening_in_a_still(design, seed):
    image, corners, box = scene(design, seed)
    gate = finder(design).find(image)
    assert gate.whole
    assert overlap(gate.box, box) > 0.9
    assert np.abs(gate.corners - corners).max() < 3


def test_it_finds_a_gate_too_blurred_for_keypoints(monkeypatch):
    monkeypatch.setattr(Search, "by_keypoints", lambda *_: [])
    image = backdrop("rocket.jpg")
    _, box = draw(image, "race", (150, 200), 60)
    assert overlap(finder("race").find(cv2.blur(image, (5, 2))).box, box) > 0.85


def test_the_nearest_gate_wins_over_one_seen_through_it():
    image = backdrop("astronaut.png")
    draw(image, "race", size=80)
    _, box = draw(image, "race", size=210, turn=(0, 25, 0))
    assert overlap(finder("race").find(image).box, box) > 0.9


@pytest.mark.parametrize("centre", [(30, 180), (460, 180), (240, 30), (240, 330)])
def test_a_gate_cut_by_the_border_is_not_whole(centre):
    image = backdrop("chelsea.png")
    _, box = draw(image, "race", centre)
    gate = finder("race").find(image)
    assert not gate.whole
    assert overlap(gate.box, box) > 0.85


def test_three_bars_are_no_opening():
    image = backdrop("chelsea.png")
    draw(image, "race", without_bar=True)
    gate = finder("race").find(image)
    assert not (gate and gate.whole)


@pytest.fixture(scope="module")
def last():
    return finder("lettered").find(scene("lettered", 0)[0])


@pytest.mark.parametrize("name", ["astronaut.png", "brick.png", "page.png", "gravel.png"])
def test_no_gate_in_an_ordinary_photograph_even_where_one_was(name, last):
    assert finder("lettered").find(backdrop(name), last) is None


def test_a_gate_with_another_print_is_not_the_one():
    assert finder("race").find(scene("spotted", 0)[0]) is None


@pytest.mark.parametrize("shape", [(1, 1), (8, 200), (120, 160)])
def test_a_blank_or_tiny_image_has_no_gate(shape):
    last = Gate((0, 0, 1, 1), ((0, 0), (90, 0), (90, 90), (0, 90)), True)
    assert finder("race").find(np.zeros((*shape, 3), np.uint8), last) is None


@pytest.mark.parametrize("design", DESIGNS)
def test_tracking_follows_jumps_without_searching_afresh(design, monkeypatch):
    first = backdrop("coffee.png")
    draw(first, design, size=120)
    gate = finder(design).find(first)
    monkeypatch.delattr(Search, "by_keypoints")
    for centre, size in ((243, 182), 122), ((180, 150), 122), ((230, 170), 150):
        image = backdrop("coffee.png")
        corners, _ = draw(image, design, centre, size)
        gate = finder(design).find(image, gate)
        assert np.abs(gate.corners - corners).max() < 2


def test_settings_are_small_and_find_exactly_the_same():
    text, image = json.dumps(finder("race").settings()), scene("race", 1)[0]
    assert len(text) < 10_000
    assert Printed.from_settings(json.loads(text)).find(image) == finder("race").find(image)


def test_its_picture_shows_the_gate_that_it_finds():
    picture, (x, y, width, height) = finder("lettered").picture(250)
    gate = finder("lettered").find(np.pad(picture, ((40, 40), (40, 40), (0, 0))))
    assert width / height == pytest.approx(400 / 280, rel=0.05)
    assert np.abs(gate.corners - ((SQUARE + 1) / 2 * (width, height) + (x + 40, y + 40))).max() < 2


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("aspect", 0), ("aspect", "1"), ("aspect", float("nan")), ("bars", [0.2]), ("bars", 0.2),
        ("bars", [0.2, 0.2, 0.2, 9]), ("print", ""), ("print", "abcd"), ("print", "é"),
        ("print", 3), ("colour", "#ff0000"),
    ],
)  # fmt: skip
def test_a_bad_setting_is_named(key, value):
    with pytest.raises(SpikeletError, match=f"task.gate.{key}: "):
        Printed.from_settings({**finder("race").settings(), key: value})


@pytest.mark.parametrize("behind", ["coffee.png", "brick.png", "gravel.png"])
def test_a_plain_frame_is_refused(behind):
    with pytest.raises(SpikeletError, match="too little print"):
        finder("plain", behind)


def test_a_snapshot_that_cuts_the_frame_is_refused():
    snapshot = backdrop("coffee.png")
    corners, _ = draw(snapshot, "race", (95, 180))
    with pytest.raises(SpikeletError, match="cuts the frame"):
        Printed.learn(snapshot, corners)


@pytest.mark.parametrize("off", [-3, 0, 3])
def test_a_white_margin_round_the_opening_is_not_taken_for_the_bar(off):
    snapshot = backdrop("coffee.png")
    corners, _ = draw(snapshot, "spotted", size=210)
    opening = corners - 12 * SQUARE
    cv2.fillPoly(snapshot, [np.int32(corners + 1 * SQUARE), np.int32(opening)], (255, 255, 255))
    bars = Printed.learn(snapshot, opening + np.float32(off)).settings()["bars"]
    assert np.mean(bars) == pytest.approx(0.39, abs=0.06)


@pytest.mark.parametrize("seed", range(3))
def test_a_search_that_is_spread_over_frames_finds_the_gate_and_replays(seed):
    image, _, box = scene("race", seed)
    watch = Watch(finder("race"), spread=True)
    while not watch.see(image):
        assert watch.searching
    assert overlap(watch.gate.box, box) > 0.8
    assert find_part(finder("race"), image, **watch.facts()) == watch.gate


def test_a_spread_search_ends():
    watch, image = Watch(finder("race"), spread=True), backdrop("moon.png")
    searching = [watch.see(image) or watch.searching for _ in range(PARTS)]
    assert searching == [True] * (PARTS - 1) + [False]
