"""The stripped bundle, run through its launcher on a fake brick."""

import fcntl
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace

import pytest

from spikelet import Agent, compile
from spikelet.simulation.scenarios import find
from spikelet_deploy import bundle
from spikelet_firmware import system
from spikelet_firmware.learner.earlier import AGE
from spikelet_firmware.logs.playback import replay
from spikelet_firmware.program import session
from spikelet_firmware.program.disk import Disk
from spikelet_firmware.program.disk import output as printed
from spikelet_firmware.program.learned_state import LearnedState
from spikelet_firmware.runtime import Network
from tests.brick import FakeBrick
from tests.brick.card import slow_card
from tests.released import SECOND
from tests.targets import interpreter

TASK = """
def run(net, robot, fail=False):
    net.add(net.machine.plastic[0].name, 1000)
    while robot.next_cycle():
        net.run(1)
        if fail:
            raise ValueError("a slip")
"""


@pytest.fixture(scope="module")
def payload():
    return find("colour-match").payload("ev3")


class Program:
    def __init__(self, folder, python, payload):
        self.folder, self.data = folder / "the bundle", folder / "data"
        (folder / "task.py").write_text(TASK)
        self.payload = replace(payload, module="task", files=[folder / "task.py"])
        brick = FakeBrick(folder / "brick").environment()
        self.env = {**os.environ, **brick, "SPIKELET_PYTHON": str(python)}
        self.started = []

    def install(self, **changes):
        bundle.write(bundle.build(replace(self.payload, **changes)), self.folder)

    def __call__(self, command, *wrapper):
        words = [*wrapper, self.folder / "launch", self.data, command]
        return subprocess.run(words, env=self.env, capture_output=True, text=True, timeout=120)

    def start(self):
        words = [self.folder / "launch", self.data, "run"]
        self.started.append(subprocess.Popen(words, env=self.env))
        return self.started[-1]

    def wait_for(self, name):
        deadline = time.monotonic() + 120
        while not (self.data / name).exists():
            assert self.started[-1].poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.02)

    def status(self):
        return json.loads((self.data / "status.json").read_text())


@pytest.fixture(params=["cpython", "arm926-micropython"])
def program(request, tmp_path, payload):
    python = sys.executable if request.param == "cpython" else interpreter(request.param)
    program = Program(tmp_path, python, payload)
    yield program
    for process in program.started:
        process.kill()
        process.wait()


def until_unlocked(data):
    """A killed run's disk process goes on until it has stored all."""
    folder = os.open(data, os.O_RDONLY)
    fcntl.flock(folder, fcntl.LOCK_EX)
    os.close(folder)


def trained(table, amount=1000):
    net = Network(table)
    net.add(net.machine.plastic[0].name, amount)
    return net


def test_self_test_and_doctor(program):
    program.install()
    result = program("self-test")
    report = json.loads(result.stdout)
    assert result.returncode == 0
    assert report["spikes"] > 0
    assert report["learned"]
    assert any(what.startswith("engine: ") for _, what, _ in json.loads(program("doctor").stdout))
    manifest = program.folder / "manifest.json"
    manifest.write_text(manifest.read_text().replace(report["expected"], "00000000"))
    assert program("self-test").returncode == 1


def test_a_kill_loses_neither_learning_nor_the_log(program):
    program.install()
    process = program.start()
    program.wait_for("learned.snnw")
    assert int((program.data / "pid").read_text()) == process.pid
    assert "already running" in program("run").stderr
    process.kill()
    process.wait()
    until_unlocked(program.data)
    assert (program.data / "learned.snnw").read_bytes() == trained(
        program.payload.table
    ).machine.save()
    verdict = replay(program.data / "logs/000001.snnlog")
    assert (verdict.identical, verdict.truncated, verdict.ticks > 0) == (True, True, True)

    process = program.start()
    program.wait_for("logs/000002.snnlog")
    (program.data / "stop").touch()
    assert process.wait(120) == 0
    assert program.status()["state"] == "stopped"
    verdict = replay(program.data / "logs/000002.snnlog")
    assert (verdict.identical, verdict.truncated) == (True, False)


