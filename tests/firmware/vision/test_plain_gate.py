import cv2
import numpy as np
import pytest

from spikelet_firmware.vision.gate.plain import ORANGE, Look, Plain
from spikelet_shared.errors import SpikeletError
from tests.pictures import drone_video, gates
from tests.pictures.gates import overlap

DEFAULT = Plain.of_colour(ORANGE)
FRAME = 150, 100, 320, 280, 30
OPENING = np.array([[180, 130], [440, 130], [440, 350], [180, 350]], np.float32)


def picture(*frames, colour=ORANGE):
    """Frames given as (x, y, width, height, bar), the last in front."""
    image = np.full((480, 640, 3), (130, 120, 110), np.uint8)
    for x, y, width, height, bar in frames:
        bars = cv2.rectangle(np.zeros((480, 640), np.uint8), (x, y, width, height), 1, cv2.FILLED)
        cv2.rectangle(bars, (x + bar, y + bar, width - 2 * bar, height - 2 * bar), 0, cv2.FILLED)
        image[bars > 0] = Look.parse(colour)[::-1]
    return image


def painted(image, *patches, colour=ORANGE):
    for patch in patches:
        cv2.rectangle(image, patch, Look.parse(colour)[::-1], cv2.FILLED)
    return image


def box_in(image, finder=DEFAULT):
    gate = finder.find(image)
    return gate and gate.box


def test_gates_over_photographs_are_found():
    """The first 100 of the 500 that `python -m tests.pictures.gates` scores."""
    assert len(list(gates.misses(range(1000, 1100)))) <= 5


def test_photographs_alone_raise_few_alarms():
    assert len(list(gates.false_alarms(range(1000, 1100)))) <= 2


def test_thin_gates_in_poor_video_are_found():
    found, wrong = drone_video.score(DEFAULT, range(1000, 1060))
    assert found >= 36
    assert wrong <= 1


def test_a_thin_gate_is_learned_from_one_poor_snapshot():
    image, _, corners = drone_video.scene(2)
    found, wrong = drone_video.score(Plain.learn(image, corners), range(1000, 1060))
    assert found >= 36
    assert wrong <= 1


def test_poor_video_without_a_gate_shows_no_opening():
    found = [DEFAULT.find(drone_video.scene(seed, gate=False)[0]) for seed in range(1000, 1040)]
    assert not any(gate and gate.whole for gate in found)


@pytest.mark.parametrize(
    ("frames", "box", "whole"),
    [
        ([(560, 400, 200, 200, 20)], (560, 400, 80, 80), False),  # a corner
        ([(624, 100, 200, 200, 20)], (624, 100, 16, 200), False),  # a sliver
        ([(100, -50, 440, 600, 40)], (100, 0, 440, 480), False),  # about to fly through
        ([(280, 200, 90, 80, 9), (170, 110, 300, 260, 30)], (170, 110, 300, 260), True),  # in line
        ([(380, 150, 150, 130, 15), (170, 110, 300, 260, 30)], (170, 110, 300, 260), True),
        ([(50, 50, 160, 140, 14), (520, 370, 400, 350, 36)], (520, 370, 120, 110), False),  # nearer
    ],
)
def test_the_box_is_round_what_is_in_view_of_the_nearest_frame(frames, box, whole):
    gate = DEFAULT.find(picture(*frames))
    assert overlap(gate.box, box) > 0.93
    assert gate.whole == whole


def test_a_corner_is_found_through_heavy_grain():
    dim = 0.6 * cv2.resize(picture((540, 390, 200, 200, 16)), (320, 240))
    for seed in range(10):
        image = dim + np.random.default_rng(seed).normal(0, 25, dim.shape)
        assert overlap(box_in(image.clip(0, 255).astype(np.uint8)), (270, 195, 50, 45)) > 0.8


def test_the_corners_are_the_openings_in_perspective():
    seen = np.array([[200, 140], [425, 120], [450, 365], [175, 340]], np.float32)
    warp = cv2.getPerspectiveTransform(OPENING - 0.5, seen - 0.5)
    image = cv2.warpPerspective(picture(FRAME), warp, (640, 480), borderMode=cv2.BORDER_REPLICATE)
    assert np.abs(DEFAULT.find(image).corners - seen).max() < 2


@pytest.mark.parametrize("patch", [(200, 150, 200, 160), (500, 380, 200, 160), (90, 90, 300, 30)])
def test_a_patch_without_an_opening_is_no_window(patch):
    assert DEFAULT.find(painted(picture(), patch)) is None


def test_a_panel_with_a_brighter_rim_is_no_window():
    assert DEFAULT.find(painted(picture(FRAME), (180, 130, 260, 220), colour="#b45410")) is None


