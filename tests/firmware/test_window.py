import cv2
import numpy as np
import pytest

from spikelet_firmware.vision.window import find_window
from spikelet_firmware.vision.window_look import ORANGE, Look
from spikelet_firmware.vision.window_setup import learn_look
from spikelet_shared.errors import SpikeletError
from tests import gates
from tests.gates import overlap


def picture(*frames, look=ORANGE):
    """Frames given as (x, y, width, height, bar), the last in front."""
    image = np.full((480, 640, 3), (130, 120, 110), np.uint8)
    for x, y, width, height, bar in frames:
        bars = cv2.rectangle(np.zeros((480, 640), np.uint8), (x, y, width, height), 1, cv2.FILLED)
        cv2.rectangle(bars, (x + bar, y + bar, width - 2 * bar, height - 2 * bar), 0, cv2.FILLED)
        image[bars > 0] = look[::-1]
    return image


def test_gates_over_photographs_are_found():
    assert len(list(gates.misses(range(1000, 1500)))) <= 25


def test_photographs_alone_raise_few_alarms():
    """The first 100 of the 500 that `python -m tests.gates` scores."""
    assert len(list(gates.false_alarms(range(1000, 1100)))) <= 2


@pytest.mark.parametrize(
    ("frames", "box"),
    [
        ([(560, 400, 200, 200, 20)], (560, 400, 80, 80)),  # a corner
        ([(624, 100, 200, 200, 20)], (624, 100, 16, 200)),  # a sliver
        ([(100, -50, 440, 600, 40)], (100, 0, 440, 480)),  # about to fly through
        ([(280, 200, 90, 80, 9), (170, 110, 300, 260, 30)], (170, 110, 300, 260)),  # in line
        ([(380, 150, 150, 130, 15), (170, 110, 300, 260, 30)], (170, 110, 300, 260)),  # touching
        ([(50, 50, 160, 140, 14), (520, 370, 400, 350, 36)], (520, 370, 120, 110)),  # cut, nearer
    ],
)
def test_the_box_is_round_what_is_in_view_of_the_nearest_frame(frames, box):
    assert overlap(find_window(picture(*frames)), box) > 0.93


@pytest.mark.parametrize("patch", [(200, 150, 200, 160), (500, 380, 200, 160), (90, 90, 300, 30)])
def test_a_patch_without_an_opening_is_no_window(patch):
    assert find_window(cv2.rectangle(picture(), patch, ORANGE[::-1], cv2.FILLED)) is None


@pytest.mark.parametrize("colour", ["#d01820", "#20c0c8", "#9030b0", "#f0f0f0", "#181818"])
def test_any_colour_is_learned_from_a_snapshot(colour):
    paint = Look.parse(colour)
    look = learn_look(picture((150, 100, 320, 280, 30), look=paint))
    dimmer = cv2.convertScaleAbs(picture((40, 200, 160, 140, 15), look=paint), alpha=0.8)
    assert overlap(find_window(dimmer, look), (40, 200, 160, 140)) > 0.9
    assert find_window(picture((40, 200, 160, 140, 15)), look) is None


def test_red_reaches_across_the_end_of_the_hues():
    crimson, scarlet = Look(210, 20, 35), Look(210, 35, 20)
    assert find_window(picture((150, 100, 320, 280, 30), look=crimson), scarlet)
    assert find_window(picture((150, 100, 320, 280, 30), look=scarlet), crimson)


@pytest.mark.parametrize("size", [(160, 120), (1280, 720), (1500, 2000)])
def test_the_box_is_in_the_images_own_pixels(size):
    image = cv2.resize(picture((160, 120, 320, 240, 30)), size)
    assert overlap(find_window(image), np.tile(size, 2) * (0.25, 0.25, 0.5, 0.5)) > 0.93


@pytest.mark.parametrize("shape", [(1, 1), (1, 900), (900, 2), (240, 320)])
def test_noise_of_any_size_holds_no_window(shape):
    noise = np.random.default_rng(0).integers(256, size=(*shape, 3), dtype=np.uint8)
    assert find_window(noise) is None
    with pytest.raises(SpikeletError, match="no window frame"):
        learn_look(noise)
