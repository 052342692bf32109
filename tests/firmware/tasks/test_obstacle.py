"""The task that flies past an obstacle, and the world that judges it."""

import numpy as np
import pytest

from spikelet import SpikeletError
from spikelet.papers.bdm.obstacle import decisions
from spikelet.simulation.episodes import simulate
from spikelet.simulation.scenarios import find
from spikelet.worlds.drone.obstacle import SHAPES, ObstacleWorld
from spikelet_firmware.runtime import Network
from spikelet_firmware.tasks import obstacle
from spikelet_firmware.vision.box import Box
from spikelet_firmware.vision.stereo.obstacles import survey
from tests.pictures.stereo_pairs import AHEAD, BLANK, noisy, pair

NEAR = 25  # pixels of disparity, 1.8 m away


class Slides:
    """A drone that shows these pairs in turn, and adds up how far it is sent forward."""

    def __init__(self, pairs):
        self.pairs, self.forward, self.aside = list(pairs), 0, []

    def running(self):
        return bool(self.pairs)

    def look_stereo(self):
        return self.pairs.pop(0)

    def glide(self, forward=0, right=0, up=0):
        self.forward += forward
        self.aside.append(right)


def flown(pairs, **settings):
    drone = Slides(pairs)
    obstacle.run(Network(find("obstacle").table()), drone, **settings)
    return drone


def advance(pairs, **settings):
    return flown(pairs, **settings).forward


def test_only_a_way_seen_clear_again_and_again_is_flown():
    blocked, clear = pair((AHEAD, NEAR)), pair()
    assert advance([blocked, clear, clear, blocked, clear, BLANK, clear, clear]) == 0
    assert advance([blocked, clear, clear, clear, blocked]) == obstacle.LEG_M
    assert advance([clear] * 9, past_m=1.5) == 1.5


def test_cameras_that_cannot_see_as_far_as_a_leg_needs_are_named():
    assert advance([pair()] * 3, baseline_m=0.07, view_deg=120) > 0
    with pytest.raises(SpikeletError, match=r"task\.baseline_m: .* only 1\.15 m"):
        advance([pair()] * 3, baseline_m=0.06, view_deg=120)


@pytest.mark.parametrize(
    "images",
    [
        noisy(*BLANK),
        pair((Box(0, 40, 130, 160), 60)),
        pair((AHEAD, NEAR), (Box(260, 60, 50, 120), 40)),
        pair((Box(100, 40, 160, 160), 140)),
        pair((Box(225, 90, 60, 60), 80)),
        pair()[::-1],
        pair()[:1] * 2,
    ],
    ids=[
        "covered lens",
        "from the left border",
        "beside a nearer one",
        "too near to match",
        "off the middle, in the drone's path",
        "swapped",
        "identical",
    ],
)
def test_these_are_no_clear_way(images):
    assert advance([images] * obstacle.CLEAR_LOOKS) == 0


@pytest.mark.parametrize(
    "thing",
    [(AHEAD, 12), (Box(0, 0, 115, 240), 23), (Box(100, 0, 160, 75), 23)],
    ids=["far ahead", "alongside", "overhead"],
)
def test_what_is_outside_the_lane_does_not_hold_the_drone_up(thing):
    assert advance([pair(thing)] * 3) == obstacle.LEG_M


def test_a_leg_ends_short_of_what_was_seen():
    wall = pair(wall=8)  # 5.7 m away
    assert advance([wall] * 3, leg_m=6) == pytest.approx(5.7 - 1.75, abs=0.3)
    assert advance([wall] * 3, leg_m=6, baseline_m=0.1) == pytest.approx(2.85 - 1.75, abs=0.2)


def test_no_step_goes_towards_something_near():
    ahead, beside = (AHEAD, NEAR), (Box(260, 60, 60, 120), 45)
    assert max(flown([pair(ahead)] * 4).aside) > 0
    steps = flown([pair(ahead, beside)] * 4).aside
    assert min(steps) < 0 and max(steps) == 0


