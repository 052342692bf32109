from importlib import import_module
from pathlib import Path

import pytest

from spikelet_firmware.robots.ev3 import robot as ev3
from spikelet_shared.errors import SpikeletError

WRONG = [
    ("window", "step_m", 0),
    ("window", "through_m", -4),
    ("window-conflict", "step_m", -0.2),
    ("obstacle", "leg_m", -1),  # it would fly backwards, and never be done
    ("obstacle", "past_m", float("inf")),
    ("obstacle-conflict", "drop_m", float("nan")),
    ("cue-learning", "wait_s", 9),
    ("window", "view_deg", 5),
    ("cue-learning", "choices", 2.5),
    ("obstacle-conflict", "manner", "bold"),
    ("colour-match", "reward", "sweets"),
    ("flappy", "discount", 1.5),
]


@pytest.mark.parametrize(("task", "name", "value"), WRONG)
def test_a_task_refuses_a_wrong_setting_before_it_moves(task, name, value):
    run = import_module("spikelet_firmware.tasks." + task.replace("-", "_")).run
    with pytest.raises(SpikeletError, match=f"task.{name}: must be"):
        run(None, None, **{name: value})


@pytest.mark.parametrize(("task", "name", "value"), WRONG[:-2])
def test_a_wrong_setting_never_reaches_the_drone(cli, task, name, value):
    outcome = cli("bundle", "drone", task, "--option", f"task.{name}={value}", "-o", "bundle")
    assert outcome.status == 2 and f"task.{name}: must be" in outcome.err


def test_a_project_is_refused_in_the_same_words_everywhere(cli):
    cli("new", "ev3", "rover")
    words, option = "task.speed: must be from 0 to 100, not 400", "--option=task.speed=400"
    assert words in cli("sim", "rover", option).err
    assert words in cli("bundle", "ev3", "rover", option, "-o", "bundle").err
    task = {}
    exec(Path("rover/task.py").read_text(), task)
    with pytest.raises(SpikeletError, match=words):
        task["run"](None, None, speed=400)


def test_a_range_for_no_setting_is_named(cli):
    cli("new", "ev3", "rover")
    task = Path("rover/task.py")
    task.write_text(task.read_text().replace("@ranges(speed", "@ranges(sped"))
    assert 'task.sped is no setting; did you mean "speed"' in cli("sim", "rover").err


def test_a_task_with_plain_defaults_is_not_imported_for_a_bundle(cli):
    cli("new", "ev3", "rover")
    Path("rover/task.py").write_text("open('ran', 'w').close()\ndef run(net, robot, speed=1): pass")
    assert cli("bundle", "ev3", "rover", "--option=task.speed=400", "-o", "bundle").status == 0
    assert not Path("ran").exists()


def test_a_count_of_cycles_is_whole():
    assert ev3.checked_settings({"cycles": 1e3})["cycles"] == 1000
    with pytest.raises(SpikeletError, match=r"robot\.cycles: must be a whole number"):
        ev3.checked_settings({"cycles": 2.5})
