"""A robot and projects that earlier releases left behind."""

import json
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from spikelet import Network, __version__
from spikelet_deploy import control, wheels
from tests.released import RELEASED, SECOND


def weights(folder):
    """As the running release's log would hold them."""
    if (folder / "current/earlier.snn").exists():
        net = Network(folder / "current/earlier.snn")
    else:
        net = Network(folder / "current/network.snn")
    span = (net.machine.learner or net.machine.plastic[0]).weights
    start = bytes(span.view)
    net.load(folder / "data/learned.snnw")
    assert bytes(span.view) != start
    return bytes(span.view)


@pytest.mark.parametrize(("release", "task"), [(RELEASED, "colour-match"), (SECOND, "line-follow")])
def test_a_deploy_over_a_release_keeps_its_learning_and_can_roll_back(
    release, task, robot, monkeypatch
):
    robot.folder = robot.folder.with_name(task)
    monkeypatch.setattr(control, "SETTLE_TENTHS", 1)
    with tarfile.open(release / "robot.tar.gz") as archive:
        archive.extractall(robot.server.home, filter="tar")
    old = robot.ok("status")["release"]

    def runs_with_its_learning():
        learned = weights(robot.folder)
        assert robot.ok("start")["state"] == "running"
        assert robot.ok("status")["running"]
        assert robot.ok("stop")["state"] == "stopped"
        return learned in max(robot.folder.glob("data/logs/*")).read_bytes()  # as its first state

    stored = robot.folder / "data/learned.snnw"
    before = stored.read_bytes()
    assert robot.ok("status")["version"] == "0.1.0"
    assert robot.ok("deploy", "ev3", task)["release"] != old
    assert robot.ok("status")["version"] == __version__
    assert stored.read_bytes() == before
    assert runs_with_its_learning()
    assert robot.ok("rollback")["release"] == old
    if task == "colour-match":
        assert runs_with_its_learning()
    else:  # it cannot read what an agent has learned since, and takes back its own
        robot.ok("start")
        robot.ok("stop")
        assert "took back" in (robot.folder / "data/status.json").read_text()


PROJECTS = [RELEASED / "ev3", RELEASED / "drone"]
PROJECTS += [SECOND / name for name in ("ev3", "ev3-agent", "drone", "drone-agent")]


def named(path):
    return str(path.relative_to(RELEASED))


@pytest.mark.parametrize("project", PROJECTS, ids=named)
def test_a_project_of_a_release_simulates_and_bundles(project, cli, monkeypatch):
    kind, learned = project.name.partition("-")[0], SECOND / f"learned/{project.name}.snnw"
    load = ["--load", learned] if learned.exists() else []
    monkeypatch.setattr(wheels, "fetch", lambda *_: {})  # they are the same for any project
    shutil.copytree(project, "old")
    assert cli("sim", "old", "--episodes", 1, "--log", "old.snnlog", *load).status == 0
    assert cli("replay", "old.snnlog", "--json").json["identical"]
    assert cli("bundle", kind, "old", "-o", "bundle").status == 0
    assert Path("bundle/task.py").read_bytes() == (project / "task.py").read_bytes()

    # The bundle's own copies of our packages come first on its path.
    launch = ["bundle/launch", "data", "self-test"]
    environment = {**os.environ, "SPIKELET_PYTHON": sys.executable}
    done = subprocess.run(launch, env=environment, capture_output=True, text=True)
    assert json.loads(done.stdout)["ok"], done.stderr


@pytest.mark.parametrize("project", [p for p in PROJECTS if "ev3" in p.name], ids=named)
def test_a_project_of_a_release_runs_on_the_brick(project, robot, cli):
    shutil.copytree(project, "old")
    with Path("old/task.py").open("a") as task:  # the names that are public on a robot
        task.write("from spikelet_firmware.circuits.amplifier import Amplifier\n")
        task.write("from spikelet_firmware.runtime import Network\n")
    robot.ok("deploy", "ev3", "old", "--option", "robot.cycles=5", "--start")
    robot.until(lambda: not robot.ok("status")["running"])
    report = robot.ok("status")["report"]
    assert report["state"] == "finished" and report["ticks"] > 0
