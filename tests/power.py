"""Kills and long runs. The tests take a little of each; python -m tests.power kills|ticks."""

import argparse
import mmap
import os
import resource
import signal
import struct
import time
import traceback
from concurrent.futures import ProcessPoolExecutor
from itertools import count
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from spikelet_firmware import system
from spikelet_firmware.logs.playback import Playback, replay
from spikelet_firmware.program import session
from spikelet_firmware.runtime import Network
from spikelet_shared import log
from tests.golden import golden

TABLE = golden("snn").read_bytes()
SHARED = struct.Struct("qd")  # the last step begun, and when the first was done


def learn(net, step):
    net.inject("leaky", step % 7 / 10)
    net.scale("all-pairs", 0.5)
    net.add("decoders", 0.01 if step % 40 < 20 else -0.01)
    net.run(10)


def _robot(folder, shared, saving):
    """A robot's program that saves at every step, or a plain loop that logs very little."""
    net = Network(TABLE)
    if saving:
        session.ROUND_MS, session.ROUNDS, session.PART_BYTES = 0, 3, 2000
        run = session.Session(net, str(folder), [])
        run.begin("none", {})
    else:
        (folder / "logs").mkdir()
        net.record(folder / "logs/000001.snnlog")
    began = 0.0
    for step in count(1):
        SHARED.pack_into(shared, 0, step, began)
        learn(net, step)
        net.note("clock", at=time.monotonic())
        if saving:
            for _ in range(session.ROUNDS + 1):  # a round leaves its save to the next call
                run.keep_going()
        else:
            net.save(folder / "learned.snnw")
            time.sleep(0.05)
        began = began or time.monotonic()


def _last_logged(paths):
    """The clock in the newest note. Every part replays, but for one killed as it was opened."""
    newest = 0.0
    for path in paths:
        if path == paths[-1] and os.path.getsize(path) == 0:
            continue
        assert replay(path).identical, path
        with Playback(path) as playback:
            for operation, data, _ in playback.entries:
                if operation == log.NOTE:
                    newest = system.json.loads(data)[1].get("at", newest)
    return newest


def kill(seed, longest_s):
    """Kill a learning process. Returns the seconds of log lost, and whether a save was cut."""
    shared, saving = mmap.mmap(-1, SHARED.size), seed % 4 != 0
    with TemporaryDirectory() as name:
        folder = Path(name)
        if not (child := os.fork()):
            try:
                _robot(folder, shared, saving)
            except BaseException:
                traceback.print_exc()
            os._exit(1)
        try:
            while not SHARED.unpack(shared)[1] and not _has_ended(child):
                time.sleep(0.002)
            time.sleep(Random(seed).uniform(0, longest_s / 20 if saving else longest_s))
        finally:
            killed = time.monotonic()
            os.kill(child, signal.SIGKILL)
            status = os.waitpid(child, 0)[1]
        assert os.waitstatus_to_exitcode(status) == -signal.SIGKILL
        last, began = SHARED.unpack(shared)
        net = Network(TABLE)
        for step in range(1, last):
            learn(net, step)
        old = net.machine.save()
        learn(net, last)
        assert old != net.machine.save()
        assert (folder / "learned.snnw").read_bytes() in (old, net.machine.save())
        logged = _last_logged(system.Series(name + "/logs", "", ".snnlog").paths())
        return killed - max(logged, began), (folder / "learned.snnw.part").exists()


def _has_ended(child):
    return os.waitid(os.P_PID, child, os.WEXITED | os.WNOHANG | os.WNOWAIT)


def kills():
    with ProcessPoolExecutor(8) as pool:
        lost, cut = zip(*pool.map(kill, range(1000, 1200), [2.5] * 200), strict=True)
    print(f"200 kills, {sum(cut)} inside a save; at most {max(lost):.2f} s of log lost")
    assert max(lost) <= 1


def _peak_kb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def ticks():
    net, peaks = Network(TABLE), []
    with TemporaryDirectory() as folder:
        with net.record(folder + "/log"):
            for step in range(1, 100_001):
                learn(net, step)
                net.run(90)
                if step % 10_000 == 0:
                    net.save(folder + "/learned")
                    peaks.append(_peak_kb())
        verdict = replay(folder + "/log")
        print(f"{net.ticks:,} ticks, {os.path.getsize(folder + '/log'):,} bytes of log")
    print("peak kB after each million:", *peaks, "and after the replay:", _peak_kb())
    assert (verdict.identical, verdict.state_hash) == (True, net.state_hash())
    assert _peak_kb() - peaks[0] < 1024
    print("replayed identically")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=["kills", "ticks"])
    {"kills": kills, "ticks": ticks}[parser.parse_args().check]()
