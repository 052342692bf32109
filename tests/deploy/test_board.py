"""A board's bundle, and what is refused before any board is reached."""

import ast
import os
from types import SimpleNamespace

import pytest

from spikelet.spec.files import NETWORKS
from spikelet_deploy.shrink.whole import fold


@pytest.fixture
def rover(cli, tmp_path):
    assert cli("new", "board", "rover", "--agent").status == 0
    return tmp_path / "rover"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def test_the_template_has_the_ev3s_task_and_laps(rover, cli, tmp_path):
    cli("new", "ev3", "brick", "--agent")
    assert (rover / "task.py").read_text() == (tmp_path / "brick/task.py").read_text()
    assert len((rover / "board.py").read_text().splitlines()) < 36
    assert sum(episode["laps"] for episode in cli("sim", rover, "--json").json["episodes"]) >= 2


def test_a_bundle_is_repeatable_and_an_edit_leaves_its_runtime(rover, cli, tmp_path):
    bundles = []
    for change in (None, None, ("655\n", "656\n")):
        if change:
            edit(rover / "board.py", *change)
        assert cli("bundle", "board", rover, "-o", "bundle").status == 0
        bundles.append(contents(tmp_path / "bundle"))
    assert bundles[0] == bundles[1]
    (shared,) = (path for path in bundles[0] if bundles[2].get(path) == bundles[0][path])
    assert shared.name.startswith("runtime-")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("board.py", "def stop", "def halt", "no function stop(), which must stop all motors"),
        ("board.py", "def reflection", "def eye", "no function reflection(), which the task calls"),
        ("board.py", "drive(0, 0)", "match 0:\n        case 0: pass", "board.py:28: MicroPython"),
        ("network.toml", "cells = 512", "cells = 32768", "shrink agent.cells = 32768 (192 KB)"),
        ("project.toml", "save_s = 8", "save_s = 0", "robot.save_s: must be from 1 to"),
        ("project.toml", "save_s = 8", "left = 'B'", "robot.left: no such setting"),
        ("project.toml", "autostart = false", "autostart = 1", "must be true or false"),
        ("project.toml", '"network.toml"', '"cuba.toml"', 'shrink the projection "'),
    ],
)
def test_a_bundle_that_would_fail_is_refused(name, old, new, message, rover, cli):
    (rover / "cuba.toml").write_bytes((NETWORKS / "cuba.toml").read_bytes())
    edit(rover / name, old, new)
    outcome = cli("bundle", "board", rover, "-o", "bundle")
    assert outcome.status == 2 and message in outcome.err and not os.path.exists("bundle")


def test_a_larger_heap_takes_a_larger_agent(rover, cli):
    edit(rover / "network.toml", "cells = 512", "cells = 8192")
    assert cli("bundle", "board", rover, "-o", "bundle").status == 2
    assert (
        cli("bundle", "board", rover, "-o", "bundle", "--option", "robot.heap_kb=440").status == 0
    )


def test_without_a_port_the_candidates_are_listed(rover, cli, monkeypatch):
    class Found(SimpleNamespace):
        def __lt__(self, other):
            return self.device < other.device

    ports = [Found(device="COM7", description="Pico", vid=0x2E8A), Found(device="COM1", vid=None)]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    for port in ([], [rover / "absent"]):
        outcome = cli("deploy", "board", rover, *port)
        assert outcome.status == 2 and "COM7  Pico" in outcome.err and "COM1" not in outcome.err


def test_a_silent_port_is_named(cli, monkeypatch):
    monkeypatch.setattr("spikelet_deploy.board.port.ANSWER_S", 0.2)
    ours, theirs = os.openpty()
    for command, cure in (("status", "lacks MicroPython"), ("stop", "switch it off and on")):
        outcome = cli(command, os.ttyname(theirs))
        assert outcome.status == 1 and cure in outcome.err
    for command in ("calibrate", "bench"):
        assert f"a board has no `{command}`" in cli(command, os.ttyname(theirs)).err
    os.close(ours)
    os.close(theirs)


def test_only_names_of_one_whole_number_are_folded():
    texts = {
        "p/a.py": "A, B = range(2)\nC = B - 3\nTWICE = 1\nKEPT = 4\nREAL = 0.5\nSET = 1",
        "p/b.py": "from . import a\nfrom .a import C, KEPT, REAL\nTWICE = 2\n"
        "def f(x):\n    x.SET = 2\n    return C ** 2, a.B, a.TWICE, KEPT, REAL, a.SET",
    }
    returned = ast.parse(fold(texts, {"KEPT"})["p/b.py"]).body[-1].body[-1]
    assert ast.unparse(returned) == "return ((-2) ** 2, 1, a.TWICE, KEPT, REAL, a.SET)"
