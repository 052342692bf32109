from pathlib import Path

import pytest


@pytest.fixture
def rover(cli):
    assert cli("new", "ev3", "my rover").status == 0
    return Path("my rover")


def bumps(outcome):
    return [episode["bumps"] for episode in outcome.json["episodes"]]


def test_the_new_rover_learns_to_stop_bumping_and_replays(cli, rover):
    learned = bumps(cli("sim", rover, "--log", "run.snnlog", "--json"))
    frozen = bumps(cli("sim", rover, "--no-learning", "--json"))
    assert learned[0] > 0
    assert learned[-1] == 0 < min(frozen)
    assert cli("replay", "run.snnlog", "--json").json["identical"]


def test_new_never_overwrites(cli, rover):
    (rover / "task.py").write_text("mine")
    assert cli("new", "ev3", rover).status == 2
    assert (rover / "task.py").read_text() == "mine"


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("task.sped=3", 'did you mean "speed"'),
        ("task.speed=fast", "must be a number"),
        ("speed=3", "write task.NAME"),
    ],
)
def test_a_wrong_setting_is_named(cli, rover, option, message):
    outcome = cli("sim", rover, "--option", option)
    assert outcome.status == 2
    assert message in outcome.err


def test_a_syntax_error_in_the_task_names_its_line(cli, rover):
    (rover / "task.py").write_text("\ndef run(net, robot)\n")
    outcome = cli("sim", rover)
    assert outcome.status == 2
    assert "task.py:2" in outcome.err
