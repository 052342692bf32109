from importlib import import_module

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
    ("flappy", "discount", 1.5),
]


@pytest.mark.parametrize(("task", "name", "value"), WRONG)
def test_a_task_refuses_a_wrong_setting_before_it_moves(task, name, value):
    run = import_module("spikelet_firmware.tasks." + task.replace("-", "_")).run
    with pytest.raises(SpikeletError, match=f"task.{name}: must be"):
        run(None, None, **{name: value})


@pytest.mark.parametrize(("task", "name", "value"), WRONG[:-1])
def test_a_wrong_setting_never_reaches_the_drone(cli, task, name, value):
    outcome = cli("bundle", "drone", task, "--option", f"task.{name}={value}", "-o", "bundle")
    assert outcome.status == 2 and f"task.{name}: must be" in outcome.err


def test_a_count_of_cycles_is_whole():
    assert ev3.checked_settings({"cycles": 1e3})["cycles"] == 1000
    with pytest.raises(SpikeletError, match=r"robot\.cycles: must be a whole number"):
        ev3.checked_settings({"cycles": 2.5})
