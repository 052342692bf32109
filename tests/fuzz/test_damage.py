"""A sample of `damage`'s cases, and each fault that was ever found."""

import base64
import pickle
from array import array

import cv2
import numpy as np
import pytest

from spikelet import Network, SpikeletError, replay
from spikelet.report.record import gather
from spikelet_firmware.engines.python import Engine
from spikelet_firmware.machine import Machine
from spikelet_firmware.memory import EPOCH
from spikelet_shared import log, snn, table, wiring
from spikelet_shared.codec import HEADER_BYTES, Writer
from spikelet_shared.hodgkin_huxley import PEAK_Q8
from tests.fuzz import damage
from tests.logs import write_entries


def small(size=2, model=table.LIF, **changes):
    """Population "a", which projects to itself, with `changes` to the projection."""
    cells = table.Population("a", model, size)
    cells.channels, cells.noise_shift = [(table.DELTA, 1, 0)], 10
    cells.initial = [array("i", [0]) for _ in table.VARIABLES[model]]
    cells.parameters = [array("i", [field[0] == "threshold"]) for field in table.PARAMETERS[model]]
    loop = table.Projection("loop", 0, 0)
    loop.rule, loop.weights = wiring.CYCLE, array("h", [1])
    vars(loop).update(changes)
    network = table.Table(1.0, 1)
    network.populations, network.projections = [cells], [loop]
    return network


def listed(*targets):
    rows = array("H", [len(targets), 0])
    return small(rule=wiring.LIST, row_lengths=rows, targets=array("H", targets))


def logged(folder, *entries):
    path = folder / "run.snnlog"
    write_entries(path, [(log.TABLE, snn.encode(small()), []), *entries])
    return path


@pytest.mark.parametrize("kind", damage.KINDS, ids=lambda kind: kind.__name__)
def test_a_damaged_file_is_refused_or_valid(kind, tmp_path):
    cases = range(damage.KINDS.index(kind), 240, len(damage.KINDS))
    outcomes = {damage.outcome(kind, case, tmp_path) for case in cases}
    if kind is damage.odd_notes:  # a note never reaches the network, so it spoils no log
        assert outcomes == {"valid"}
    elif kind in (damage.altered_table, damage.snapshot):
        assert outcomes == {"refused", "valid"}
    else:
        assert "refused" in outcomes


@pytest.mark.parametrize("zeros", [0, 5000], ids=["cut", "zeros to the end"])
def test_a_log_cut_at_any_byte_replays_its_whole_records(zeros, tmp_path):
    path = tmp_path / "run.snnlog"
    net = Network(snn.encode(small()))
    states = {}  # by the length of the log that holds them
    with net.record(path) as recorder:
        for step in range(6):
            recorder.flush()
            states[path.stat().st_size] = net.ticks, net.state_hash()
            net.inject("a", step)
            net.run(3)
    data = path.read_bytes()
    assert not replay(path).truncated
    for length in range(HEADER_BYTES if zeros else 0, len(data)):
        cut = data[:length] + bytes(zeros)
        path.write_bytes(cut)
        whole = [end for end in states if cut.startswith(data[:end])]
        if whole:
            verdict = replay(path)
            assert verdict.identical and verdict.truncated != cut.startswith(data)
            last = states[max(whole)] if verdict.truncated else (net.ticks, net.state_hash())
            assert (verdict.ticks, verdict.state_hash) == last
        else:
            with pytest.raises(SpikeletError, match=r"run.snnlog: byte \d+: .*(was cut|is empty)"):
                replay(path)


def test_each_command_says_that_a_log_was_cut_or_where_it_is_damaged(cli, tmp_path):
    path, net = tmp_path / "run.snnlog", tmp_path / "net.snn"
    data = damage.record(path, 3)
    net.write_bytes(damage.table_of(3))
    for command in (
        ["replay"],
        ["replay", "--with", net],
        ["report", "-o", "a.html"],
        ["export", "-o", "a.npz"],
    ):
        path.write_bytes(data[:-12] + bytes([data[-12] ^ 1]) + data[-11:])
        refused = cli(*command, path)
        assert refused.status == 2 and f"{path}: byte " in refused.err
        assert not list(tmp_path.glob("a.*"))
        path.write_bytes(data[:-12])
        cut = cli(*command, path)
        assert cut.status == 0 and "log was cut" in cut.err
        for written in tmp_path.glob("a.*"):
            written.unlink()


def test_two_logs_joined_are_not_taken_for_the_first(tmp_path):
    path = logged(tmp_path)
    data = path.read_bytes()
    path.write_bytes(data * 2)
    with pytest.raises(SpikeletError, match=f"byte {len(data)}: more follows the end"):
        replay(path)