def test_a_bar_across_a_frame_is_never_inside_the_opening():
    gate = DEFAULT.find(painted(picture(FRAME), (150, 228, 320, 24)))
    assert gate is None or not gate.whole or not gate.corners[0][1] < 240 < gate.corners[3][1]


def test_a_thin_lattice_is_no_window():
    posts = [(x, 0, 4, 480) for x in range(40, 640, 110)]
    shelves = [(0, y, 640, 4) for y in range(40, 480, 100)]
    gate = DEFAULT.find(painted(picture(), *posts, *shelves))
    assert gate is None or not gate.whole


@pytest.mark.parametrize(("colour", "shaded"), [("#e6af14", "#82460c"), ("#501c48", "#1c0c18")])
def test_a_glossy_tube_on_legs_is_found_against_the_light(colour, shaded):
    finder = Plain.learn(picture(FRAME, colour=colour), OPENING)
    image = picture((200, 90, 260, 190, 18), colour=shaded)
    painted(image, (200, 280, 18, 200), (442, 280, 18, 200), colour=shaded)
    painted(image, (220, 97, 200, 2), (206, 120, 2, 130), colour="#c8c8c8")
    gate = finder.find(image)
    assert gate.whole
    assert overlap(gate.box, (200, 90, 260, 190)) > 0.85


@pytest.mark.parametrize("colour", ["#d01820", "#20c0c8", "#9030b0", "#f0f0f0", "#181818"])
def test_any_colour_is_learned_from_a_snapshot(colour):
    snapshot = picture(FRAME, colour=colour)
    corners = Plain.guess(snapshot)
    assert np.abs(corners - OPENING).max() < 3
    finder = Plain.learn(snapshot, corners)
    dimmer = cv2.convertScaleAbs(picture((40, 200, 160, 140, 15), colour=colour), alpha=0.8)
    assert overlap(box_in(dimmer, finder), (40, 200, 160, 140)) > 0.9
    assert finder.find(picture((40, 200, 160, 140, 15))) is None
    assert Plain.from_settings(finder.settings()) == finder


def test_marks_that_are_not_round_an_opening_are_refused():
    with pytest.raises(SpikeletError, match="no frame of one plain colour"):
        Plain.learn(picture(FRAME), OPENING / 3)


def test_a_guess_between_two_frames_is_refused():
    image = picture((40, 120, 240, 220, 22))
    image[:, 320:] = picture((360, 120, 240, 220, 22), colour="#1e5ae6")[:, 320:]
    with pytest.raises(SpikeletError, match="several"):
        Plain.guess(image)


@pytest.mark.parametrize("name", gates.PHOTOGRAPHS[::4])
def test_no_frame_is_guessed_in_an_ordinary_photograph(name):
    with pytest.raises(SpikeletError, match="no window frame"):
        Plain.guess(gates.photograph(name))


@pytest.mark.parametrize(("key", "value"), [("colour", "orange"), ("paint", 3), ("size", 1)])
def test_a_bad_setting_is_named(key, value):
    with pytest.raises(SpikeletError, match=rf"task\.gate\.{key}"):
        Plain.from_settings(DEFAULT.settings() | {key: value})


def test_red_reaches_across_the_end_of_the_hues():
    crimson, scarlet = "#d21423", "#d22314"
    assert Plain.of_colour(scarlet).find(picture(FRAME, colour=crimson))
    assert Plain.of_colour(crimson).find(picture(FRAME, colour=scarlet))


@pytest.mark.parametrize("size", [(160, 120), (1280, 720), (1500, 2000)])
def test_the_box_is_in_the_images_own_pixels(size):
    image = cv2.resize(picture((160, 120, 320, 240, 30)), size)
    assert overlap(box_in(image), np.tile(size, 2) * (0.25, 0.25, 0.5, 0.5)) > 0.93


@pytest.mark.parametrize("shape", [(1, 1), (1, 900), (900, 2), (240, 320)])
def test_noise_of_any_size_holds_no_window(shape):
    noise = np.random.default_rng(0).integers(256, size=(*shape, 3), dtype=np.uint8)
    assert DEFAULT.find(noise) is None
    with pytest.raises(SpikeletError, match="no window frame"):
        Plain.guess(noise)


def test_a_small_gate_gets_a_closer_look():
    image = np.full((160, 315, 3), (90, 100, 95), np.uint8)
    cv2.rectangle(image, (100, 60), (121, 81), (70, 105, 150), 2)
    assert overlap(DEFAULT.find(cv2.GaussianBlur(image, (0, 0), 0.8)).box, (99, 59, 24, 24)) > 0.7
