from pathlib import Path

import cv2
import pytest

from spikelet_firmware.vision.stereo import describe_way
from tests.pictures import gates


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
    assert (outcome.status, outcome.json) == (0, {"box": None, "corners": None})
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


def test_a_folder_gives_each_image_and_survives_unreadable_ones(cli):
    Path("shots").mkdir()
    boxes = [save(1, "whole", name="shots/2.png"), save(3, "whole", name="shots/10.jpg")]
    save(1, "none", name="shots/11.png")
    Path("shots/3.png").write_bytes(b"cut short")
    Path("shots/4.HEIC").write_bytes(b"\0\0\0\x10ftypheic\0\0\0\0")
    Path("shots/notes.txt").write_text("no image")
    outcome = cli("detect", "window", "shots", "--json", "-o", "seen")
    first, damaged, heic, second, empty = outcome.json["images"]
    assert (outcome.status, first["path"], second["path"]) == (0, "shots/2.png", "shots/10.jpg")
    for found, box in zip((first, second), boxes, strict=True):
        assert gates.overlap(found["box"], box) > 0.9
        assert {**cli("detect", "window", found["path"], "--json").json, **found} == found
        assert len(found["corners"]) == 4
    assert empty == {"path": "shots/11.png", "box": None, "corners": None}
    assert "not an image" in damaged["error"]
    assert "4.HEIC: HEIC" in heic["error"]
    assert heic["error"] in outcome.err
    assert sorted(path.name for path in Path("seen").iterdir()) == ["10.jpg", "11.png", "2.png"]
    assert cli("detect", "window", "shots").out.endswith("2 of 3; 2 more cannot be read\n")


def test_a_video_gives_each_frame(cli):
    image, box, _ = gates.scene(1, "whole", "orange")
    video = cv2.VideoWriter("flight.avi", cv2.VideoWriter.fourcc(*"MJPG"), 10, (640, 480))
    for frame in image, image, image * 0:
        video.write(frame)
    video.release()
    Path("flight.rec").write_bytes(Path("flight.avi").read_bytes())
    for name in "flight.avi", "flight.rec":
        frames = cli("detect", "window", name, "--json").json["images"]
        assert [(one["path"], one["frame"]) for one in frames] == [(name, n) for n in range(3)]
        assert [gates.overlap(one["box"], box) > 0.9 for one in frames] == [True, True, False]


def test_it_finds_an_obstacle(cli):
    pair = [gates.photograph(f"motorcycle_{side}.png") for side in ("left", "right")]
    cv2.imwrite("left.png", pair[0])
    cv2.imwrite("right.png", pair[1])
    outcome = cli("detect", "obstacle", "left.png", "right.png", "--json", "-o", "seen.jpg")
    assert outcome.json["box"] == list(describe_way(*pair)["box"])
    assert outcome.json["way"] == "blocked"
    assert "way: unknown\nproblem: " in cli("detect", "obstacle", "left.png", "left.png").out
    assert cv2.imread("seen.jpg").shape == pair[0].shape
    for baseline_m, way in (0.1, "blocked"), (0.5, "clear"):
        Path("drone.toml").write_text(f"[task]\nbaseline_m = {baseline_m}\npast_m = 3\n")
        outcome = cli("detect", "obstacle", "left.png", "right.png", "--settings", "drone.toml")
        assert f"way: {way}" in outcome.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("window missing.png", "missing.png: cannot read"),
        ("window bad.toml", "not an image"),
        ("window gate.png -o gate.png", "also an input"),
        ("window gate.png -o seen.txt", ".png or .jpg"),
        ("window gate.png -o nowhere/seen.png", "nowhere/seen.png"),
        ("window gate.png --settings bad.toml", "task.colour: 'red' is not a colour"),
        ("window . -o seen.png", "name a folder"),
        ("window . -o .", "also an input"),
        ("window gate.png --settings bad.toml -o bad.toml", "also an input"),
        ("window cut.mp4", "cut.mp4: not a video"),
        ("setup gate.png -o seen.png", "name a .toml file"),
        ("setup gate.png -o nowhere/mine.toml", "nowhere/mine.toml"),
        ("setup gate.png --corners 1,2 3,4 -o mine.toml", "8 numbers, not 4"),
        ("setup moon.png --corners 100,100 300,100 300,300 100,300 -o mine.toml", "no gate"),
        ("obstacle gate.png moon.png", "gate.png and moon.png"),
        ("setup moon.png -o mine.toml", "moon.png: no window frame"),
        ("setup gate.png -o bad.toml", "under [task] yourself"),
    ],
)
def test_bad_input_is_explained_and_changes_nothing(cli, tmp_path, arguments, message):
    save(1, "whole")
    cv2.imwrite("moon.png", gates.photograph("moon.png"))
    Path("bad.toml").write_text('[task]\ncolour = "red"\nstep_m = 0.1\n')
    Path("cut.mp4").write_bytes(b"\0\0\0\x10ftypisom\0\0\0\0")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    outcome = cli("detect", *arguments.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
