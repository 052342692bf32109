"""A board's whole life, on real MicroPython on an emulated Cortex-M, through the real mpremote."""

import json
import re
import subprocess
import sys
import time
from contextlib import closing

import pytest

import spikelet
from spikelet.cli import main
from spikelet_deploy import board
from spikelet_deploy.board.flash import Flash
from tests.targets.cortex_m import WATCHDOG, WATCHDOG_STATUS, Pico, trials

OWN = b"print('my own program')\n"


def mpremote(pico, *words):
    command = [sys.executable, "-m", "mpremote", "connect", pico.port, *map(str, words)]
    return subprocess.run(command, check=True, capture_output=True, timeout=300).stdout


def until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(scope="module")
def rover(tmp_path_factory):
    """The template, and the flash of a board that had a main.py before it was deployed there."""
    folder = tmp_path_factory.mktemp("board")
    (folder / "main.py").write_bytes(OWN)
    with Pico(folder / "pico") as pico:
        mpremote(pico, "cp", folder / "main.py", ":")
        for words in (
            ["new", "board", folder / "rover", "--agent"],
            ["deploy", "board", folder / "rover", pico.port, "--option", "robot.cycles=4000"],
        ):
            with pytest.raises(SystemExit, match="0"):
                main(list(map(str, words)))
    return folder / "rover", pico.flash


@pytest.fixture(scope="module")
def steady(rover, tmp_path_factory):
    """Another task, deployed over that to start by itself, once the user's main.py is gone."""
    folder = tmp_path_factory.mktemp("board")
    project = trials.project(folder / "steady", trials.STEADY_TASK)
    with Pico(folder / "pico", rover[1]) as pico:
        mpremote(pico, "rm", "main.py")
        trials.deploy(pico, project, autostart=True, save_s=1)
    return project, pico.flash


def start_with(fault, pico):
    port = board.Port(pico.port)
    flash = board.find(port, interrupt=True).flash
    flash.replace("fault", fault.encode())
    port.reset()
    port.launch(board.bundle.START)
    return closing(port)


def test_the_template_learns_to_lap_within_its_budget(rover, tmp_path, cli):
    with Pico(tmp_path / "pico", rover[1], hurry=True) as pico:
        report = trials.run_to_its_end(pico)["report"]
        pulled = cli("pull", pico.port, "--json").json
        assert mpremote(pico, "cat", "main.py").split() == OWN.split()
    assert (report["state"], report["engine"], report["message"]) == ("finished", "native", "")
    assert (report["robot"]["cycles"], report["robot"]["overruns"]) == (4000, 0)
    assert pico.rover.world.outcome()["laps"] >= 1
    work = pico.rover.work()
    assert len(work) > 3950 and sum(work) / len(work) <= 250_000
    assert pico.rover.erases > 20 and not pico.rover.stalls and not pico.rover.moving
    verdicts = [spikelet.replay(log) for log in pulled["logs"]]
    assert all(verdict.identical and not verdict.truncated for verdict in verdicts)
    assert sum(verdict.ticks for verdict in verdicts) == report["ticks"] > 8000
    assert cli("sim", rover[0], "--episodes", 1, "--load", *pulled["learned"]).status == 0


def test_a_running_board_is_watched_and_stopped(steady, tmp_path, cli):
    with Pico(tmp_path / "pico", steady[1]) as pico:
        until(lambda: pico.rover.moving)  # it started by itself
        status = cli("status", pico.port, "--json").json
        assert (status["task"], status["running"], status["logs"]) == ("steady", True, 1)
        with closing(board.Port(pico.port)) as port:
            view = next(view for view in board.watch(board.find(port)) if view.now)
        assert view.now["outputs"]["wheels"][0] == 30 and "reflection" in view.now["readings"]
        for command in ("pull", "start", "doctor"):
            assert "`spikelet stop`" in cli(command, pico.port).err
        assert cli("stop", pico.port, "--json").json["state"] == "stopped"
        assert not pico.rover.moving
        cycles = len(pico.rover.cycles)
        assert cli("stop", pico.port, "--json").json["state"] == "idle"
        assert "stopped, at tick" in cli("watch", pico.port).out
        (learned,) = cli("pull", pico.port, "--json").json["learned"]
        assert trials.age(steady[0], learned) in (cycles - 1, cycles)
        assert cli("pull", pico.port, "--json").json["fetched"] == []


def test_an_error_stops_the_motors_and_is_kept(steady, tmp_path, cli):
    with Pico(tmp_path / "pico", steady[1], cause=WATCHDOG) as pico:
        assert not cli("status", pico.port, "--json").json["running"]  # no start after a hang
        with closing(board.Port(pico.port)) as port:
            Flash(port).replace("fault", b"robot.touch()")
        outcome = cli("start", pico.port)
        assert outcome.status == 1 and "task.py:18: board.py has no function touch()" in outcome.err
        assert pico.rover.moved_ms and not pico.rover.moving
        report = cli("status", pico.port, "--json").json["report"]
    assert (report["state"], report["where"]) == ("failed", "task.py:18")


