from spikelet import SimulatedEv3
from spikelet_firmware.robots.ev3.robot import Ev3


def test_it_has_each_method_that_the_brick_offers_a_task():
    missing = {name for name in vars(Ev3) if not name.startswith("_")} - set(vars(SimulatedEv3))
    assert missing == {"status", "close"}  # the program's, not the task's


def test_speeds_are_limited_as_on_the_brick():
    brick = SimulatedEv3(dict)
    brick.drive(float("nan"), 250)
    assert brick.wheels == (0, 100)
