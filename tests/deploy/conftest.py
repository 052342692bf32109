"""A brick to deploy to: a real sshd whose PATH holds only what a brick is known to have."""

import os
import shlex
import shutil
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from spikelet_deploy.ssh import Remote
from tests.brick import FakeBrick
from tests.sshd import Server

TOOLS = """sh tar basename cat chmod cp date dirname env head ln ls mkdir mv readlink rm sha256sum
sleep stat sync tail touch tr wc"""

# Like the real one, it stays until its program has ended.
BRICKRUN = """#!/bin/sh
[ "$1" = -- ] && shift
echo "$1" >> "$HOME/brickrun.log"
"$@"
"""


class Robot:
    def __init__(self, folder, cli, interpreters, environment):
        self.cli = cli
        self.brick = FakeBrick(folder / "brick")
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
def make_robot(tmp_path, cli):
    with ExitStack() as stack:

        def make(environment=(), **interpreters):
            robot = Robot(tmp_path, cli, interpreters, dict(environment))
            stack.enter_context(robot.server)
            stack.callback(robot, "stop")
            return robot

        yield make


@pytest.fixture
def robot(make_robot):
    return make_robot(python3=sys.executable)
