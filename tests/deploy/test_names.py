"""A project's name reaches the robot as data, whatever a shell would make of it."""

from pathlib import Path

import pytest

from spikelet_deploy import control
from spikelet_deploy.ssh import Remote

NAME = """-Zoé's "rover" $(touch ran) `touch ran`; 100% * \\n"""


def test_every_command_takes_an_awkward_name(robot, cli, monkeypatch):
    scripts, start = [], Remote._start

    def noted(remote, script, arguments):
        scripts.append(script)
        return start(remote, script, arguments)

    monkeypatch.setattr(Remote, "_start", noted)
    monkeypatch.setattr(control, "SETTLE_TENTHS", 1)
    assert cli("new", "ev3", f"./{NAME}").status == 0
    Path(NAME, "Zoé's notes.py").write_text("SPEED = 1\n")
    for cycles in (4, 5):
        robot.ok("deploy", "ev3", f"./{NAME}", "--option", f"robot.cycles={cycles}")
    robot.ok("rollback", f"--task={NAME}")
    robot.ok("start")
    robot.until(lambda: not robot.ok("status")["running"])
    assert robot.ok("status")["task"] == NAME
    assert "checksums: all match" in robot("doctor").out
    robot.ok("stop")
    robot.ok("pull")
    (log,) = Path("out", NAME).glob("*.snnlog")
    assert cli("replay", log, "--json").json["identical"]
    assert scripts and not [script for script in scripts if "Zo" in script]
    assert not list(robot.server.home.rglob("ran"))


@pytest.mark.parametrize("name", ["two\nlines", ".hidden"])
def test_a_name_that_could_not_be_listed_is_refused(robot, cli, name):
    assert cli("new", "ev3", name).status == 0
    outcome = robot("deploy", "ev3", name)
    assert outcome.status == 2 and "rename the folder" in outcome.err
    assert not (robot.server.home / "spikelet").exists()
