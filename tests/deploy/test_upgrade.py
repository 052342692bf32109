"""A robot and projects that the last release left behind."""

import json
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from spikelet import Network
from spikelet_deploy import control, wheels
from tests.released import RELEASED


def weights(folder):
    net = Network(folder / "current/network.snn")
    start = bytes(net.machine.plastic[0].weights.view)
    net.load(folder / "data/learned.snnw")
    learned = bytes(net.machine.plastic[0].weights.view)
    assert learned != start
    return learned


def test_a_deploy_over_the_last_release_keeps_its_learning_and_can_roll_back(robot, monkeypatch):
    monkeypatch.setattr(control, "SETTLE_TENTHS", 1)
    with tarfile.open(RELEASED / "robot.tar.gz") as archive:
        archive.extractall(robot.server.home, filter="tar")
    old = robot.ok("status")["release"]

    def runs_with_its_learning():
        learned = weights(robot.folder)
        assert robot.ok("start")["state"] == "running"
        assert robot.ok("status")["running"]
        assert robot.ok("stop")["state"] == "stopped"
        return learned in max(robot.folder.glob("data/logs/*")).read_bytes()  # as its first state

    before = weights(robot.folder)
    assert robot.deploy()["release"] != old
    assert weights(robot.folder) == before
    assert runs_with_its_learning()
    assert robot.ok("rollback")["release"] == old
    assert runs_with_its_learning()


@pytest.mark.parametrize("kind", ["ev3", "drone"])
def test_a_project_of_the_last_release_simulates_and_bundles(kind, cli, monkeypatch):
    monkeypatch.setattr(wheels, "fetch", lambda *_: {})  # they are the same for any project
    shutil.copytree(RELEASED / kind, "old")
    assert cli("sim", "old", "--episodes", 1, "--log", "old.snnlog").status == 0
    assert cli("replay", "old.snnlog", "--json").json["identical"]
    assert cli("bundle", kind, "old", "-o", "bundle").status == 0
    assert Path("bundle/task.py").read_bytes() == (RELEASED / kind / "task.py").read_bytes()

    # The bundle's own copies of our packages come first on its path.
    launch = ["bundle/launch", "data", "self-test"]
    environment = {**os.environ, "SPIKELET_PYTHON": sys.executable}
    done = subprocess.run(launch, env=environment, capture_output=True, text=True)
    assert json.loads(done.stdout)["ok"], done.stderr


def test_a_project_of_the_last_release_runs_on_the_brick(robot, cli):
    shutil.copytree(RELEASED / "ev3", "old")
    with Path("old/task.py").open("a") as task:  # the names that are public on a robot
        task.write("from spikelet_firmware.circuits.amplifier import Amplifier\n")
        task.write("from spikelet_firmware.runtime import Network\n")
    robot.ok("deploy", "ev3", "old", "--option", "robot.cycles=5", "--start")
    robot.until(lambda: not robot.ok("status")["running"])
    report = robot.ok("status")["report"]
    assert report["state"] == "finished" and report["ticks"] > 0
