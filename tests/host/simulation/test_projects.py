from pathlib import Path

import pytest

from tests import floors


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


def test_sim_warns_of_what_the_brick_lacks(cli, rover):
    (rover / "plot.py").write_text("import matplotlib\n")  # which the task does not import
    assert cli("sim", rover, "--episodes", 1).err == ""
    (rover / "task.py").write_text(
        "import random\n\ndef run(net, robot, speed):\n    robot.drive(random.uniform(-5, 5), 0)\n"
    )
    outcome = cli("sim", rover, "--episodes", 1)
    assert outcome.status == 0
    assert "would fail on the brick" in outcome.err
    assert "task.py:4" in outcome.err


def test_sim_refuses_a_robot_setting_that_the_brick_refuses(cli, rover):
    outcome = cli("sim", rover, "--option", "robot.left=E")
    assert (outcome.status, 'robot.left: no port "E"' in outcome.err) == (2, True)


def test_a_world_may_hand_its_settings_on(cli, rover):
    (rover / "world.py").write_text(
        "from spikelet import RoverWorld\n"
        "class World(RoverWorld):\n"
        "    def __init__(self, seed, mine=1, **settings):\n"
        "        super().__init__(seed, **settings)\n"
    )
    options = "--option", "world.mine=2", "--option", "world.seconds=1"
    assert cli("sim", rover, *options, "--json").json["episodes"][0]["steps"] == 25
    assert 'did you mean "slip"' in cli("sim", rover, "--option", "world.slap=0").err


@pytest.mark.parametrize("floor", ["oval", "shade"])
def test_the_ev3_agent_learns_to_keep_to_the_line(cli, floor):
    cli("new", "ev3", "rover", "--agent")
    picture = f"world.floor={floors.save(floor, '.') if floor in floors.NAMES else floor}"
    outcome = cli("sim", "rover", "--option", picture, "--json")
    first, *_, last = outcome.json["episodes"]
    assert (outcome.err, last["success"]) == ("", True)
    assert first["lost"] > last["lost"]
    assert cli("bundle", "ev3", "rover", "-o", "bundle").status == 0


@pytest.mark.parametrize("example", ["walls", "beacon", "crawler"])
def test_an_example_learns_in_five_minutes_and_bundles(cli, example):
    cli("new", "ev3", "mine", "--example", example)
    outcome = cli("sim", "mine", "--json")
    assert (outcome.err, outcome.json["episodes"][-1]["success"]) == ("", True)
    untaught = cli("sim", "mine", "--no-learning", "--episodes", 1, "--json")
    assert not untaught.json["episodes"][0]["success"]
    assert cli("bundle", "ev3", "mine", "-o", "bundle").status == 0


def test_only_the_ev3_has_examples(cli):
    outcome = cli("new", "drone", "mine", "--example", "walls")
    assert (outcome.status, "for the EV3" in outcome.err, Path("mine").exists()) == (2, True, False)


def test_the_drone_agent_learns_the_short_way(cli):
    cli("new", "drone", "drone", "--agent")
    episodes = cli("sim", "drone", "--episodes", 8, "--json").json["episodes"]
    assert all(episode["success"] for episode in episodes[-4:])
    steps = [episode["steps"] for episode in episodes]
    assert sum(steps[:2]) > 1.5 * sum(steps[-2:])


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
