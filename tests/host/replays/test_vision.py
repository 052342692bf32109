from pathlib import Path

import cv2
import numpy as np
import pytest

import spikelet
from spikelet.replays.vision import _alike
from spikelet_firmware.logs.recorder import Recorder
from spikelet_firmware.robots.camera import frame_log
from spikelet_firmware.vision.box import Box
from spikelet_firmware.vision.gate import Gate
from spikelet_shared import log
from tests.logs import read_entries, write_entries

ORANGE = 20, 110, 235
WITH_FRAMES = ("--episodes", 1, "--log", "run.snnlog", "--option", "robot.frames_mb=50")


@pytest.mark.parametrize("task", ["window", "obstacle"])
def test_a_built_in_task_sees_the_same_again(cli, task):
    assert cli("sim", task, *WITH_FRAMES).status == 0
    outcome = cli("replay", "run.snnlog", "--vision", "--json")
    assert outcome.status == 0
    assert outcome.json["vision"]["frames"] > 2


def test_a_changed_detector_is_caught(cli):
    cli("new", "drone", "mine")
    episodes = cli("sim", "mine", *WITH_FRAMES, "--json").json["episodes"]
    assert episodes[0]["success"]
    assert "--task" in cli("replay", "run.snnlog", "--vision").err
    assert cli("replay", "run.snnlog", "--vision", "--task", "mine").status == 0
    task = Path("mine/task.py")
    task.write_text(task.read_text().replace("np.median(columns)", "np.max(columns)"))
    outcome = cli("replay", "run.snnlog", "--vision", "--task", "mine", "--json")
    assert outcome.status == 1
    assert len(outcome.json["vision"]["differing"]) == episodes[0]["steps"] + 1


@pytest.mark.parametrize(("shift", "status"), [(2, 0), (100, 1)])
def test_a_log_of_older_detectors_is_compared_by_overlap(cli, shift, status):
    image = cv2.rectangle(np.full((240, 320, 3), 90, np.uint8), (40, 60), (160, 160), ORANGE, 8)
    net = spikelet.Network(spikelet.compile("bdm"))
    with Recorder(net, "old.snnlog", {"task": "window"}):
        frame_log.FrameLog(net, 1).add(image)
        net.note("sight", state=1, box=[36 + shift, 56, 129, 109])
    outcome = cli("replay", "old.snnlog", "--vision")
    assert outcome.status == status
    assert "overlap" in outcome.out


def test_a_tracking_finder_gets_back_what_it_knew(cli, monkeypatch):
    class Creeping:
        def find(self, image, last):
            return Gate(Box(last.box.x + 1 if last else 10, 100, 50, 40), None, False)

    monkeypatch.setattr("spikelet.worlds.drone.window.MOST_STEPS", 3)
    monkeypatch.setattr("spikelet_firmware.tasks.window.gate_finder", lambda *_: Creeping())
    cli("sim", "window", *WITH_FRAMES)
    vision = cli("replay", "run.snnlog", "--vision", "--json").json["vision"]
    assert vision == {"frames": 3, "differing": [], "exact": True}


def test_a_log_without_frames_or_with_a_damaged_one_says_so(cli):
    cli("sim", "window", "--episodes", 1, "--log", "bare.snnlog")
    assert "frames_mb" in cli("replay", "bare.snnlog", "--vision").err
    entries = read_entries("bare.snnlog")
    entries.insert(3, (log.FRAME, b"\x06abc", []))
    write_entries(Path("bare.snnlog"), entries)
    outcome = cli("replay", "bare.snnlog", "--vision")
    assert outcome.status == 2
    assert "damaged" in outcome.err


def test_frames_are_exact_and_stay_within_their_cap(tmp_path):
    net = spikelet.Network(spikelet.compile("cpg"))
    pair = np.random.default_rng(0).integers(256, size=(2, 100, 100, 3), dtype=np.uint8)
    with net.record(tmp_path / "log"):
        frames = frame_log.FrameLog(net, 0.25)
        for _ in range(10):
            frames.add(*pair)
    kept = [data for kind, data, _ in read_entries(tmp_path / "log") if kind == log.FRAME]
    assert len(kept) == 4
    assert np.array_equal(frame_log.decode(kept[-1], "log"), pair)


def test_a_window_of_another_colour_is_painted_found_and_replayed(cli):
    colour = ("--option", "task.colour=#20c040")
    assert cli("sim", "window", *WITH_FRAMES, *colour, "--json").json["episodes"][0]["success"]
    assert cli("replay", "run.snnlog", "--vision").status == 0
    refused = cli("bundle", "drone", "window", "-o", "out", "--option", "task.colour=green")
    assert refused.status == 2
    assert "task.colour" in refused.err


def test_a_frame_that_claims_a_huge_size_is_never_decoded():
    png = frame_log.PNG + bytes(8) + (30000).to_bytes(4) * 2
    with pytest.raises(spikelet.SpikeletError, match="too large"):
        frame_log.decode(bytes([2 * len(png)]) + png, "log")


@pytest.mark.parametrize(("x", "alike"), [(217, True), (170, False)])
def test_an_older_detector_may_miss_only_an_obstacle_that_grazes_the_way(x, alike):
    pair = [np.zeros((240, 320, 3), np.uint8)] * 2
    assert _alike({"box": None}, {"box": [x, 67, 320 - x, 66], "way": "blocked"}, pair) == alike
