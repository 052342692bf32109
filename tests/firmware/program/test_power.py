"""Kills, full disks and very long runs."""

import errno
import os
import stat
import subprocess
import sys
import threading
import time
from base64 import b64decode
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

from spikelet import Network, SpikeletError, crosstest, replay
from spikelet.report.record import gather
from spikelet_firmware import engines
from spikelet_firmware.logs.recorder import Recorder
from spikelet_firmware.memory import EPOCH
from spikelet_firmware.program import session
from spikelet_shared import log
from spikelet_shared.codec import Writer
from tests.power import TABLE, learn
from tests.targets import interpreter

ROOT = Path(__file__).parents[3]
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_kills_leave_the_old_learning_or_the_new():
    """In a process of its own, since pytest's may have threads, and those do not fork well."""
    script = "from tests.power import kill\nfor seed in range(20): kill(seed, 0.4)"
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True, timeout=300)


def test_the_log_reaches_the_disk_while_the_task_waits(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor)))
    net, path = Network(TABLE), tmp_path / "log"
    with net.record(path):
        net.run(7)
        until(lambda: replay(path).ticks == 7)
        until(lambda: path.stat().st_size in [file.st_size for file in synced])
    assert tmp_path.stat().st_ino in [file.st_ino for file in synced]


def test_a_slow_disk_does_not_hold_up_the_task(tmp_path, monkeypatch):
    entered, released, waited = threading.Event(), threading.Event(), []

    def fsync(descriptor):
        if stat.S_ISREG(os.fstat(descriptor).st_mode):
            entered.set()
            waited.append(released.wait(60))

    monkeypatch.setattr(os, "fsync", fsync)
    net = Network(TABLE)
    with net.record(tmp_path / "log"):
        assert entered.wait(60)
        for step in range(300):
            learn(net, step)
    assert not waited
    released.set()
    assert replay(tmp_path / "log").ticks == 3000


def test_a_save_syncs_the_file_and_then_its_folder(tmp_path, monkeypatch):
    seen, path = [], tmp_path / "learned"

    def fsync(descriptor):
        if threading.current_thread() is caller:
            seen.append((stat.S_ISDIR(os.fstat(descriptor).st_mode), path.exists()))

    caller = threading.current_thread()
    monkeypatch.setattr(os, "fsync", fsync)
    Network(TABLE).save(path)
    assert seen == [(False, False), (True, True)]


def test_micropython_flushes_a_plain_loop_by_the_clock(tmp_path):
    (tmp_path / "net.snn").write_bytes(TABLE)
    (tmp_path / "main.py").write_text(
        "import utime\n"
        "from spikelet_firmware.runtime import Network\n"
        "net = Network('net.snn')\n"
        "net.record('log')\n"
        "net.run(3)\n"
        "utime.sleep(0.6)\n"
        "net.run(4)\n"  # and it is never closed
    )
    env = os.environ | {"MICROPYPATH": f"{ROOT}/shared:{ROOT}/firmware"}
    subprocess.run(
        [interpreter("arm926-micropython"), "main.py"], cwd=tmp_path, env=env, check=True
    )
    verdict = replay(tmp_path / "log")
    assert (verdict.identical, verdict.truncated, verdict.ticks) == (True, True, 7)


@linux
@pytest.mark.parametrize("waits", [False, True])
def test_a_full_disk_does_not_stop_a_plain_loop(waits, tmp_path, capsys):
    net = Network(TABLE)
    recorder = net.record(tmp_path / "log")
    with open("/dev/full", "wb") as full:
        os.dup2(full.fileno(), recorder._stream.fileno())
    if waits:
        net.run(1)
        until(lambda: recorder._error)
    for step in range(300):
        learn(net, step)
    assert not net.recorder
    assert "logging has stopped" in capsys.readouterr().err
    with pytest.raises(SpikeletError, match="No space left"):
        recorder.close()
    assert replay(tmp_path / "log").identical


@linux
def test_a_disk_that_is_full_from_the_start_leaves_no_stub(tmp_path, monkeypatch):
    (tmp_path / "stub").symlink_to("/dev/full")
    monkeypatch.setattr(session.system.Series, "next_path", lambda _: f"{tmp_path}/stub")
    run = session.Session(Network(TABLE), str(tmp_path), [])
    run.begin("none", {})
    assert run.keep_going()
    run.end("finished")
    assert os.strerror(errno.ENOSPC) in (tmp_path / "status.json").read_text()
    assert not (tmp_path / "stub").is_symlink()


