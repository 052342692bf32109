"""A Pi to deploy to: real sshd, venv and wheels. No test can reach this machine's own systemd."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

from spikelet.simulation import scenarios
from spikelet.worlds.autopilot import Autopilot
from spikelet_deploy import bundle, control, service
from spikelet_deploy.devices import DRONE
from spikelet_deploy.site import Site
from spikelet_firmware.runtime import Network
from spikelet_firmware.vision.gate import gate_finder

AWKWARD = 'Zoé\'s "50%h" $HOME \\n: drone'

# Does with a unit what systemd would, for those of its features that ours uses.
SYSTEMCTL = """
import os, re, shlex, subprocess, sys
if sys.argv[1:3] == ["--user", "start"]:
    values = {"h": os.environ["HOME"], "t": os.environ["XDG_RUNTIME_DIR"], "n": sys.argv[3]}
    text = open("{h}/.config/systemd/user/{n}".format(**values)).read()
    words = shlex.split(re.search("ExecStart=:(.*)", text)[1])
    words = [re.sub("%(.)", lambda m: values.get(m[1], m[1]), word) for word in words]
    sys.exit(subprocess.call(words, cwd=values["h"], env={**os.environ, "IN_UNIT": "yes"}))
"""


@pytest.fixture
def pi(make_robot, tmp_path):
    (tmp_path / "run").mkdir()
    python = Path(sys.base_prefix, "bin/python3")
    environment = {"XDG_RUNTIME_DIR": tmp_path / "run", "OPENBLAS_NUM_THREADS": 1}
    robot = make_robot(environment, python3=python)
    (robot.bin / "brickrun").unlink()
    return robot


def window_off_to_the_left(folder, frames):
    image = np.full((120, 160, 3), 90, np.uint8)
    cv2.rectangle(image, (10, 35), (60, 85), (0, 120, 255), 6)
    assert gate_finder().find(image)
    folder.mkdir()
    for number in range(frames):
        cv2.imwrite(str(folder / f"{number:04}.png"), np.roll(image, number % 5, axis=1))
    return folder


def setpoints(autopilot):
    kind = "SET_POSITION_TARGET_LOCAL_NED"
    return [(m.vx, m.vy, m.vz) for _, m in autopilot.received if m.get_type() == kind]


def test_deploy_fly_pull_replay_and_roll_back(pi, cli, tmp_path):
    frames = window_off_to_the_left(tmp_path / "frames", 300)
    folder = pi.server.home / "spikelet/window"
    assert cli("sim", "window", "--episodes", "1", "--save", "sim.snnw").status == 0
    net = Network(scenarios.find("window").table())
    net.load("sim.snnw")
    learned = bytes(net.machine.plastic[0].weights.view)

    with Autopilot() as autopilot:
        autopilot.parameters["GUID_TIMEOUT"] = 1
        deploy = ["deploy", "drone", "window", "--option", f"robot.link={autopilot.url}"]
        deploy += ["--option", f"robot.camera={frames}"]
        deploy += [f"--option=robot.{name}_s=60" for name in ("telemetry", "heartbeat", "task")]
        first = pi.ok(*deploy, "--load", "sim.snnw", "--option", "task.step_m=0.25")
        assert first["self_test"]["engine"] == "native"
        checks = pi("doctor", "--json").json["checks"]
        assert sum("MB" in check["what"] for check in checks) == 1
        assert any(check["ok"] and "camera" in check["what"] for check in checks), checks

        pi.ok("start", "--dry-run")
        pi.ok("stop")
        assert not setpoints(autopilot)

        autopilot.mode = "LOITER"
        assert pi.ok("start")["state"] == "waiting"
        assert not setpoints(autopilot)
        autopilot.mode = "GUIDED"
        pi.until(lambda: any(any(velocity) for velocity in setpoints(autopilot)))
        pi.ok("stop")
        pi.until(lambda: not any(setpoints(autopilot)[-1]))

    dry, flight = pi.ok("pull")["logs"]
    assert learned in Path(dry).read_bytes()
    assert b'"step_m"' in Path(flight).read_bytes()
    replay = cli("replay", flight, "--json").json
    assert replay["identical"]
    assert replay["ticks"] > 0
    assert not replay["truncated"]

    (venv,) = (folder.parent / ".venvs").iterdir()
    assert "include-system-site-packages = true" in (venv / "pyvenv.cfg").read_text()
    (venv / "mark").touch()
    (venv.parent / "unused").mkdir()
    assert pi.ok(*deploy)["release"] != first["release"]
    assert list(venv.parent.iterdir()) == [venv]
    assert (venv / "mark").exists()
    assert pi.ok("rollback")["release"] == first["release"]


@pytest.mark.parametrize("systemd", ["there", "absent", "without lingering"])
def test_flags_hold_for_one_run(pi, systemd, tmp_path):
    folder = pi.server.home / "spikelet" / AWKWARD
    name, text = service.unit(AWKWARD)
    launch = b'#!/bin/sh\nshift; echo "$IN_UNIT:$*"\n'
    bundle.write({"launch": launch, f"systemd/{name}": text.encode()}, folder / "current")
    (folder / "data").mkdir()
    (folder / "start").write_text(DRONE.launcher)
    (folder / "start").chmod(0o755)
    if systemd != "absent":
        pi.add_tool("systemctl", f"#!{sys.executable}\n{SYSTEMCTL}")
        pi.add_tool("loginctl", f"#!/bin/sh\nexit {int(systemd != 'there')}\n")
    in_unit = "yes" if systemd == "there" else ""
    with pi.remote() as remote:
        site = Site(remote, AWKWARD, DRONE)
        for flags in (["--take-off"], [], ["--dry-run"]):
            assert control.start(site, flags) == "finished"
            said = (folder / "data/output.txt").read_text().split()
            assert said == [f"{in_unit}:run", *flags]
        if in_unit:
            assert site.run('"$1" --user start "$2"', str(pi.bin / "systemctl"), name, check=False)[
                0
            ]
            assert (folder / "data/output.txt").read_text().count(":run") == 1


@pytest.mark.parametrize("task", ["window", AWKWARD])
def test_systemd_accepts_the_unit(task, tmp_path):
    name, text = service.unit(task)
    (tmp_path / name).write_text(text)
    assert not [line for line in text.splitlines() if line.startswith(("Restart", "[Install]"))]
    result = subprocess.run(
        [shutil.which("systemd-analyze"), "--user", "--man=no", "verify", tmp_path / name],
        env={"HOME": str(tmp_path), "XDG_RUNTIME_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    assert name not in result.stderr


@pytest.mark.parametrize(
    ("facts", "cure"),
    [
        (["aarch64", 11, "2.36", []], "sudo apt install python3-venv`"),
        (["armv7l", 11, "2.36", ["ensurepip"]], "sudo apt install python3-numpy python3-opencv"),
        (["aarch64", 9, "2.31", ["ensurepip"]], "Bookworm or later"),
        (None, "no python3"),
    ],
)
def test_what_the_pi_lacks_is_named(pi, facts, cure):
    pi.add_tool("python3", f"#!/bin/sh\necho '{json.dumps(facts)}'\n")
    outcome = pi("deploy", "drone", "window")
    assert outcome.status == 1
    assert cure in outcome.err
    assert cure in pi("doctor").out
    assert not (pi.server.home / "spikelet").exists()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("deploy drone window", "no default host"),
        ("start --take-off", "no default host"),
        ("start --take-off --dry-run", "not both"),
        ("bundle drone window -o b --python 3.9", "3.11 or a later"),
        ("bundle drone window -o b --option robot.buad=1", "buad"),
        ("bundle ev3 colour-match -o b --arch aarch64", "for a drone"),
    ],
)
def test_bad_input(cli, command, message):
    outcome = cli(*command.split())
    assert outcome.status == 2
    assert message in outcome.err


def test_a_bundle_is_for_a_pi_and_can_be_written_again(cli):
    for _ in range(2):
        files = cli("bundle", "drone", "window", "-o", "bundle", "--json").json["files"]
    assert any("cp311" in name and "aarch64" in name for name in files)
    assert "systemd/spikelet-window.service" in files
    subprocess.run(["sha256sum", "-c", "SHA256SUMS", "WHEELSUMS"], cwd="bundle", check=True)
