import pytest

from spikelet import SimulatedEv3, SpikeletError
from spikelet_firmware.robots.ev3.robot import Ev3


def test_it_has_each_method_that_the_brick_offers_a_task():
    missing = {name for name in vars(Ev3) if not name.startswith("_")} - set(vars(SimulatedEv3))
    assert missing == {"prepare", "status", "watched", "close"}  # the program's, not the task's


def test_speeds_are_limited_as_on_the_brick():
    brick = SimulatedEv3(dict)
    brick.drive(float("nan"), 250)
    assert brick.wheels == (0, 100)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda robot: robot.motor("E", 50), 'no port "E"'),
        (lambda robot: robot.drive("fast", 0), "must be a number"),
        (lambda robot: robot.move("A", 90, 0), "would never end"),
        (lambda robot: robot.reflection(5), 'no port "5"'),
        (lambda robot: robot.beacon(0), "no infrared channel"),
        (lambda robot: robot.beep(5), "beep: hz"),
        (lambda robot: robot.leds("blue"), "cannot show"),
        (lambda robot: (robot.touch(1), robot.reflection(1)), "holds the touch sensor"),
        (lambda robot: (robot.reflection(1), robot.reflection(2)), "the world has one"),
        (lambda robot: robot.distance(), 'no "distance" reading'),
    ],
)
def test_it_refuses_what_the_brick_refuses(call, message):
    robot = SimulatedEv3(lambda: {"touch": False, "reflection": 40})
    robot.next_cycle()
    with pytest.raises(SpikeletError, match=message):
        call(robot)


def test_readings_by_port_and_channel():
    angles = iter([30, 75])
    readings = {
        ("reflection", 4): 60,
        ("reflection", 2): 10,
        "gyro_angle": lambda: next(angles),
        "remote": {2: {"blue_up", "red_up"}},
        "beacon": (-3, 40),
    }
    robot = SimulatedEv3(lambda: readings)
    robot.next_cycle()
    assert [robot.reflection(), robot.reflection(2), robot.reflection(4)] == [10, 10, 60]
    assert [robot.gyro_angle(), robot.gyro_angle()] == [0, 45]
    assert [robot.remote(), robot.remote(2)] == [(), ("red_up", "blue_up")]
    assert [robot.beacon(), robot.beacon(2), robot.buttons()] == [(-3, 40), None, ()]


def test_a_move_ends_at_its_angle_and_holds():
    robot = SimulatedEv3(dict)
    robot.move("A", -180, 50)
    seen = []
    while robot.moving("A"):
        robot.next_cycle()
        seen.append(robot.motor_speed("a"))
    assert len(seen) == 11  # 343 ms at 525 degrees a second, and the lag of 80 ms
    assert min(seen) == pytest.approx(-525, abs=5)
    robot.next_cycle()
    assert (robot.motor_angle("outA"), robot.motors) == (-180, {"A": 0})


def test_a_move_counts_from_the_goal_of_one_under_way():
    robot = SimulatedEv3(dict)
    robot.move("left", 360)
    robot.next_cycle()
    robot.move("B", -90)
    while robot.moving("left"):
        robot.next_cycle()
    assert (robot.motor_angle("B"), robot.wheels) == (270, (0, 0))


def test_a_blocked_motor_stalls_and_its_move_gives_up():
    blocked = ["A", "left"]
    robot = SimulatedEv3(lambda: {"blocked": blocked})
    robot.next_cycle()
    robot.move("A", 90)
    robot.drive(50, 50)
    stalled = []
    while robot.moving("A"):
        robot.next_cycle()
        stalled.append(robot.stalled("A"))
    assert stalled == [False] * 2 + [True] * 13  # after 0.1 s, and for 0.5 s
    assert (robot.motor_angle("A"), robot.motors) == (0, {"A": 0})
    assert (robot.stalled("B"), robot.stalled("right")) == (True, False)
    blocked.clear()
    robot.next_cycle()
    assert (robot.stalled("A"), robot.stalled("B")) == (True, False)
    robot.move("A", -90)
    assert not robot.stalled("A")


def test_a_beacon_dead_ahead_and_out_of_reach_is_not_seen():
    robot = SimulatedEv3(lambda: {"beacon": {1: (0, 200), 2: (0, 198)}})
    robot.next_cycle()
    assert (robot.beacon(), robot.beacon(2)) == (None, (0, 198))


def test_an_old_worlds_subclass_keeps_its_own_names():
    class Cart(SimulatedEv3):
        def __init__(self):
            self.moving, self.move, self.angle, self.cycle_ms = True, 3, 7, "mine"
            super().__init__(lambda: {"light": self.wheels[0]})

        def touch(self):
            return True

    cart = Cart()
    cart.drive(10, 20)
    cart.motor("a", 30)
    assert cart.next_cycle()
    assert (cart.light(), cart.touch(), cart.wheels, cart.motors) == (10, True, (10, 20), {"a": 30})
    assert (cart.moving, cart.move, cart.angle, cart.cycle_ms) == (True, 3, 7, "mine")