def test_a_hang_in_python_stops_the_motors_and_ctrl_c_still_saves(steady, tmp_path, cli):
    with Pico(tmp_path / "pico", steady[1], cause=WATCHDOG) as pico:
        with start_with("import time\nwhile 1: robot.drive(50, 50); time.sleep(0.01)", pico):
            until(lambda: len(pico.rover.cycles) == 10 and not pico.rover.moving)
            until(lambda: pico.rover.now_ms > pico.rover.stopped_ms + 2500)  # past the watchdog
        assert 500 < pico.rover.stopped_ms - pico.rover.cycles[-1][0] < 700
        assert pico.rover.moved_ms < pico.rover.stopped_ms
        stopped = cli("stop", pico.port, "--json")
        assert not stopped.status and stopped.json["state"] == "stopped", stopped.err
        assert cli("status", pico.port, "--json").json["report"]["robot"]["hangs"] == 1
        mpremote(pico, "exec", "import time; time.sleep(2.5)")  # the watchdog was called off
        assert trials.age(steady[0], *cli("pull", pico.port, "--json").json["learned"]) == 10


def test_a_hang_of_micropython_itself_resets_the_board(steady, tmp_path):
    with (
        Pico(tmp_path / "pico", steady[1], cause=WATCHDOG) as pico,
        start_with("sum(range(1 << 29))", pico),
    ):
        assert pico.process.wait(300) == WATCHDOG_STATUS


def test_a_flood_of_notes_and_a_full_flash_stop_only_the_log(steady, tmp_path):
    flood = "for _ in range(700): net.note('flood', text='x' * 300)"
    with Pico(tmp_path / "pico", steady[1], hurry=True, cause=WATCHDOG) as pico:
        with closing(board.Port(pico.port)) as port:
            free = Flash(port).room()[0]
            port.run(
                f"f = open('big', 'wb')\nfor _ in range({free // 1024 - 100}): f.write(bytes(1024))"
            )
            port.run("f.close()")
        with start_with(flood, pico) as port:
            until(lambda: len(pico.rover.cycles) > 40)
            report = port.ask()
    assert report["state"] == "running" and not report["logging"]
    assert "is the flash full?" in report["message"] and not pico.rover.stalls


def test_a_failed_deploy_changes_nothing_and_a_rollback_goes_back(steady, tmp_path, cli):
    broken = trials.project(tmp_path / "broken", trials.STEADY_TASK)
    wiring = broken / "board.py"
    wiring.write_text(wiring.read_text().replace("Pin(26)", "Pin(6)"))
    with Pico(tmp_path / "pico", steady[1], cause=WATCHDOG) as pico:
        before = mpremote(pico, "ls", "spikelet")
        outcome = cli("deploy", "board", broken, pico.port)
        assert outcome.status == 1 and "left as it was" in outcome.err and "ADC" in outcome.err
        assert mpremote(pico, "ls", "spikelet") == before
        assert cli("rollback", pico.port, "--json").json["task"] == "rover"
        assert b"main.py" not in mpremote(pico, "ls")  # that release does not start by itself
        assert not pico.rover.moved_ms
        checks = cli("doctor", pico.port, "--json").json
        assert checks["ok"] and "reflection: " in json.dumps(checks)
        with closing(board.Port(pico.port)) as port:
            held = board.find(port)
            held.flash.replace(held.releases[0]["task"] + "/task.mpy", b"")
        outcome = cli("doctor", pico.port)
    assert outcome.status == 1 and "is damaged" in outcome.out


def test_power_cuts_lose_only_the_last_seconds(rover, steady, tmp_path):
    in_deploy, lost_s = trials.cut_power(tmp_path, rover[1], steady[0], cuts=8, cycles=700)
    assert in_deploy == 4 and 0 < lost_s <= trials.SAVE_S + 0.3


def test_the_largest_agent_that_is_bundled_runs(rover, tmp_path, cli):
    """And it starts from learned weights, which needs the most memory."""
    project = trials.project(tmp_path / "large")
    spec, memory = (project / "network.toml").read_text(), 2000
    while True:
        (project / "network.toml").write_text(re.sub(r"memory = \d+", f"memory = {memory}", spec))
        outcome = cli("bundle", "board", project, "-o", "bundle")
        if not outcome.status:
            break
        assert f"shrink agent.memory = {memory}" in outcome.err or "agent.cells" in outcome.err
        memory -= 64 * int(re.search(r"which is (\d+) more", outcome.err)[1])
    assert cli("sim", project, "--episodes", 1, "--save", "learned.snnw").status == 0
    with Pico(tmp_path / "pico", rover[1], hurry=True) as pico:
        options = "--load", "learned.snnw", "--option", "robot.cycles=600"
        assert cli("deploy", "board", project, pico.port, *options).status == 0
        report = trials.run_to_its_end(pico)["report"]
        (learned,) = cli("pull", pico.port, "--json").json["learned"]
    assert (report["state"], report["message"]) == ("finished", "")
    assert trials.age(project, learned) > trials.age(project, "learned.snnw") > 300
