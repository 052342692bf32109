from pathlib import Path

import cv2
import pytest

from spikelet_firmware.vision.obstacle import find_obstacle
from tests import gates


def save(seed, kind, paint="orange", name="gate.png"):
    image, box, _ = gates.scene(seed, kind, paint)
    cv2.imwrite(name, image)
    return box


def test_it_finds_and_marks_a_window(cli):
    box = save(1, "whole")
    found = cli("detect", "window", "gate.png", "--json", "-o", "seen.png").json["box"]
    assert gates.overlap(found, box) > 0.9
    assert cv2.imread("seen.png")[found[1], found[0]].tolist() == [255, 0, 255]
    assert f"x {found[0]}, y {found[1]}" in cli("detect", "window", "gate.png").out


def test_a_snapshot_sets_it_up_for_another_colour(cli):
    save(2, "whole", "blue", "snapshot.png")
    box = save(9, "partial", "blue")
    outcome = cli("detect", "window", "gate.png", "--json")
    assert (outcome.status, outcome.json) == (0, {"box": None})
    for _ in range(2):  # it may replace its own file
        assert cli("detect", "setup", "snapshot.png", "-o", "mine.toml").status == 0
    found = cli("detect", "window", "gate.png", "--settings", "mine.toml", "--json").json["box"]
    assert gates.overlap(found, box) > 0.8


@pytest.mark.parametrize(("paint", "success"), [("orange", True), ("green", False)])
def test_the_task_flies_by_the_printed_setting(cli, paint, success):
    save(2, "whole", paint)
    Path("mine.toml").write_text(cli("detect", "setup", "gate.png").out)
    orange_world = ("--option", "world.colour=#eb6e14", "--episodes", 1)
    flights = cli("sim", "window", "--settings", "mine.toml", *orange_world, "--json").json
    assert flights["episodes"][0]["success"] == success


def test_it_finds_an_obstacle(cli):
    pair = [gates.photograph(f"motorcycle_{side}.png") for side in ("left", "right")]
    cv2.imwrite("left.png", pair[0])
    cv2.imwrite("right.png", pair[1])
    outcome = cli("detect", "obstacle", "left.png", "right.png", "--json", "-o", "seen.jpg")
    assert outcome.json == {"box": list(find_obstacle(*pair))}
    assert cv2.imread("seen.jpg").shape == pair[0].shape


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("window missing.png", "missing.png: cannot read"),
        ("window bad.toml", "not an image"),
        ("window gate.png -o gate.png", "also an input"),
        ("window gate.png -o seen.txt", ".png or .jpg"),
        ("window gate.png -o nowhere/seen.png", "nowhere/seen.png"),
        ("window gate.png --settings bad.toml", "task.colour: 'red' is not a colour"),
        ("obstacle gate.png moon.png", "gate.png and moon.png"),
        ("setup moon.png -o mine.toml", "moon.png: no window frame"),
        ("setup gate.png -o bad.toml", "under [task] yourself"),
    ],
)
def test_bad_input_is_explained_and_changes_nothing(cli, tmp_path, arguments, message):
    save(1, "whole")
    cv2.imwrite("moon.png", gates.photograph("moon.png"))
    Path("bad.toml").write_text('[task]\ncolour = "red"\nstep_m = 0.1\n')
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    outcome = cli("detect", *arguments.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
