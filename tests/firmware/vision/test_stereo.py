"""What a stereo pair shows of the way ahead, with sound eyes and with faulty ones."""

from functools import cache

import cv2
import numpy as np
import pytest
from skimage.data import stereo_motorcycle

from spikelet.worlds.drone.obstacle import HEIGHT, ObstacleWorld
from spikelet.worlds.drone.window import WindowWorld
from spikelet_firmware.tasks.obstacle import lane_for
from spikelet_firmware.vision.box import Box
from spikelet_firmware.vision.stereo import describe_way
from spikelet_firmware.vision.stereo.obstacles import survey
from spikelet_shared.errors import SpikeletError
from tests.pictures.gates import overlap
from tests.pictures.stereo_pairs import AHEAD, BLANK, noisy, pair


def find_obstacle(left, right):
    return describe_way(left, right)["box"]


@cache
def motorcycle():
    return [cv2.cvtColor(image, cv2.COLOR_RGB2BGR) for image in stereo_motorcycle()[:2]]


@cache
def empty_yard():
    return ObstacleWorld(1000).start(0).view(np.array([0, 0, 5.0]))


def shifted(image, right=0, down=0, turn_deg=0):
    height, width = image.shape[:2]
    warp = cv2.getRotationMatrix2D((width / 2, height / 2), turn_deg, 1)
    warp[:, 2] += right, down
    return cv2.warpAffine(image, warp, (width, height), borderMode=cv2.BORDER_REPLICATE)


