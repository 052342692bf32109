import tomllib
from itertools import permutations
from pathlib import Path

import cv2
import numpy as np
import pytest

from spikelet.cli.vision.gate_file import with_gate
from spikelet.simulation.scenarios import find
from spikelet_firmware.vision.gate import setup
from spikelet_firmware.vision.gate.corners import check_corners, clockwise, overlap, parse_corners
from spikelet_shared.errors import SpikeletError
from tests.pictures import gates, marker_gates

CORNERS = [[96, 210], [203, 205], [205, 290], [94, 300]]
GATE = {"kind": "plain", "colour": "#102030"}


def frame(kind):
    if kind == "markers":
        return marker_gates.gate()
    picture = marker_gates.gate(ids=[None] * 4, paint=gates.PAINTS["blue"])
    if kind == "printed":  # mostly blue, like a racing gate
        rng = np.random.default_rng(0)
        patches = rng.random((24, 24)).repeat(25, 0).repeat(25, 1)
        picture[patches < 0.3, :3], picture[patches > 0.85, :3] = 245, 20
    return picture


def typed(corners):
    return " ".join(f"{x:.0f},{y:.0f}" for x, y in corners)


@pytest.mark.parametrize(
    "text",
    [
        "96,210 203,205 205,290 94,300",
        " (96, 210), (203, 205), (205, 290), (94, 300) ",
        "[[96.0,210],[203,205],[205,290],[94,300]]",
        "96 210; 203 205; 205 290; 94 300;",
        "96,210,203,205,205,290,94,300",
        "x=96 y=210\nX: 203, Y: 205\t205px,290px 94x300",
        "\u201c96\uff0c210\u00a0203,205 205,290 94,300\u201d",
    ],
)
def test_corners_are_read_as_people_type_them(text):
    assert parse_corners(text).tolist() == CORNERS


def test_corners_come_in_any_order():
    assert all(clockwise(order).tolist() == CORNERS for order in permutations(CORNERS))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "8 numbers, not 0"),
        ("10,10 90,10 90,90", "8 numbers, not 6"),
        ("10,5;10,5 90,5;10,5 90,5;90,5 10,5;90,5", "a point for decimals"),
        ("10,10 90,1O 90,90 10,90", '"1o" is not a number'),
        ("10,10 90,10 90,90 10,nan", '"nan" is not a number'),
        ("10,10 90,10 90,90 10,1e99", "not a number of pixels"),
        ("10,10 90,10 90,500 10,90", "90,500 is outside the picture, which is 640 x 480"),
        ("-10,10 90,10 90,90 10,90", "-10,10 is outside"),
        (".1,.1 .9,.1 .9,.9 .1,.9", "in pixels"),
        ("10,10 90,10 90,90 90,90", "given twice"),
        ("10,10 15,10 15,15 10,15", "under 12 pixels"),
        ("10,10 50,10 90,10 50,90", "in line"),
        ("10,10 90,10 50,90 50,40", "between the other three"),
    ],
)
def test_bad_corners_are_explained(text, message):
    with pytest.raises(SpikeletError, match=message):
        check_corners(parse_corners(text), np.zeros((480, 640, 3), np.uint8))


@pytest.mark.parametrize(
    ("kind", "marked"),
    [("plain", True), ("printed", True), ("markers", True), ("plain", False), ("markers", False)],
)
def test_it_learns_each_kind_and_finds_it_elsewhere(cli, kind, marked):
    snapshot, corners, box = marker_gates.scene(1, frame(kind), 340)
    cv2.imwrite("snapshot.png", snapshot)
    marks = ("--corners", typed(corners[[2, 0, 1, 3]])) if marked else ()
    told = cli("detect", "setup", "snapshot.png", *marks, "-o", "mine.toml", "--json").json
    assert (told["kind"], told["picture"]) == (kind, "mine-learned.png")
    assert gates.overlap(told["box"], box) > 0.85
    assert cv2.imread("mine-learned.png")[tuple(told["box"][1::-1])].tolist() == [255, 0, 255]
    settings = tomllib.loads(Path("mine.toml").read_text())
    assert settings == {"task": {"colour": told["colour"], "gate": told["gate"]}}
    image, corners, _ = marker_gates.scene(4, frame(kind), 280, (280, 250))
    cv2.imwrite("other.png", image)
    found = cli("detect", "window", "other.png", "--settings", "mine.toml", "--json").json
    assert overlap(np.float32(found["corners"]), corners) > 0.85


def test_marks_beside_the_gate_and_a_guess_at_a_printed_one_are_refused():
    snapshot, corners, _ = marker_gates.scene(1, frame("plain"), 240, (180, 240))
    with pytest.raises(SpikeletError, match="no gate was learned"):
        setup.learn_gate(snapshot, corners + np.float32([290, 0]))
    with pytest.raises(SpikeletError, match="--corners"):
        setup.learn_gate(marker_gates.scene(1, frame("printed"), 340)[0])


def test_the_picture_replaces_only_an_earlier_one(cli):
    cv2.imwrite("gate-learned.png", gates.snapshot("blue"))
    before = Path("gate-learned.png").read_bytes()
    for _ in range(2):
        told = cli("detect", "setup", "gate-learned.png", "-o", "gate.toml", "--json").json
        assert told["picture"] == "gate-learned-2.png"
    assert Path("gate-learned.png").read_bytes() == before


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "task",
    [
        '[task]\r\ncolour = "#ff0000"  # été\r\nstep_m = 0.1\r\n',
        '[task]\nstep_m = 0.1\n[task.gate]  # été\nkind = "markers"\nids = [1]\n',
        "task = {step_m = 0.1}  # été\n",
        "task.step_m = 0.1  # été\n",
    ],
)
def test_an_existing_file_keeps_its_other_settings_and_its_comments(tmp_path, task, encoding):
    path = tmp_path / "drone.toml"
    path.write_bytes(f'{task}[robot]\ncamera = "picamera2"'.encode(encoding))
    text = with_gate(path, "#102030", GATE).decode(encoding.replace("16", "8"))
    assert tomllib.loads(text) == {
        "task": {"step_m": 0.1, "colour": "#102030", "gate": GATE},
        "robot": {"camera": "picamera2"},
    }
    assert "# été" in text


def test_a_gate_table_reaches_the_payload_and_an_option_changes_one_key(tmp_path):
    path = tmp_path / "drone.toml"
    path.write_bytes(with_gate(path, "#102030", GATE))
    scenario = find("window", settings=path, options={"task.gate.colour": "#405060"})
    assert scenario.payload("drone").task_settings["gate"] == {**GATE, "colour": "#405060"}
    for wrong in "3", "{}", '{kind = "round"}':
        with pytest.raises(SpikeletError, match=r"task\.gate"):
            find("window", options={"task.gate": wrong})