def test_what_has_left_the_view_is_remembered():
    space = obstacle.Space(obstacle.lane_for())
    space.see(survey(*pair((Box(235, 90, 30, 60), 30))))  # 1.5 m ahead and 0.4 m to the right
    for forward_m, allowed in ((0, True), (1.5, False), (1, True)):
        space.move(forward=forward_m)
        if forward_m:
            space.see(survey(*pair()))
        assert space.allows((1, 0), 0.25) == allowed
        assert space.allows((-1, 0), 0.25)


def test_no_step_is_taken_on_the_word_of_faulty_eyes():
    assert set(flown([pair((AHEAD, 15))[::-1]] * 3).aside) == {0}


def test_a_drone_blown_towards_an_obstacle_backs_off():
    assert advance([pair((AHEAD, 15)), pair((AHEAD, 45))]) == -obstacle.STEP_M
    assert advance([pair((AHEAD, 45))] * 2) == 0  # it has never been farther back


def test_eq_13_rewards_an_obstacle_far_from_the_middle():
    sights = [obstacle.interpret(Box(x - 10, 0, 20, 20), BLANK[0]) for x in (80, 160, 240)]
    assert sights == [
        (obstacle.ON_LEFT, -425),
        (obstacle.ON_RIGHT, -450),
        (obstacle.ON_RIGHT, -425),
    ]


@pytest.mark.parametrize(
    ("moves", "success", "collided"),
    [
        ([(6, 0, 0)], False, True),
        ([(0, 2, 0), (6, 0, 0)], True, False),
        ([(0, 0, 2), (6, 0, 0)], True, False),
        ([(0, 2, -3), (6, 0, 0)], False, True),
        ([(0, 2, 0)], False, False),
    ],
    ids=["through", "round", "over", "into the ground", "short"],
)
def test_the_world_judges_the_true_path(moves, success, collided):
    world = ObstacleWorld(1000)
    flight = world.start(0)
    for move in moves:
        flight.move(*move)
    assert (world.outcome()["success"], world.outcome()["collided"]) == (success, collided)


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_is_in_the_way(shape):
    world = ObstacleWorld(1000, shape, breeze_m=0)
    world.start(0).move(forward=6)
    assert world.outcome()["collided"]


def test_a_leaning_board_is_touched_only_where_it_is():
    world = ObstacleWorld(1000, "leaning")
    flight = world.start(0)
    top, bottom = world.corners()[[0, 3]]
    for z, collided in ((bottom[2], False), (top[2], True)):
        flight.path[:] = [np.array([world.centre[0], top[1], at]) for at in (0, z)]
        assert world.outcome()["collided"] == collided


def test_the_world_follows_the_tasks_camera_and_drone():
    def beside_a_pole(options):
        world = find("obstacle", options={"world.shape": "pole", **options}).world(1000)
        flight = world.start(0)
        flight.path[:] = [np.array([world.centre[0] + 0.4, 0, z]) for z in (0, 6)]
        return round(world.camera.focal), world.outcome()["collided"]

    assert beside_a_pole({}) == (229, False)
    assert beside_a_pole({"task.view_deg": 90, "task.drone_width_m": 0.8}) == (160, True)


def test_an_unknown_shape_is_refused(cli):
    outcome = cli("sim", "obstacle", "--option", "world.shape=cube")
    assert outcome.status == 2 and "world.shape: must be one of panel, plain" in outcome.err


@pytest.mark.parametrize("task", ["obstacle", "obstacle-conflict"])
def test_it_gets_past_a_level_bar(task):
    (flight,) = simulate(task, seed=1000, episodes=1, options={"world.shape": "bar"})["episodes"]
    assert flight["success"]


def test_an_untrained_drone_gets_past_and_its_log_replays(tmp_path, cli):
    log = tmp_path / "flight.snnlog"
    flights = simulate("obstacle", seed=1000, episodes=2, log=log)["episodes"]
    assert all(flight["success"] and flight["steps"] <= 20 for flight in flights)
    assert cli("replay", log, "--json").json["identical"]


def test_fig_10_one_punishment_changes_the_action():
    *_, dopamine, chosen = decisions(find("obstacle").table(), 1000).T
    assert chosen[:4].tolist() == [1, 2, 2, 2]
    assert dopamine[0] < 0 < dopamine[1]