FAULTS = {  # what each does to a pair, and the word for it
    "swapped": (lambda left, right: (right, left), "swapped"),
    "identical": (lambda left, _: (left, left), "identical"),
    "identical but for noise": (lambda left, _: noisy(left, left), "identical"),
    "lower": (lambda left, right: (left, shifted(right, down=2)), "vertically by 2 pixels"),
    "higher": (lambda left, right: (left, shifted(right, down=-9)), "vertically by 9 pixels"),
    "rolled": (lambda left, right: (left, shifted(right, turn_deg=2)), "vertically"),
    "aside": (lambda left, right: (left, shifted(right, right=16)), "horizontally"),
    "dim right": (lambda left, right: (left, right // 2), "exposure"),
    "dim left": (lambda left, right: (left // 2, right), "exposure"),
    "covered": (lambda left, right: (left, right // 255), "too little in common"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_faulty_eyes_are_named_and_never_clear(fault):
    spoil, word = FAULTS[fault]
    assert describe_way(*empty_yard()) == {"box": None, "way": "clear", "problem": None}
    seen = describe_way(*spoil(*empty_yard()))
    assert seen["way"] != "clear" and word in seen["problem"]


@pytest.mark.parametrize("fault", ["swapped", "lower", "higher", "rolled", "dim right", "dim left"])
def test_faulty_eyes_are_corrected_on_a_real_pair(fault):
    spoil, word = FAULTS[fault]
    seen = describe_way(*spoil(*motorcycle()))
    assert seen["way"] == "blocked" and word in seen["problem"]
    assert overlap(seen["box"], find_obstacle(*motorcycle())) >= 0.8


def test_a_board_that_leans_back_across_the_view_is_no_floor():
    rows = [(Box(70, y, 260, 4), 45 + y // 16) for y in range(16, 240, 4)]  # horizon at row -720
    seen = describe_way(*pair(*rows, wall=10))
    assert seen["way"] == "blocked" and overlap(seen["box"], (70, 16, 250, 224)) >= 0.8


@pytest.mark.parametrize("pitch_deg", [-10, 0, 10])
@pytest.mark.parametrize("shape", ["plain", "bar", "pole", "leaning"])
def test_each_shape_blocks_the_way(shape, pitch_deg):
    world = ObstacleWorld(1001, shape, pitch_deg)
    flight = world.start(0)
    seen = describe_way(*flight.look_stereo())
    assert seen["way"] == "blocked"
    x, y, width, height = seen["box"]
    middle_x, middle_y = world.camera.project(world.centre + (world.stereo, 0, 0))
    assert x <= middle_x <= x + width and y <= middle_y <= y + height
    assert describe_way(*flight.view(np.array([0, 0, 6.0])))["way"] == "clear"


def test_a_bar_with_no_end_in_view_blocks_the_way():
    left, right = (image.copy() for image in empty_yard())
    left[110:117], right[110:117] = (image[:7] for image in noisy(*BLANK))
    seen = describe_way(left, right)
    assert seen["way"] == "blocked" and overlap(seen["box"], (0, 110, 320, 7)) >= 0.5


def test_a_bar_before_a_plain_sky_blocks_the_way():
    sky = np.full((130, 320, 3), 200)
    sky[100:107] = 120
    left, right = (image.copy() for image in empty_yard())
    left[:130], right[:130] = noisy(sky, sky)
    seen = describe_way(left, right)
    assert seen["way"] == "blocked" and overlap(seen["box"], (0, 100, 320, 7)) >= 0.5


@pytest.mark.parametrize("noise", [15, 25, 40])
def test_noise_does_not_hide_a_bar(noise):
    flight = ObstacleWorld(2, "bar", noise=noise).start(0)
    assert describe_way(*flight.look_stereo())["way"] != "clear"


@pytest.mark.parametrize(("disparity", "clear"), [(2, True), (20, False)])
def test_a_plain_patch_is_clear_only_if_both_eyes_put_it_far_away(disparity, clear):
    left, right = (image.copy() for image in pair())
    patches = noisy(*np.full((2, 60, 80, 3), 140))  # of the wall's own shade
    left[90:150, 120:200], right[90:150, 120 - disparity : 200 - disparity] = patches
    assert (describe_way(left, right)["way"] == "clear") == clear


@pytest.mark.parametrize(
    ("settings", "way"),
    [
        ({}, "clear"),
        ({"drone_width_m": 1.0, "leg_m": 2.5}, "blocked"),
        ({"drone_width_m": 1.0}, "clear"),
        ({"leg_m": 2.5}, "clear"),
        ({"baseline_m": 0.1}, "blocked"),
    ],
)
def test_the_way_is_the_lane(settings, way):
    aside = Box(200, 80, 60, 80)  # 3 m ahead and 0.43 m to the right, with a baseline of 0.2 m
    assert describe_way(*pair((aside, 15)), lane_for(**settings))["way"] == way


@pytest.mark.parametrize("shape", ["plain", "bar", "pole"])
@pytest.mark.parametrize("distance_m", [0.3, 0.6, 1.2, 1.9])
def test_nothing_plain_in_the_lane_is_taken_to_be_beyond_it(shape, distance_m):
    world = ObstacleWorld(1002, shape)
    flight = world.start(0)
    place = world.centre - (0, shape == "pole", distance_m)
    assert describe_way(*flight.view(place), lane_for())["way"] != "clear"


def test_the_shading_of_a_lens_does_not_put_a_bar_far_away():
    left, right = (image.copy() for image in pair())
    left[114:126] = right[114:126] = 170
    shade = 1 - 0.3 * np.linspace(-1, 1, 320)[:, None] ** 2
    assert describe_way(*noisy(left * shade, right * shade), lane_for())["way"] == "blocked"


def test_sky_between_far_trees_is_no_obstacle():
    left, right = (image.copy() for image in pair(wall=3))
    left[:110, 100:220], right[:110, 97:217] = 255, 255
    left[:110, 150:158], right[:110, 142:150] = 40, 40  # a lamp post, 5.7 m away
    assert describe_way(left, right, lane_for())["way"] == "clear"


def test_the_box_takes_in_limbs_that_reach_sideways_and_back():
    limb = [(Box(x, 110, 20, 12), 28 - (x - 140) // 10) for x in range(220, 120, -20)]
    box = find_obstacle(*pair(*limb, (Box(100, 60, 40, 120), 28), (Box(100, 150, 40, 30), 36)))
    assert overlap(box, (100, 60, 140, 120)) >= 0.8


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
    seen = describe_way(*motorcycle())
    assert (seen["way"], seen["problem"]) == ("blocked", None)
    assert overlap(seen["box"], motorcycle_box(stereo_motorcycle()[2])) >= 0.9


@pytest.mark.parametrize("disparity", [7, 20, 50, 85])
def test_the_range_suits_the_image(disparity):
    assert overlap(find_obstacle(*pair((AHEAD, disparity))), AHEAD) >= 0.8


@pytest.mark.parametrize("behind", [10, 24])
def test_the_nearest_wins_over_the_largest(behind):
    small = Box(240, 100, 50, 50)
    assert overlap(find_obstacle(*pair((Box(40, 30, 140, 180), behind), (small, 30))), small) >= 0.8


def test_an_obstacle_in_the_strip_where_sgbm_is_blind_is_found():
    edge = Box(12, 60, 36, 120)  # the far corner's disparity makes the search 64 wide
    found = survey(*pair((edge, 10), (Box(240, 20, 60, 60), 50))).patches
    assert overlap(found[1].box, edge) >= 0.7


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
    corners = world.camera.project(world.corners())
    assert overlap(box, cv2.boundingRect(corners.astype(np.float32))) >= 0.75
    assert describe_way(*flight.view(np.array([0, 0, 5.0])))["way"] == "clear"


@pytest.mark.parametrize("height_m", [0.7, 1.0])
def test_a_smooth_floor_close_below_is_no_obstacle(height_m):
    images = ObstacleWorld(1).start(0).view(np.array([0, height_m - HEIGHT, 5]))
    assert describe_way(*images)["way"] == "clear"
    assert survey(*images).horizon == pytest.approx(0.5, abs=0.05)


def test_unusable_pairs_are_refused():
    with pytest.raises(SpikeletError, match="320x240 and the right one 300x240"):
        find_obstacle(BLANK[0], BLANK[1][:, :300])
    with pytest.raises(SpikeletError, match="8x8 is too small"):
        find_obstacle(BLANK[0][:8, :8], BLANK[1][:8, :8])
    with pytest.raises(SpikeletError, match="one camera"):
        WindowWorld(0).start(0).look_stereo()