LEARNING = """
from spikelet_firmware.circuits.agent import Agent

def run(net, robot):
    agent, n = Agent(net), 0
    while robot.next_cycle():
        n += 1
        agent.step([n % 7 / 7], n % 3)
"""


def test_an_agent_of_version_0_1_goes_on_saves_in_chunks_and_can_be_rolled_back(program):
    program.payload.files[0].write_text(LEARNING)
    table, earlier = compile(SECOND / "cart.toml", cells=4096), SECOND / "learned/cart.snnw"
    program.install(table=table, robot_settings={"cycle_ms": 20})
    program.data.mkdir()
    shutil.copy(earlier, program.data / "learned.snnw")
    process, net = program.start(), Network(table)
    program.wait_for("logs/000001.snnlog")
    carried_over = (program.data / "learned.snnw").read_bytes()
    deadline = time.monotonic() + 120
    while (program.data / "learned.snnw").read_bytes() == carried_over:
        assert time.monotonic() < deadline
        time.sleep(0.05)
    process.kill()
    process.wait()
    until_unlocked(program.data)
    net.load(program.data / "learned.snnw")
    assert net.machine.learner.tallied("age") > AGE
    assert (program.data / "learned-aside-000001.snnw").read_bytes() == earlier.read_bytes()
    assert replay(program.data / "logs/000001.snnlog").identical


def test_a_save_in_chunks_is_dropped_if_the_scale_changes_under_it(tmp_path):
    net, disk = Network(compile(SECOND / "cart.toml", cells=2048)), Disk()
    agent, state = Agent(net), LearnedState(net, str(tmp_path), print)
    state.restore(str(tmp_path / "release"))
    for reward, whole in (100, False), (1, True):
        for _ in range(3):
            agent.step([0], 1)
        assert state.save(disk) and state.go_on(disk)
        agent.step([0], reward)
        while state.go_on(disk):
            assert not os.path.exists(state.path)
        assert os.path.exists(state.path) == whole
    net.load(state.path)


STALLING = """
def run(net, robot):
    open("stall", "w").close()
    for cycle in range(90):
        robot.next_cycle()
        net.add(net.machine.plastic[0].name, 1000 if cycle else 1)
        net.run(1)
        print(cycle)
    open("data/through", "w").close()
    while robot.next_cycle():
        pass
"""


def test_a_stalled_card_holds_up_no_cycle_and_the_stop_button_loses_little(tmp_path, payload):
    program = Program(tmp_path, interpreter("arm926-micropython"), payload)
    (tmp_path / "task.py").write_text(STALLING)
    program.install()
    words, env = [program.folder / "launch", "data", "run"], program.env | slow_card(tmp_path)
    process = subprocess.Popen(words, cwd=tmp_path, env=env, start_new_session=True)
    program.started.append(process)
    try:
        program.wait_for("through")
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        stalled = replay(program.data / "logs/000001.snnlog").ticks
        (tmp_path / "stall").unlink()
    until_unlocked(program.data)
    verdict = replay(program.data / "logs/000001.snnlog")
    assert verdict.identical
    assert stalled < 90 - 25 <= verdict.ticks  # a second has 25 cycles
    assert (program.data / "learned.snnw").exists()
    assert (program.data / "output.txt").read_text().split()[-1] == "89"


def test_on_cpython_a_save_does_not_wait_for_its_sync(running, tmp_path, monkeypatch):
    released, waited = threading.Event(), []
    monkeypatch.setattr(os, "fsync", lambda _: waited.append(released.wait(60)))
    running.disk.start(str(tmp_path / "output.txt"))
    running.net.add(running.net.machine.plastic[0].name, 1000)
    for _ in range(2 * session.ROUNDS):
        running.keep_going()
    assert not waited
    released.set()
    running.disk.finish()
    assert (tmp_path / "learned.snnw").exists()


