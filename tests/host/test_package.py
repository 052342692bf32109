from importlib import import_module
from importlib.metadata import version
from importlib.resources import files
from inspect import signature

import pytest

import spikelet
from spikelet_firmware.robots.drone.robot import Drone
from spikelet_firmware.robots.ev3.robot import Ev3


def test_every_public_name_is_there():
    assert all(getattr(spikelet, name) for name in spikelet.__all__)
    assert spikelet.__version__ == version("spikelet")


@pytest.mark.parametrize("part", ["", "_deploy", "_firmware", "_shared"])
def test_each_package_says_that_it_is_typed(part):
    assert (files(import_module("spikelet" + part)) / "py.typed").is_file()


@pytest.mark.parametrize(
    ("protocol", "robots"),
    [
        (spikelet.Ev3, (Ev3, spikelet.SimulatedEv3)),
        (spikelet.Drone, (Drone, spikelet.SimulatedDrone)),
    ],
)
def test_real_and_simulated_robots_follow_their_protocol(protocol, robots):
    methods = {name: method for name, method in vars(protocol).items() if name[0] != "_"}
    assert methods
    for name, method in methods.items():
        for robot in robots:
            assert [*signature(getattr(robot, name)).parameters] == [*signature(method).parameters]
