import math
import re
from pathlib import Path

import cv2
import numpy as np
import pytest

from spikelet import RoverWorld, SpikeletError, simulate
from spikelet.worlds.ev3 import tracks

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