def test_endless_output_keeps_its_end(tmp_path, monkeypatch):
    monkeypatch.setattr(printed, "OUTPUT_BYTES", 160)
    with open(tmp_path / "screen", "wb") as screen:
        output = printed.Output(screen, str(tmp_path / "output"))
        for line in range(200):
            output.write(b"%d\n" % line)
    assert len((tmp_path / "screen").read_text().split()) == 200
    kept = (tmp_path / "output").read_text()
    assert len(kept) < 170
    assert kept.endswith("198\n199\n")


def test_a_crash_is_reported_and_learning_kept(program):
    program.install(task_settings={"fail": True})
    result = program("run")
    assert result.returncode == 1
    assert "task.py:7: ValueError: a slip" in result.stderr
    assert program.status()["message"] == "ValueError: a slip"
    assert (program.data / "learned.snnw").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_does_not_stop_the_robot(program):
    program.install(robot_settings={"cycles": 5})
    program.data.mkdir()
    (program.data / "learned.snnw.part").symlink_to("/dev/full")
    result = program("run")
    assert result.returncode == 0
    assert "not being saved" in result.stdout
    assert program.status()["ticks"] == 5


@pytest.fixture
def running(tmp_path, payload, monkeypatch):
    monkeypatch.setattr(session, "ROUND_MS", 0)
    run = session.Session(Network(payload.table), str(tmp_path), [])
    run.begin(str(tmp_path / "release"), {})
    yield run
    run.end("finished")


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_log_that_fills_the_disk_ends_with_a_message(running, tmp_path):
    with open("/dev/full", "wb") as full:
        os.dup2(full.fileno(), running.net.recorder._stream.fileno())
    running.net.run(5)
    assert running.keep_going()
    status = json.loads((tmp_path / "status.json").read_text())
    assert "logging has stopped" in status["message"]
    assert not status["logging"]


def test_logs_rotate_within_their_cap(running, tmp_path, monkeypatch):
    monkeypatch.setattr(session, "PART_BYTES", 1)
    monkeypatch.setattr(session, "LOGS_BYTES", 3 * running.net.recorder.size + 30_000)
    for _ in range(60):
        running.net.run(10)
        running.keep_going()
    *parts, _ = system.Series(str(tmp_path / "logs"), "", ".snnlog").paths()
    assert 1 < len(parts) < 60
    assert sum(map(os.path.getsize, parts)) <= session.LOGS_BYTES
    assert {(v.identical, v.ticks) for v in map(replay, parts)} == {(True, 10)}


def test_a_dry_run_keeps_nothing_that_it_learned(tmp_path, payload):
    for arguments, kept in ((["--dry-run"], False), ([], True)):
        run = session.Session(Network(payload.table), str(tmp_path), arguments)
        run.begin("none", {})
        run.net.add(run.net.machine.plastic[0].name, 1000)
        run.end("finished")
        assert (tmp_path / "learned.snnw").exists() == kept


def restored(table, data, release="none"):
    net = Network(table)
    LearnedState(net, str(data), print).restore(str(release))
    return net.machine.save()


def test_learning_is_set_aside_and_found_after_a_rollback(tmp_path, payload):
    other = find("colour-match", parameters={"n": 2}).table()
    for table in (payload.table, other):
        assert restored(table, tmp_path) == Network(table).machine.save()
        trained(table).save(tmp_path / "learned.snnw")
    for table in (payload.table, other):
        assert restored(table, tmp_path) == trained(table).machine.save()


def test_a_bundles_learning_is_adopted_once(tmp_path, payload):
    release = tmp_path / "release"
    release.mkdir()
    own, offered = Network(payload.table), trained(payload.table)
    offered.save(release / "learned.snnw")
    for expected in (offered, own):
        own.save(tmp_path / "learned.snnw")
        assert restored(payload.table, tmp_path, release) == expected.machine.save()
    assert (tmp_path / "learned-replaced-000001.snnw").read_bytes() == own.machine.save()
