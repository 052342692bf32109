import math

import pytest

from spikelet import RoverWorld
from spikelet.simulation.projects import TEMPLATES
from spikelet_deploy import uses
from spikelet_firmware.tasks.line import Line
from tests import floors


def found(world, misread=lambda step, reading: reading):
    robot = world.start(0)
    read = robot.reflection
    robot.reflection = lambda: misread(world._steps, read())
    line = Line(robot, 40)
    assert line.find()
    return line, robot


@pytest.mark.parametrize("start", [None, (55, 35, 0), (-10, -10, 200)])
@pytest.mark.parametrize("noise", [1, 3])
def test_it_measures_the_line_and_the_floor_from_anywhere(start, noise):
    world = RoverWorld(0, "oval", start=start, noise=noise)
    line, _ = found(world)
    assert abs(line.see(75)) < 10 and abs(line.see(5) - 100) < 20
    assert world._laps._began


@pytest.mark.parametrize(
    ("name", "floor", "tape"), [("white-line", 5, 75), ("grey", 46, 5), ("square", 75, 5)]
)
@pytest.mark.parametrize("seed", range(3))
def test_a_line_may_be_light_or_dark_and_is_left_by_one_edge(name, floor, tape, seed, tmp_path):
    line, robot = found(RoverWorld(seed, floors.save(name, tmp_path), floors.WIDTH_CM))
    assert abs(line.see(floor)) < 10 and abs(line.see(tape) - 100) < 20
    robot.drive(-10, 10)
    assert max(robot.next_cycle() and line.see(robot.reflection()) for _ in range(12)) > 80


@pytest.mark.parametrize("stray", [0, 90, 100])
def test_no_single_stray_reading_misleads_it(stray):
    for at in range(2, 50, 4):
        line, _ = found(RoverWorld(0, "oval"), lambda n, seen, at=at: stray if n == at else seen)
        assert abs(line.see(75)) < 10 and abs(line.see(5) - 100) < 20


def test_it_adapts_to_shade_and_back_but_not_to_the_edge():
    line, _ = found(RoverWorld(0, "oval"))
    for reading in [25, 35, 45, 55, 45, 35] * 40:
        line.see(reading)
    assert abs(line.see(75)) < 10
    assert [line.see(46) for _ in range(30)][-1] < 10
    assert [line.see(75) for _ in range(30)][-1] > -10


def test_a_line_that_is_left_is_lost_and_found_again_where_it_was():
    world = RoverWorld(0, "oval")
    line, robot = found(world)
    x, y = world.x, world.y
    while not line.lost:
        line.drive(50, 20)
        robot.next_cycle()
        line.see(robot.reflection())
    assert line.away >= 100 and not world._laps._began
    assert line.find() and not line.lost
    assert (world.x, world.y) == pytest.approx((x, y), abs=3)


def test_after_several_losses_at_once_it_starts_from_further_on():
    world = RoverWorld(0, "oval")
    line, robot = found(world)
    places = []
    for _ in range(4):
        while not line.lost:
            line.drive(50, 0)
            robot.next_cycle()
            line.see(robot.reflection())
        assert line.find()
        places.append((world.x, world.y))
    assert math.dist(places[0], places[1]) < 2 < 5 < math.dist(places[0], places[3])


def test_a_patch_is_no_line():
    line, _ = found(RoverWorld(0, "oval"))
    for _ in range(100):
        line.see(5)
    assert line.lost


def test_without_a_line_it_searches_until_the_run_ends():
    assert not Line(RoverWorld(0, "blank", seconds=60, noise=3).start(0), 40).find()


def test_the_brick_sets_up_the_wheels_for_a_task_that_drives_through_it():
    assert ("drive", None) in uses.calls([TEMPLATES / "agent/ev3/task.py"], {})
