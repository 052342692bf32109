import cv2
import numpy as np
import pytest

from spikelet.papers.drosdecma.cues import table, trial
from spikelet.simulation.episodes import simulate
from spikelet.worlds.drone.cues import PAINTS, RED, paint_t
from spikelet_firmware.circuits.drosdecma import MEMORIES
from spikelet_firmware.runtime import Network
from spikelet_firmware.tasks import cue_learning


class Slides:
    """A drone that sees these frames, one to a move."""

    def __init__(self, frames):
        self.frames, self.moves = frames, []

    def running(self):
        return len(self.moves) < len(self.frames)

    def look(self):
        return self.frames[len(self.moves)]

    def move(self, forward=0.0, right=0.0, up=0.0):
        self.moves.append((forward, right, up))

    glide = move


def frame(*places, degrees=0):
    """The signal is on."""
    image = cv2.circle(np.full((240, 320, 3), 60, np.uint8), (160, 40), 20, RED, cv2.FILLED)
    for x, colour, shape in zip(places, ("blue", "green"), ("inverted", "upright"), strict=False):
        paint_t(image, (x, 120), 50, PAINTS[colour], shape, degrees)
    return image


UNREADABLE = [frame(), frame(160, 250, degrees=90), cv2.blur(frame(160, 250), (61, 61)), frame(270)]


def fly(frames, **settings):
    net, drone = Network(table(), 1), Slides(frames)
    cue_learning.run(net, drone, **settings)
    return drone.moves, [net.weights(memory) for memory in MEMORIES]


@pytest.mark.parametrize("phase", ["train", "test"])
def test_unreadable_frames_cause_no_movement_and_no_learning(phase):
    assert fly(UNREADABLE, phase=phase) == ([(0, 0, 0)] * len(UNREADABLE), fly([])[1])


def test_a_choice_is_judged_only_by_a_readable_frame():
    moves, weights = fly([frame(160, 250), *UNREADABLE])
    assert moves[1:] == [(0, 0, 0)] * len(UNREADABLE)
    assert weights == fly([frame(160, 250)])[1]
    assert weights != fly([frame(160, 250), *UNREADABLE, frame(160, 250)], choices=1)[1]


def test_the_test_phase_steps_once_and_learns_nothing():
    moves, weights = fly([frame(160, 250)] * 3, phase="test")
    assert np.abs(moves).tolist() == [[cue_learning.STEP_M, 0, 0]]
    assert weights == fly([])[1]


@pytest.mark.parametrize("seed", [1000, 1001])
def test_learning_reversals_and_single_cues(seed):
    wrong, _, single_cues = trial(seed)
    assert wrong[0].sum(axis=0).max() <= 1
    assert all(1 <= rule.sum(axis=0).max() <= 2 for rule in wrong[1:])
    assert single_cues.all()


def test_the_world_fails_a_drone_that_cannot_choose():
    (flight,) = simulate("cue-learning", episodes=1, lesions=["visual"])["episodes"]
    assert not flight["success"]


def test_sim_logs_replay_and_what_is_learned_carries_over(cli):
    logged = "--log", "run.snnlog", "--option", "robot.frames_mb=20", "--save", "learned.snnw"
    flights = cli("sim", "cue-learning", *logged, "--json").json["episodes"]
    assert [flight["faced"][-1] for flight in flights] == ["green", "blue", "green"]
    assert cli("replay", "run.snnlog", "--json").json["identical"]
    assert cli("replay", "run.snnlog", "--vision").status == 0
    test = "sim", "cue-learning", "--load", "learned.snnw", "--option", "task.phase=test", "--json"
    for punished, success in (("blue", True), ("green", False)):
        flights = cli(*test, "--episodes", 4, "--option", f"world.punished={punished}").json
        assert [flight["success"] for flight in flights["episodes"]] == [success] * 4


@pytest.mark.parametrize(
    "option",
    ["task.phase=exam", "task.choices=1.5", "task.apart_m=0", "task.wait_s=9", "world.every=0"],
)
def test_bad_settings(cli, option):
    outcome = cli("sim", "cue-learning", "--option", option)
    assert outcome.status == 2
    assert option.split("=")[0] + ": must be" in outcome.err
