"""The stereo obstacle detector, the task that uses it, and the world that judges the task."""

import cv2
import numpy as np
import pytest
from skimage.data import stereo_motorcycle

from spikelet.papers.bdm_obstacle import decisions
from spikelet.scenarios import find
from spikelet.simulation import simulate
from spikelet.worlds.camera import mottled, rectangle
from spikelet.worlds.obstacle import ObstacleWorld
from spikelet.worlds.window import WindowWorld
from spikelet_firmware.runtime import Network
from spikelet_firmware.tasks import obstacle
from spikelet_firmware.vision.box import Box
from spikelet_firmware.vision.obstacle import find_obstacle
from spikelet_shared.errors import SpikeletError
from tests.gates import overlap

AHEAD = Box(130, 80, 80, 80)
BLANK = (np.full((240, 320, 3), 90, np.uint8),) * 2


def pair(*things, wall=2):
    """A wall and things before it, as (box, disparity), from far to near."""
    rng = np.random.default_rng(0)
    left, right = np.zeros((2, 240, 520, 3), np.uint8)  # with 100 spare columns on each side
    for (x, y, width, height), disparity in (((-20, 0, 420, 240), wall), *things):
        texture = mottled(rng, width, height, (140, 140, 140))
        for image, start in ((left, 100 + x), (right, 100 + x - disparity)):
            image[y : y + height, start : start + width] = texture
    return noisy(left[:, 100:420], right[:, 100:420])


def noisy(*images):
    rng = np.random.default_rng(1)
    return tuple(np.clip(rng.normal(i, 6), 0, 255).astype(np.uint8) for i in images)


def motorcycle_box(truth):
    """From the true disparity alone: the largest patch of its nearer half that is off the floor."""
    rows, columns = np.indices(truth.shape)
    known = np.isfinite(truth)
    points = np.stack([columns, rows, np.ones_like(rows)], -1)
    bare = known & (rows >= 460)  # below the wheels
    floor = points @ np.linalg.lstsq(points[bare], truth[bare], rcond=None)[0]
    near = known & (truth > floor + 2) & (truth > (truth[known].min() + truth[known].max()) / 2)
    stats = cv2.connectedComponentsWithStats(near.astype(np.uint8))[2][1:]
    return Box(*stats[stats[:, 4].argmax(), :4].tolist())


def test_the_motorcycle_agrees_with_its_true_disparity():
    *images, truth = stereo_motorcycle()
    box = find_obstacle(*(cv2.cvtColor(image, cv2.COLOR_RGB2BGR) for image in images))
    assert overlap(box, motorcycle_box(truth)) >= 0.85


@pytest.mark.parametrize("disparity", [7, 20, 50, 85])
def test_the_range_suits_the_image(disparity):
    assert overlap(find_obstacle(*pair((AHEAD, disparity))), AHEAD) >= 0.8


@pytest.mark.parametrize("behind", [10, 24])
def test_the_nearest_wins_over_the_largest(behind):
    small = Box(240, 100, 50, 50)
    assert overlap(find_obstacle(*pair((Box(40, 30, 140, 180), behind), (small, 30))), small) >= 0.8


def test_an_obstacle_in_the_strip_where_sgbm_is_blind_is_found():
    edge = Box(12, 60, 36, 120)  # the far corner's disparity makes the search 64 wide
    found = obstacle.survey(*pair((edge, 10), (Box(240, 20, 60, 60), 50))).obstacles
    assert overlap(found[1], edge) >= 0.7


@pytest.mark.parametrize(
    "images",
    [pair(wall=0), pair(wall=3), pair(wall=8), BLANK, noisy(*BLANK)],
    ids=["infinity", "far wall", "nearer wall", "blank", "noise"],
)
def test_nothing_is_found_where_nothing_is(images):
    assert find_obstacle(*images) is None


def test_a_near_wall_is_an_obstacle():
    assert overlap(find_obstacle(*pair(wall=20)), (0, 0, 320, 240)) >= 0.9


@pytest.mark.parametrize("seed", range(1000, 1004))
def test_the_panel_is_found_and_the_floor_is_not(seed):
    world = ObstacleWorld(seed)
    flight = world.start(0)
    box = find_obstacle(*flight.look_stereo())
    world.camera.place((-world.stereo / 2, 0, 0))
    corners = world.camera.project(rectangle(world.centre, world.size))
    assert overlap(box, cv2.boundingRect(corners.astype(np.float32))) >= 0.75
    assert find_obstacle(*flight.view(np.array([0, 0, 5.0]))) is None


def test_unusable_pairs_are_refused():
    with pytest.raises(SpikeletError, match="320x240 and the right one 300x240"):
        find_obstacle(BLANK[0], BLANK[1][:, :300])
    with pytest.raises(SpikeletError, match="8x8 is too small"):
        find_obstacle(BLANK[0][:8, :8], BLANK[1][:8, :8])
    with pytest.raises(SpikeletError, match="one camera"):
        WindowWorld(0).start(0).look_stereo()


class Slides:
    """A drone that shows these pairs in turn, and adds up how far it is sent forward."""

    def __init__(self, pairs):
        self.pairs, self.forward = list(pairs), 0

    def running(self):
        return bool(self.pairs)

    def look_stereo(self):
        return self.pairs.pop(0)

    def move(self, forward=0, right=0, up=0):
        self.forward += forward


def advance(pairs, **settings):
    drone = Slides(pairs)
    obstacle.run(Network(find("obstacle").table()), drone, **settings)
    return drone.forward


def test_only_a_way_seen_clear_again_and_again_is_flown():
    blocked, clear = pair((AHEAD, 15)), pair()
    assert advance([blocked, clear, clear, blocked, clear, BLANK, clear, clear]) == 0
    assert advance([blocked, clear, clear, clear, blocked]) == obstacle.LEG_M
    assert advance([clear] * 9, past_m=1.5) == 1.5


@pytest.mark.parametrize(
    "images",
    [
        noisy(*BLANK),
        pair((Box(0, 40, 130, 160), 60)),
        pair((AHEAD, 12), (Box(260, 60, 50, 120), 40)),
        pair((Box(100, 40, 160, 160), 140)),
    ],
    ids=["covered lens", "from the left border", "beside a nearer one", "too near to match"],
)
def test_these_are_no_clear_way(images):
    assert advance([images] * obstacle.CLEAR_LOOKS) == 0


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


def test_an_untrained_drone_gets_past_and_its_log_replays(tmp_path, cli):
    log = tmp_path / "flight.snnlog"
    flights = simulate("obstacle", seed=1000, episodes=2, log=log)["episodes"]
    assert all(flight["success"] and flight["steps"] <= 20 for flight in flights)
    assert cli("replay", log, "--json").json["identical"]


def test_fig_10_one_punishment_changes_the_action():
    *_, dopamine, chosen = decisions(find("obstacle").table(), 1000).T
    assert chosen[:4].tolist() == [1, 2, 2, 2]
    assert dopamine[0] < 0 < dopamine[1]
