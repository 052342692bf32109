from importlib import import_module
from importlib.resources import files
from inspect import signature
from pathlib import Path

import pytest
from hatchling.metadata.core import ProjectMetadata
from hatchling.plugin.manager import PluginManager

import spikelet
from spikelet.report.record import gather
from spikelet_firmware.robots.drone.robot import Drone
from spikelet_firmware.robots.ev3.robot import Ev3


def test_every_public_name_is_there():
    assert all(getattr(spikelet, name) for name in spikelet.__all__)


def test_the_package_the_command_and_a_log_name_one_version(cli, tmp_path):
    version = ProjectMetadata(str(Path(__file__).parents[2]), PluginManager()).version
    assert spikelet.__version__ == version != "0.1.0"  # which two releases shared
    assert cli("--version").out.split()[-1] == version
    spikelet.Network("cpg").record(tmp_path / "run.snnlog", {"by": "me"}).close()
    assert gather(tmp_path / "run.snnlog")["about"] == {"by": "me", "version": version}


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
