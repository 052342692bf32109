import math
import re
from pathlib import Path

import cv2
import numpy as np
import pytest

from spikelet import RoverWorld, SpikeletError, simulate
from spikelet.worlds.ev3 import tracks
from tests import floors

IDEAL = {"lag_ms": 0, "slip": 0, "noise": 0, "delay_ms": 0}
FULL_CM_S = 1050 / 360 * math.pi * 5.6
MANUAL = Path(__file__).parents[3] / "docs/your-robot.md"


def driven(left, right, cycles, floor="blank", start=(0, 50, 0), **settings):
    world = RoverWorld(0, floor, start=start, **IDEAL | settings)
    robot = world.start(0)
    robot.gyro_angle()
    robot.drive(left, right)
    for _ in range(cycles):
        robot.next_cycle()
    return world, robot


def test_it_drives_as_far_as_its_wheels_roll():
    world, robot = driven(100, 100, 25)
    assert (world.x, world.y) == pytest.approx((FULL_CM_S, 50))
    assert (robot.motor_angle("left"), robot.motor_speed("C")) == (1050, 1050)
    assert robot.distance() == pytest.approx(125 - 8 - FULL_CM_S, abs=0.06)


def test_lag_slip_and_delay_each_take_their_part():
    assert driven(100, 100, 25, lag_ms=80)[0].x == pytest.approx(FULL_CM_S * 0.92, abs=0.01)
    assert 0.75 < driven(100, 100, 25, slip=0.1)[0].x / FULL_CM_S < 0.95
    late = driven(100, 100, 25, delay_ms=100)[1].distance() - driven(100, 100, 25)[1].distance()
    assert late == pytest.approx(FULL_CM_S / 10, abs=0.11)
    robot = driven(0, 0, 1, noise=2)[1]
    assert np.std([robot.reflection() for _ in range(500)]) == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize(("swap_wheels_s", "way"), [(None, 1), (0, -1)])
def test_the_gyro_counts_clockwise(swap_wheels_s, way):
    _, robot = driven(20, -20, 25, swap_wheels_s=swap_wheels_s)
    assert robot.gyro_angle() == robot.gyro_rate() == way * 98


def test_a_wheel_stands_while_its_gears_take_up_their_play():
    world, robot = driven(10, 10, 25, backlash_deg=10)
    robot.drive(-10, -10)
    for degrees in 105, 105, 102.4:  # the motor turns back by 4.2 in each cycle
        robot.next_cycle()
        assert world.x == pytest.approx(degrees / 1050 * FULL_CM_S)


def test_a_drifting_gyro_can_be_zeroed():
    _, robot = driven(0, 0, 50, gyro_drift=4)
    assert (robot.gyro_angle(), robot.gyro_rate()) == (8, 4)
    robot.zero_gyro()
    robot.drive(20, -20)
    for _ in range(25):
        robot.next_cycle()
    assert (robot.gyro_angle(), robot.gyro_rate()) == pytest.approx((98, 98))


def test_a_range_is_drawn_afresh_in_each_episode(follower):
    world = RoverWorld(0, "blank", **IDEAL | {"brightness": [0.5, 1]})
    seen = [(world.start(i).reflection(), world.outcome()["brightness"]) for i in range(8)]
    assert len(set(seen)) == 8
    assert all(0.5 <= drawn <= 1 and light == round(75 * drawn) for light, drawn in seen)
    options = {"world.lag_ms": "[40, 120]", "world.seconds": "[1, 2]"}
    first, second = simulate(follower, episodes=2, options=options)["episodes"]
    assert first["lag_ms"] != second["lag_ms"]
    assert first["steps"] == math.ceil(25 * first["seconds"])


def test_a_wall_stops_it_and_presses_the_bumper():
    world, robot = driven(100, 100, 50, walls=[[40, 0, 40, 100]])
    assert world.x == pytest.approx(32)
    assert (robot.touch(), robot.distance(), world.outcome()["bumps"]) == (True, 3, 1)
    world, robot = driven(-100, -100, 50)
    assert (round(world.x), robot.touch(), world.outcome()["success"]) == (-17, False, False)


def test_it_names_patches_and_finds_the_beacon():
    places = {"red": (13, 80), "green": (73, 80), "blue": (13, 20), "yellow": (73, 20)}
    for name, place in {**places, "white": (43, 50)}.items():
        assert driven(0, 0, 1, "patches", (*place, 0), noise=1)[1].colour() == name
    assert driven(0, 0, 1, beacon=(30, 10))[1].beacon() == (15, 50)
    assert driven(0, 0, 1, beacon=(-20, 50))[1].beacon() is None
    assert driven(0, 0, 26, presses=[[1, "up"]])[1].buttons() == ("up",)


