"""Hoops and boards with a hole: setting them up, and finding them."""

import cv2
import numpy as np
import pytest

from spikelet_firmware.vision.gate import gate_finder
from spikelet_firmware.vision.gate.corners import clockwise, overlap
from spikelet_firmware.vision.gate.setup import learn_gate
from spikelet_shared.errors import SpikeletError
from tests.pictures import gates, hoops

ORANGE_HOOP = gate_finder(gate={"kind": "round", "colour": "#eb6e14"})
HOLE = clockwise([[250, 170], [400, 180], [395, 300], [255, 290]])


def test_a_hoop_is_learned_as_round_and_its_corners_do_not_overstate_it():
    image, box, rim, _ = hoops.scene(2, "whole", "green")
    x, y, width, height = cv2.boundingRect(rim)
    square = clockwise([[x, y], [x + width, y], [x + width, y + height], [x, y + height]])
    learned = learn_gate(image, square)
    assert learned.finder.settings()["kind"] == "round"
    assert gates.overlap(learned.gate.box, box) > 0.9
    inside = [cv2.pointPolygonTest(rim, corner, True) for corner in learned.gate.corners]
    assert -1 < min(inside) <= max(inside) < 5


@pytest.mark.parametrize("kind", ["whole", "partial", "several"])
def test_the_nearest_hoop_is_found(kind):
    for seed in range(1002, 1006):
        image, box, _, _ = hoops.scene(seed, kind, "orange")
        gate = ORANGE_HOOP.find(image)
        assert gates.overlap(gate.box, box) >= 0.5 and gate.whole == (kind != "partial")


def test_a_square_frame_and_a_disc_are_no_hoops():
    disc = cv2.circle(gates.scene(1, "none")[0], (320, 240), 120, gates.PAINTS["orange"], -1)
    for image in gates.snapshot("orange"), disc:
        assert ORANGE_HOOP.find(image) is None


def board(hole=HOLE, shift=0):
    rng = np.random.default_rng(0)
    image, cover = gates.background(rng, "camera.png"), np.zeros((480, 640), np.uint8)
    outline = np.array([[110, 40], [540, 60], [530, 440], [120, 420]])
    edges = [np.int32(edge + (shift, 0)) for edge in (outline, hole) if edge is not None]
    gates.paint_over(rng, image, gates.PAINTS["green"], cv2.fillPoly(cover, edges, 255))
    return gates.expose(rng, image)


@pytest.mark.parametrize("marks", [None, HOLE + np.float32(3)], ids=["guessed", "marked"])
def test_a_board_is_learned_and_found_even_where_the_border_cuts_it(marks):
    finder = learn_gate(board(), marks).finder
    assert finder.settings()["kind"] == "board"
    gate = finder.find(board(shift=180))
    assert gate.whole and overlap(clockwise(gate.corners), clockwise(HOLE + (180, 0))) > 0.9
    assert gates.overlap(gate.box, (290, 40, 350, 400)) > 0.9
    assert finder.find(board(hole=None)) is None
    assert not finder.find(board(shift=300)).whole


@pytest.mark.parametrize("kind", ["round", "board"])
def test_a_wrong_table_is_named(kind):
    with pytest.raises(SpikeletError, match=r"task\.gate\.colour"):
        gate_finder(gate={"kind": kind})
    with pytest.raises(SpikeletError, match=r"task\.gate\.paint: .* only a colour"):
        gate_finder(gate={"kind": kind, "colour": "#eb6e14", "paint": "#eb6e14"})