@pytest.mark.parametrize(
    ("network", "problem"),
    [
        (listed(1, 1), "repeated or out of order"),
        (listed(1, 0), "repeated or out of order"),
        (listed(2), "targets has a value outside 0 to 1"),
        (small(channel=1), "a channel is 1"),
        (small(model=table.HODGKIN_HUXLEY, graded=True), "does not start at LIF"),
        (small(graded=True, bounds=(0, 1), stdp=table.Stdp()), "a kind of plasticity is 2"),
        (small(3, graded=True, rule=wiring.ALL, weights=array("h", [32767])), "31 bits"),
        (small(65535, rule=wiring.ALL), "more than 20000000 synapses"),
        (small(65535, delay=1000), "shorten the delays"),
    ],
)
def test_a_valid_crc_does_not_excuse_a_table(network, problem):
    with pytest.raises(SpikeletError, match=problem):
        Network(snn.encode(network))


def test_empty_projections_cannot_ask_for_gigabytes_of_traces():
    network = small(1)
    network.populations += small(65535).populations
    network.populations[1].name = "b"
    for i in range(4000):
        empty = table.Projection(str(i), 0, 1)
        empty.row_lengths, empty.bounds, empty.stdp = array("H", [0]), (0, 1), table.Stdp()
        network.projections.append(empty)
    with pytest.raises(SpikeletError, match="more than 20000000 synapses"):
        snn.decode(snn.encode(network))


@pytest.mark.parametrize(
    ("state", "problem"),
    [
        ({"v": PEAK_Q8 + 1}, "v has a value outside"),
        ({"head": 1}, "head has a value outside"),
        ({"spike totals": 2}, "fires twice"),
        ({"spike totals": 1, "on": 0}, "lesioned population has spikes"),
    ],
)
def test_an_impossible_snapshot_is_refused(state, problem):
    network = small(model=table.HODGKIN_HUXLEY)
    machine = Machine(network, Engine)
    for span in machine.memory.state:
        if span.name in state:
            span.view[0] = state[span.name]
    with pytest.raises(SpikeletError, match=problem):
        Machine(network, Engine).restore(machine.snapshot())


def test_a_snapshot_cannot_turn_time_back(tmp_path):
    start = Machine(small(), Engine).snapshot()
    with pytest.raises(SpikeletError, match="in the middle of the log"):
        replay(logged(tmp_path, (log.RUN, [5], []), (log.SNAPSHOT, start, [])))


def test_a_report_keeps_ticks_beyond_32_bits(tmp_path):
    machine = Machine(small(), Engine)
    machine.epochs, machine.clock = 4095, EPOCH - 1
    path = logged(tmp_path, (log.SNAPSHOT, machine.snapshot(), []), (log.RUN, [2], []))
    ticks = gather(path)["rates"]["tick"]
    assert list(np.frombuffer(base64.b64decode(ticks["data"]), ticks["type"])) == [2**32 - 1, 2**32]


def test_a_note_too_deep_to_write_out_again_is_skipped(tmp_path, capsys):
    note = b'["episode",{"a":' + b"[" * 500 + b"]" * 500 + b"}]"
    assert "[" * 500 not in str(gather(logged(tmp_path, (log.NOTE, note, []))))
    assert "a note is damaged" in capsys.readouterr().err


def test_vision_refuses_a_frame_of_another_task(cli, tmp_path):
    frame = Writer()
    frame.blob(cv2.imencode(".png", np.zeros((8, 8, 3), np.uint8))[1].tobytes())
    entries = [(log.NOTE, b'["about",{"task":"obstacle"}]', []), (log.FRAME, bytes(frame.data), [])]
    outcome = cli("replay", "--vision", logged(tmp_path, *entries, (log.NOTE, b'["sight",{}]', [])))
    assert outcome.status == 2 and "cannot take frame 0" in outcome.err


def test_opening_a_log_runs_nothing_that_it_holds_or_names(cli, tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    assert cli("new", "drone", "project").status == 0
    (tmp_path / "project/task.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    entries = [(log.NOTE, b'["about",{"task":"project"}]', [])]
    entries += [(kind, pickle.dumps(Trap()), []) for kind in range(log.TABLE, log.FRAME + 1)]
    for entry in entries:
        path = logged(tmp_path, entry)
        assert cli("replay", "--vision", path).status == 2
        assert cli("export", path, "-o", "tables").status in (0, 2)
    assert not (tmp_path / "ran").exists()