def test_a_large_table_does_not_start_a_part_in_every_round(tmp_path, monkeypatch):
    monkeypatch.setattr(session, "ROUND_MS", 0)
    monkeypatch.setattr(session, "PART_BYTES", len(TABLE) // 2)
    run = session.Session(Network(TABLE), str(tmp_path), [])
    run.begin("none", {})
    for _ in range(5):
        run.net.run(1)
        run.keep_going()
    run.end("finished")
    assert len(os.listdir(tmp_path / "logs")) == 1


@pytest.mark.parametrize("inside_an_entry", [False, True])
def test_an_interrupt_leaves_a_log_that_replays(inside_an_entry, tmp_path, monkeypatch):
    def half_an_entry(out, operation, *_):
        out.number(operation)
        raise KeyboardInterrupt

    net = Network(TABLE)
    with pytest.raises(KeyboardInterrupt), net.record(tmp_path / "log"):
        net.run(20)
        net.recorder.flush()
        if inside_an_entry:
            monkeypatch.setattr(log, "write_entry", half_an_entry)
            net.rest()
        net.machine.run(5)  # the interrupt comes before this is logged
        raise KeyboardInterrupt
    verdict = replay(tmp_path / "log")
    assert (verdict.identical, verdict.truncated, verdict.ticks) == (True, inside_an_entry, 20)


def test_micropythons_recorder_drops_an_interrupted_entry(tmp_path, monkeypatch):
    net = Network(TABLE)
    with pytest.raises(KeyboardInterrupt), Recorder(net, tmp_path / "log", {}) as recorder:
        net.run(20)
        recorder.flush()
        monkeypatch.setattr(Writer, "numbers", Mock(side_effect=KeyboardInterrupt))
        net.rest()
    verdict = replay(tmp_path / "log")
    assert (verdict.identical, verdict.truncated, verdict.ticks) == (True, False, 20)


def aged(ticks, engine=None):
    """A network that has all but run for so many ticks."""
    young, net = Network(TABLE), Network(TABLE, engine=engine)
    young.machine.epochs, young.machine.clock = divmod(ticks - 128, EPOCH)
    net.machine.restore(young.machine.snapshot())
    net.run(0)
    return net


def live(net):
    """STDP across the 128th tick, and forgetting after it."""
    for step in range(16):
        learn(net, step)
    paired = net.weights("forgetful")
    net.lesion("chance")
    net.run(160)
    assert paired != net.weights("forgetful") == Network(TABLE).weights("forgetful")
    return paired, net.weights("all-pairs"), net.count("leaky"), net.voltages("izhikevich")


@pytest.mark.parametrize("engine", engines.NAMES)
@pytest.mark.parametrize("ticks", [2**31, 2**32])
def test_an_old_network_behaves_as_a_new_one(ticks, engine):
    old, new = aged(ticks, engine), Network(TABLE)
    assert live(old) == live(new)
    assert old.ticks == ticks - 128 + new.ticks
    assert old.state_hash() != new.state_hash()


@pytest.fixture
def old_log(tmp_path):
    net = aged(2**31)
    with net.record(tmp_path / "old.snnlog"):
        live(net)
    return crosstest.Recording("old", tmp_path / "old.snnlog", 320, net.state_hash())


def test_a_log_across_two_billion_ticks_replays_and_is_reported(old_log):
    verdict = replay(old_log.path)
    assert (verdict.identical, verdict.ticks, verdict.agreed_until) == (True, 320, 2**31 + 192)
    record = gather(old_log.path)
    assert (record["start"], record["end"]) == (2**31 - 128, 2**31 + 192)
    packed = record["spikes"]["tick"]
    ticks = np.frombuffer(b64decode(packed["data"]), "<" + packed["type"])
    assert record["start"] <= ticks.min() < 2**31 < ticks.max() < record["end"]


def test_the_brick_counts_past_two_billion_ticks(old_log, tmp_path):
    interpreter("arm926-micropython")
    crosstest.prepare(tmp_path, "cpg")
    targets = crosstest.check("arm926-micropython", tmp_path, [old_log])
    assert [target.status for target in targets] == ["identical", "identical"]
