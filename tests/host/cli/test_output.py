"""How the commands print, and how they keep one output off another."""

import csv
import json
from pathlib import Path

import pytest

import spikelet
from spikelet.cli.common import cell
from spikelet.cli.watching import screen
from spikelet.files.inert import csv_cell
from spikelet_deploy.watch import View
from spikelet_firmware.program.live import Live
from tests.agents import spec

RETITLE = "\x1b]0;owned\x07\x9b2J"


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        ({"green upright": 1, "blue": 2000}, "green upright: 1, blue: 2,000"),
        ({}, "-"),
        (16384.0, "16,384"),
        (0.123456, "0.1235"),
    ],
)
def test_a_cell_is_for_people(value, shown):
    assert cell(value) == shown


@pytest.mark.parametrize("other", ["--save", "--table"])
def test_two_outputs_cannot_share_a_file(cli, tmp_path, other):
    outcome = cli("sim", "colour-match", "--log", "one", other, tmp_path / "one")
    assert outcome.status == 2
    assert f"--log and {other} need a file each" in outcome.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("output", ["--log", "--save", "--table"])
def test_no_output_replaces_the_settings(cli, tmp_path, output):
    (tmp_path / "mine.toml").write_text("[task]\n")
    assert cli("sim", "colour-match", "--settings", "mine.toml", output, "mine.toml").status == 2
    assert (tmp_path / "mine.toml").read_text() == "[task]\n"


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@a", "\t=1", " =1", "\n=1"])
def test_formulas_stay_text(text):
    assert csv_cell(text) == "'" + text
    assert (csv_cell("a" + text), csv_cell(-1)) == ("a" + text, -1)


def test_a_worlds_outcomes_stay_text(cli):
    cli("new", "ev3", "rover")
    Path("rover/world.py").write_text(
        "from spikelet import RoverWorld\n"
        "class World(RoverWorld):\n"
        f"    def outcome(self): return {{'=2+2': -3, {RETITLE!r}: 1, 'said': {RETITLE!r}}}\n"
    )
    run = "sim", "rover", "--episodes", 1, "--option", "world.seconds=1"
    for outcome in cli(*run), cli(*run, "--table", "runs.csv", "--jobs", 1), cli("sim", RETITLE):
        assert "\\x1b]0;owned" in outcome.out + outcome.err
        assert (outcome.out + outcome.err).replace("\n", "").isprintable()
    with open("runs.csv", newline="") as stream:
        (row,) = csv.DictReader(stream)
    assert float(row["'=2+2"]) == -3
    assert "".join(row).isprintable()


def test_what_a_robot_says_stays_text():
    view = View(notes={RETITLE: [[0, {"way": RETITLE}]]}, output=[RETITLE])
    shown = "".join(screen("robot", view))
    assert (shown.count("owned"), shown.isprintable()) == (3, True)


def test_watch_shows_an_agent_in_its_own_names(tmp_path):
    observations = {"light": [0, 1], "floor": {"categories": ["wood", "rug"]}}
    for keys, action, shown in ({}, "right", "right"), ({"motors": {"arm": [0, 8]}}, [3], "arm 3"):
        net = spikelet.Network(spec(observations, **keys))
        live = Live(net)
        with net.record(tmp_path / "run.snnlog"):
            live.report({}, None)
            spikelet.Agent(net).step([None, "rug"], 2, action)
            view = View(agent=json.loads(live.report({}, None))["agent"])
            live.close()
        assert screen("robot", view)[2:] == [
            "senses    floor rug, light missing",
            "missing   50% of its readings",
            f"chooses   {shown} (told by the task)",
            "earned    2",
        ]
