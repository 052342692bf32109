from pathlib import Path

import pytest

from tests.targets import interpreter

SHORT = "--episodes", 2, "--option", "world.seconds=8", "--json"


@pytest.fixture
def rover(cli):
    interpreter("micropython")
    cli("new", "ev3", "rover")
    return Path("rover")


def test_micropython_drives_as_the_host_does(cli, rover):
    here = cli("sim", rover, *SHORT, "--save", "here.snnw").json
    outputs = "--save", "there.snnw", "--log", "run.snnlog"
    there = cli("sim", rover, *SHORT, "--target", "ev3", *outputs).json
    assert there.pop("interpreter").startswith("micropython 1.")
    assert there == here | {"engine": there["engine"]}
    assert Path("here.snnw").read_bytes() == Path("there.snnw").read_bytes()
    assert cli("replay", "run.snnlog", "--json").json["identical"]
    assert b'"pose"' in Path("run.snnlog").read_bytes()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("getattr('a', 'swap' + 'case')", "AttributeError"),
        ("robot.motor('E', float('nan'))", 'no port "E"'),
    ],
)
def test_a_fault_is_named_with_its_line(cli, rover, line, message):
    task = f"def run(net, robot, speed):\n    print('hello', end='')\n    {line}\n"
    (rover / "task.py").write_text(task)
    outcome = cli("sim", rover, "--target", "ev3", "--log", "run.snnlog")
    assert (outcome.status, outcome.out) == (2, "hello")
    assert 'task.py", line 3' in outcome.err
    assert message in outcome.err
    assert not Path("run.snnlog").exists()


def test_only_an_ev3_task_has_that_target(cli, rover):
    assert "is for the drone" in cli("sim", "window", "--target", "ev3").err
