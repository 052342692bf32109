import os
import subprocess
from pathlib import Path

import pytest

from spikelet import Network, SpikeletError, replay, simulate
from spikelet.crosstest.generated import exercise, random_table
from spikelet_firmware import engines
from spikelet_shared import log
from tests.logs import read_entries, write_entries
from tests.targets import interpreter

ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    path = tmp_path_factory.mktemp("flight") / "window.snnlog"
    return path, simulate("window", episodes=2, log=path)


@pytest.mark.parametrize("engine", engines.NAMES)
def test_a_flight_replays_on_each_engine(flight, engine):
    path, result = flight
    verdict = replay(path, engine)
    assert verdict.identical and not verdict.truncated
    assert (verdict.ticks, verdict.state_hash) == (result["ticks"], result["state_hash"])


def test_a_flight_replays_under_micropython(flight, tmp_path):
    path, result = flight
    program = f"from spikelet_firmware.logs.playback import replay\nv = replay({str(path)!r})\n"
    (tmp_path / "main.py").write_text(program + "print(v.identical, v.state_hash)")
    printed = subprocess.check_output(
        [interpreter("micropython"), tmp_path / "main.py"],
        env=os.environ | {"MICROPYPATH": f"{ROOT}/shared:{ROOT}/firmware"},
        text=True,
    )
    assert printed.split() == ["True", result["state_hash"]]


@pytest.mark.parametrize("seed", range(10))
def test_all_that_passes_the_door_replays_from_any_starting_point(seed, tmp_path):
    net = Network(random_table(seed), seed)
    net.save(tmp_path / "w")
    exercise(net, seed, steps=seed % 2 * 10)
    with net.record(tmp_path / "log"):
        exercise(net, seed + 1)
        net.load(tmp_path / "w")
        net.run(2500)
    verdict = replay(tmp_path / "log")
    assert verdict.identical and verdict.state_hash == net.state_hash()


def test_one_changed_input_fails_the_replay(flight, tmp_path, cli):
    entries = read_entries(flight[0])
    write_entries(tmp_path / "same", entries)
    assert cli("replay", "same").status == 0
    drive = next(a for op, a, _ in entries[40:] if op == log.INJECT and a[-1])
    drive[-1] -= 2000
    write_entries(tmp_path / "changed", entries)
    outcome = cli("replay", "changed", "--json")
    assert outcome.status == 1 and not outcome.json["identical"]
    assert 0 < outcome.json["diverged_at"] <= flight[1]["ticks"]


def test_a_cut_log_replays_as_far_as_it_goes(flight, tmp_path, cli):
    (tmp_path / "cut").write_bytes(flight[0].read_bytes()[:-5000])  # over a record
    outcome = cli("replay", "cut", "--json")
    assert outcome.status == 0 and outcome.json["truncated"] and "was cut" in outcome.err
    assert outcome.json["ticks"] < flight[1]["ticks"]


def test_a_damaged_log_is_refused(flight, tmp_path):
    data = bytearray(flight[0].read_bytes())
    data[-30] ^= 1
    (tmp_path / "bad").write_bytes(data)
    with pytest.raises(SpikeletError, match=r"bad: byte \d+: a record's CRC"):
        replay(tmp_path / "bad")