def test_two_colour_sensors_stand_either_side():
    _, robot = driven(0, 0, 1, "patches", (13, 35, 0), colour_sensors={"1": 3, "4": -3})
    assert (robot.colour(1), robot.colour(4)) == ("white", "blue")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"floor": "ovall"}, 'did you mean "oval"'),
        ({"width_cm": 0}, "world.width_cm: must be from 10"),
        ({"walls": [[1, 2, 3]]}, "world.walls: must be a list of"),
        ({"start": [1, "2", 3]}, "world.start: must be"),
        ({"start": [900, 0, 0]}, "outside the room"),
        ({"beacon": [9999, 9999]}, "world.beacon: outside the room; x is from -25 to 165"),
        ({"walls": [[900, 0, 900, 50]]}, "world.walls: outside the room"),
        ({"colour_sensors": {"1": 9999}}, "up to 30 centimetres"),
        ({"lag_ms": [120, 40]}, r"world.lag_ms: must be a number from 0, or \[low, high\]"),
        ({"slip": [0, 0.9]}, "world.slip"),
        ({"goal": "lap"}, "world.goal: must be one of line, no bump"),
        ({"start": [-20, 0, 0]}, "in a wall"),
        ({"colour_sensors": {"7": 0}}, 'no port "7"'),
        ({"presses": [[1, "back"]]}, "world.presses"),
        ({"seconds": math.inf}, "world.seconds"),
    ],
)
def test_a_wrong_setting_is_named(settings, message):
    with pytest.raises(SpikeletError, match=message):
        RoverWorld(0, **settings)


@pytest.fixture
def follower(cli):
    """The manual's line follower, in a new project."""
    task = re.search(r"```python\n(# follower/task.py\n.*?)```", MANUAL.read_text(), re.DOTALL)[1]
    assert task.count("\n") < 30
    cli("new", "ev3", "follower")
    Path("follower/task.py").write_text(task)
    return "follower"


@pytest.mark.parametrize("track", tracks.TRACKS)
def test_the_manuals_follower_laps_each_track(follower, track):
    options = {"world.floor": track, "world.seconds": 60}
    (run,) = simulate(follower, episodes=1, options=options)["episodes"]
    assert (run["success"], run["lost"]) == (True, 0)


def test_a_picture_in_the_project_is_a_floor_whose_laps_are_timed(follower):
    picture = np.full((400, 400, 3), 230, np.uint8)
    cv2.circle(picture, (200, 200), 150, (20, 20, 20), 10)
    cv2.imwrite("follower/ring.jpg", picture)
    options = {"world.floor": "ring.jpg", "world.width_cm": 80, "world.start": [33, 71, 0]}
    (run,) = simulate(follower, episodes=1, options=options)["episodes"]
    cm_s = 100 * run["driven_m"] / 40
    assert run["laps"] >= 2
    axle_cm = math.tau * math.sqrt(31**2 - 7**2)  # the sensor runs on the outer edge
    assert axle_cm < run["lap_s"] * cm_s < 1.04 * axle_cm  # weaving adds a little


def test_a_photograph_of_a_floor_keeps_the_log_small(follower):
    grain = np.random.default_rng(0).normal(200, 12, (900, 1200, 3)).clip(0, 255)
    cv2.imwrite("photo.jpg", grain.astype(np.uint8))
    options = {"world.floor": "photo.jpg", "world.seconds": 1}
    result = simulate(follower, episodes=3, options=options, log="run.snnlog")
    assert "laps" not in result["episodes"][0]
    assert 10_000 < Path("run.snnlog").stat().st_size < 400_000


def test_leaving_the_line_or_spinning_on_it_is_no_lap():
    for left, right in (50, 50), (50, -50):
        outcome = driven(left, right, 500, "oval", None)[0].outcome()
        assert (outcome["laps"], outcome["lost"] > 0) == (0, True)


def traced(name, path, tmp_path):
    """The outcome for a sensor that goes along this path on a floor of tests/floors.py."""
    world = RoverWorld(0, floors.save(name, tmp_path), floors.WIDTH_CM)
    world.start(0)
    for step, (x, y) in enumerate(path):
        world._laps.add(x, y, step, step * floors.STEP_CM)
    return world.outcome()


@pytest.mark.parametrize("name", floors.NAMES)
def test_a_perfect_follower_laps_each_kind_of_floor(name, tmp_path):
    path = floors.path(name)
    outcome = traced(name, [*path, *path, *path[:20]], tmp_path)
    assert (outcome["laps"], outcome["lost"], outcome["line"]) == (2, 0, "closed")
    assert outcome["lap_s"] == pytest.approx(len(path), abs=2)


def test_one_loop_of_a_figure_of_eight_is_no_lap(tmp_path):
    path = floors.path("eight")
    for loop in np.array_split(path, 2):
        outcome = traced("eight", [*loop] * 3, tmp_path)
        assert (outcome["laps"], outcome["lost"]) == (0, 0)


def test_a_wide_gap_leaves_an_open_line_which_is_to_be_followed_whole(tmp_path):
    path = floors.path("broken")
    for part, success in (path[10:-10], True), (path[10:200], False):
        outcome = traced("broken", part, tmp_path)
        assert (outcome["line"], outcome["success_is"]) == ("open", "the whole line")
        assert outcome["success"] == success


def test_a_floor_without_a_line_is_named_and_is_no_success_for_a_follower():
    options = {"world.floor": "patches", "world.seconds": 1}
    (run,) = simulate("line-follow", episodes=1, options=options)["episodes"]
    assert (run["success"], run["success_is"], run["line"]) == (False, "a lap", "none found")
    assert driven(0, 0, 1)[0].outcome()["success_is"] == "no bump"
