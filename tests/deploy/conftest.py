"""A brick to deploy to: a real sshd whose PATH holds only what a brick is known to have."""

import os
import shlex
import shutil
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from spikelet_deploy import control
from spikelet_deploy.ssh import Remote
from tests.brick import FakeBrick
from tests.sshd import Server

TOOLS = """sh tar basename cat chmod cp date dirname env head ln ls mkdir mv readlink rm sha256sum
sleep stat sync tail touch tr wc"""

# As the real one does, it makes the green LEDs blink, sends standard output to the screen, passes
# on SIGHUP to a program that starts with no signal ignored, and resets the motors afterwards.
BRICKRUN = """#!/bin/sh
[ "$1" = -- ] && shift
echo "$1" >> "$HOME/brickrun.log"
exec PYTHON -IS -c '
import glob, os, signal, subprocess, sys
def put(pattern, text):
    for path in glob.glob(glob.escape(os.environ["FAKE_SYS"]) + "/sys/class/" + pattern):
        with open(path, "r+") as file:
            file.write(text + "\\n")
signal.signal(signal.SIGHUP, lambda *_: program.send_signal(signal.SIGHUP))
put("leds/*:green:*/trigger", "heartbeat")
with open(os.environ["HOME"] + "/brickrun.pid", "w") as file:
    file.write(str(os.getpid()))
program = subprocess.Popen(sys.argv[1:], stdout=open(os.environ["HOME"] + "/screen.txt", "w"))
status = program.wait()
put("tacho-motor/*/command", "reset")
put("leds/*:green:*/trigger", "default-on")
sys.exit(0 if status == -signal.SIGKILL else 1 if status < 0 else status)
' "$@"
""".replace("PYTHON", shlex.quote(sys.executable))


class Robot:
    def __init__(self, folder, cli, interpreters, environment, event):
        self.cli = cli
        self.brick = FakeBrick(folder / "brick", event=event)
        self.bin = folder / "bin"
        self.bin.mkdir()
        for tool in TOOLS.split():
            (self.bin / tool).symlink_to(shutil.which(tool))
        self.add_tool("brickrun", BRICKRUN)
        for name, path in interpreters.items():
            search = shlex.quote(os.environ["PATH"])
            self.add_tool(name, f'#!/bin/sh\nPATH={search} exec {shlex.quote(str(path))} "$@"\n')
        environment = {**self.brick.environment(), "PATH": str(self.bin), **environment}
        self.server = Server(folder / "Zoé's robot", environment)
        self.folder = self.server.home / "spikelet" / "colour-match"

    def __call__(self, *arguments):
        return self.cli(*arguments, self.server.destination, *self.server.arguments)

    def add_tool(self, name, text):
        (self.bin / name).unlink(missing_ok=True)
        (self.bin / name).write_text(text)
        (self.bin / name).chmod(0o755)

    def ok(self, *arguments):
        outcome = self(*arguments, "--json")
        assert outcome.status == 0, outcome.err + outcome.out
        return outcome.json

    def deploy(self, *arguments):
        return self.ok("deploy", "ev3", "colour-match", *arguments)

    def remote(self):
        return Remote(self.server.destination, **self.server.options)

    def until(self, condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not (result := condition()):
            assert time.monotonic() < deadline, self.ok("status")
            time.sleep(0.02)
        return result


@pytest.fixture(autouse=True)
def wheel_cache(monkeypatch):
    monkeypatch.setenv(
        "XDG_CACHE_HOME", str(Path(__file__).resolve().parents[2] / ".targets/cache")
    )


@pytest.fixture
def make_robot(tmp_path, cli, monkeypatch):
    monkeypatch.setattr(control, "STOP_TENTHS", 600)  # a run that is only slow gets no signal
    with ExitStack() as stack:

        def make(environment=(), event="llHHi", **interpreters):
            robot = Robot(tmp_path, cli, interpreters, dict(environment), event)
            stack.enter_context(robot.server)
            stack.callback(robot, "stop")
            return robot

        yield make


@pytest.fixture
def robot(make_robot):
    return make_robot(python3=sys.executable)
