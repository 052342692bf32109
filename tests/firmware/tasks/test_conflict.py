from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from spikelet import simulate
from spikelet.simulation.scenarios import find
from spikelet_firmware.runtime import Network
from spikelet_firmware.tasks import obstacle, obstacle_conflict
from spikelet_firmware.vision.box import Box
from spikelet_firmware.vision.stereo.obstacles import survey
from spikelet_firmware.vision.stereo.way import Ahead

TASKS = ("window-conflict", "obstacle-conflict")
BLANK = np.full((240, 320, 3), 90, np.uint8)


class Tethered:
    """Sees the same image whatever it does, and keeps its moves as (forward, right, up)."""

    def __init__(self, image, most):
        self.image, self.most, self.moves = image, most, []

    def running(self):
        return len(self.moves) < self.most

    def look(self):
        return self.image

    def look_stereo(self):
        return self.image, self.image

    def move(self, forward=0.0, right=0.0, up=0.0):
        self.moves.append((forward, right, up))

    def glide(self, forward, right, up, lead_m=0.0):
        self.move(forward, right, up)

    def telemetry(self):
        return SimpleNamespace(to_go=(0, 0, 0))


def fly(task, image=BLANK, moves=9, manner="non-linear", lesion=None):
    """A tether leaves nothing to learn from, so the way to the window is given."""
    cues = {"cues": 2 if task == "window-conflict" else 4}
    scenario = find(task, net="drosdecma", parameters=cues, options={"task.manner": manner})
    net, drone = Network(scenario.table(), 1), Tethered(image, moves)
    if lesion:
        net.lesion(lesion)
    scenario.task()(net, drone)
    return net, drone.moves


def always_see(monkeypatch, box, plain=np.s_[:0]):
    """An obstacle with nothing near it. The part `plain` of the view is not measured."""
    seen = survey(BLANK, BLANK)
    seen.disparity[:] = 1
    seen.disparity[plain] = np.nan
    ahead = Ahead("blocked", box, None, seen._replace(eyes=seen.eyes._replace(problem=None)))
    monkeypatch.setattr(obstacle, "look_ahead", lambda *_: ahead)


def usual(moves):
    return tuple(np.sign(max(moves, key=moves.count)))


def window_at(corner, opposite):
    return cv2.rectangle(BLANK.copy(), corner, opposite, (0, 120, 255), 8)


@pytest.mark.parametrize("task", TASKS)
def test_a_frame_with_nothing_readable_moves_and_teaches_nothing(task):
    net, moves = fly(task)
    assert set(moves) == {(0, 0, 0)}
    assert net.ticks == 0


@pytest.mark.parametrize(("corner", "move"), [((75, 35), (0, -1, 0)), ((35, 75), (0, 0, 1))])
def test_in_a_corner_it_follows_the_longer_edge(corner, move):
    net, moves = fly("window-conflict", window_at((-20, -20), corner))
    assert np.median(moves, axis=0) / 0.2 == pytest.approx(move, abs=0.1)
    assert net.ticks > 0


@pytest.mark.parametrize(("manner", "slope"), [("linear", 0.5), ("uniform", 1)])
def test_other_manners_step_diagonally_and_no_further(manner, slope):
    _, moves = fly("window-conflict", window_at((-20, -20), (76, 36)), 5, manner)
    _, right, up = np.transpose(moves)
    assert up / -right == pytest.approx([slope] * 5, abs=0.15)
    assert np.hypot(right, up) == pytest.approx([0.2] * 5, abs=0.01)


def test_the_way_to_the_window_is_learned(monkeypatch):
    monkeypatch.setattr("spikelet.worlds.drone.window.MOST_STEPS", 60)
    flights = simulate("window-conflict", seed=2000, episodes=5)["episodes"]
    assert all(flight["success"] for flight in flights)
    assert flights[4]["steps"] < min(flights[0]["steps"], 1.3 * flights[4]["shortest"])
    (frozen,) = simulate("window-conflict", seed=2000, episodes=1, learning=False)["episodes"]
    assert not frozen["success"]


@pytest.mark.parametrize(
    ("x", "y", "move"), [(190, 90, (0, -1, 0)), (130, 140, (0, 0, 1)), (70, 90, (0, 1, 0))]
)
def test_it_goes_round_where_there_is_most_room(monkeypatch, x, y, move):
    always_see(monkeypatch, Box(x, y, 60, 60))
    assert usual(fly("obstacle-conflict")[1]) == move


def test_it_takes_no_step_to_a_side_that_it_cannot_measure(monkeypatch):
    always_see(monkeypatch, Box(130, 140, 60, 60), plain=np.s_[:70])
    _, moves = fly("obstacle-conflict")
    assert max(up for _, _, up in moves) <= 0 < np.abs(moves).sum()


@pytest.mark.parametrize("seen", [Box(155, 0, 10, 240), Box(155, 140, 10, 60)])
def test_it_does_not_follow_a_pole_up_or_down(monkeypatch, seen):
    always_see(monkeypatch, seen)
    assert {up for _, _, up in fly("obstacle-conflict")[1]} == {0}


def test_it_goes_under_only_so_far(monkeypatch):
    always_see(monkeypatch, Box(120, 30, 60, 60))
    _, moves = fly("obstacle-conflict", moves=12)
    assert np.cumsum(moves, axis=0)[:, 2].min() == -obstacle_conflict.DROP_M
    assert usual(moves) == (0, 1, 0)


@pytest.mark.parametrize("task", TASKS)
def test_it_gets_there_and_the_log_replays(cli, task):
    options = "--episodes", 1, "--option", "robot.frames_mb=50", "--json"
    episodes = cli("sim", task, "--log", "run.snnlog", *options).json["episodes"]
    assert [episode["success"] for episode in episodes] == [True]
    for how in ("--engine=python", "--vision"):
        replay = cli("replay", "run.snnlog", how, "--json")
        assert replay.status == 0
        assert replay.json["identical"]


@pytest.mark.parametrize("task", TASKS)
def test_without_the_kenyon_cells_it_cannot_choose(monkeypatch, task):
    always_see(monkeypatch, Box(70, 90, 60, 60))
    _, moves = fly(task, window_at((-20, -20), (75, 35)), lesion="kc")
    assert set(moves) == {(0, 0, 0)}


@pytest.mark.parametrize("command", [("sim",), ("bundle", "drone", "-o", "out")])
def test_an_unknown_manner_is_refused_on_the_ground(cli, command):
    outcome = cli(*command, "window-conflict", "--option", "task.manner=nonlinear")
    assert outcome.status == 2
    assert "task.manner: must be one of non-linear, linear, uniform" in outcome.err
