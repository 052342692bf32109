import csv
import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import spikelet
from spikelet.files import columns
from spikelet.files.inert import csv_cell
from spikelet.logs import export
from spikelet_firmware.runtime import Network
from tests.agents import spec, taught

SPEC = """
dt_ms = 1.0
[populations."=1+1"]
size = 2
model = "source"
[populations.out]
size = 2
model = "lif"
tau_ms = 10
v_threshold = 1
[[projections]]
from = "=1+1"
to = "out"
connect = "one-to-one"
weight = 4
synapse = { exponential_ms = 5 }
bounds = [0, 16]
"""


def rows(path):
    with open(path, newline="") as stream:
        return list(csv.reader(stream))[1:]


@pytest.fixture
def run(cli):
    """Writes run.snnlog, and returns the tick of its decision and the spikes of `out`."""
    Path("net.toml").write_text(SPEC)
    net = Network(spikelet.compile("net.toml"))
    with net.record("run.snnlog"):
        net.run(5)
        net.inject("=1+1", 0.25, 1)
        assert net.first_spike("out", 100) == 1
        decided = net.ticks - 1
        net.note("reward", value=-1)
        net.note("@odd", size=float("nan"))
        net.scale("=1+1->out", 2, source=1)
        net.run(2000)
    return decided, sum(net.count("out"))


def test_a_folder_gets_every_table(cli, run):
    decided, spikes = run
    assert cli("export", "run.snnlog", "-o", "tables").status == 0
    assert {row[1] for row in rows("tables/spikes.csv")} == {"'=1+1", "out"}
    out = [row for row in rows("tables/spikes.csv") if row[1] == "out"]
    assert (len(out), out[0]) == (spikes, [str(decided), "out", "1"])
    assert rows("tables/inputs.csv") == [["5", "'=1+1", "1", "0.25"]]
    assert rows("tables/decisions.csv") == [[str(decided), "out", "1", "first spike", "0", "-1"]]
    assert rows("tables/notes.csv")[-1][1:] == ["'@odd", '{"size": null}']
    weights = rows("tables/weights.csv")
    assert [row[:3] for row in weights] == [
        [str(tick), "'=1+1->out", source]
        for tick, source in ((0, "0"), (0, "1"), (decided + 1, "1"))
    ]
    assert [float(row[4]) for row in weights] == pytest.approx([4, 4, 8], rel=0.01)


def test_npz_and_one_csv_hold_the_same_spikes(cli, run):
    assert cli("export", "run.snnlog", "-o", "run.npz").status == 0
    assert cli("export", "run.snnlog", "-o", "run.csv", "--engine", "python").status == 0
    with np.load("run.npz") as data:
        names = data["populations"][data["spikes_population"]]
        spikes = zip(data["spikes_tick"], names, data["spikes_neuron"], strict=True)
        assert [[str(t), csv_cell(p), str(n)] for t, p, n in spikes] == rows("run.csv")
        assert list(data["populations"]) == ["=1+1", "out"]
        assert list(data["decisions_tick"]) == [run[0]]
        assert json.loads(data["notes_facts"][1]) == {"value": -1}


def test_a_later_part_starts_with_the_inputs_and_weights_in_force(cli, run):
    net = Network(spikelet.compile("net.toml"))
    net.inject("=1+1", 0.5, 0)
    net.scale("=1+1->out", 0.5)
    net.run(70)
    with net.record("part.snnlog"):
        net.run(10)
    assert "snapshot" in cli("export", "part.snnlog", "-o", "part").err
    assert rows("part/inputs.csv") == [["70", "'=1+1", "0", "0.5"]]
    assert [(row[0], round(float(row[4]))) for row in rows("part/weights.csv")] == [("70", 2)] * 2


@pytest.mark.parametrize(
    ("log", "output", "problem"),
    [
        ("run.snnlog", "run.json", "name a .npz"),
        ("run.snnlog", "nowhere/run.npz", "cannot write"),
        ("missing.snnlog", "tables", "cannot read"),
        ("net.toml", "tables", "net.toml"),
    ],
)
def test_bad_input_writes_nothing(cli, run, log, output, problem):
    before = set(Path().iterdir())
    outcome = cli("export", log, "-o", output)
    assert outcome.status == 2
    assert problem in outcome.err
    assert set(Path().iterdir()) == before


def test_a_formula_stays_text_in_a_spike_file(cli, tmp_path):
    (tmp_path / "net.toml").write_text(
        '[populations."=1+1"]\nsize = 1\nmodel = "source"\nrate_hz = 1000\n'
    )
    assert cli("run", "net.toml", "--ticks", 1, "--spikes", "spikes.csv").status == 0
    assert (tmp_path / "spikes.csv").read_text().splitlines()[1] == "0,'=1+1,0"


def test_memory_does_not_grow_with_the_log_or_with_one_long_note(cli, run, monkeypatch):
    monkeypatch.setattr(export, "BATCH", 100)
    monkeypatch.setattr(columns, "TEXT_BYTES", 1 << 20)
    peaks = []
    for rounds in 200, 1000:
        net = Network(spikelet.compile("net.toml"))
        with net.record("run.snnlog"):
            net.note("floor", png="x" * 20_000)
            net.inject("=1+1", 1)
            for i in range(rounds):
                net.first_spike("out", 100)
                net.note("reward", value=i)
        tracemalloc.start()
        export.export("run.snnlog", "run.npz")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]
    with np.load("run.npz") as data:
        assert data["decisions_reward"].tolist() == list(range(rounds))
        moved = json.loads(data["notes_facts"][1])["moved_to"]
        assert json.loads(data[moved].item()) == {"png": "x" * 20_000}
        assert json.loads(data["notes_facts"][-1]) == {"value": rounds - 1}


def test_an_agents_steps_are_a_table_in_its_own_names(cli, monkeypatch):
    monkeypatch.setattr(export, "BATCH", 64)
    _, done = taught("run.snnlog", 300, told={250})
    assert [cli("export", "run.snnlog", "-o", to).status for to in ("out", "out.npz")] == [0, 0]
    with open("out/steps.csv", newline="") as stream:
        steps = list(csv.DictReader(stream))
    told = [([float(s["light"]), float(s["tilt"])], s["action"], float(s["reward"])) for s in steps]
    assert told == [(readings, action, reward) for readings, action, _, reward in done]
    assert (steps[249]["chooser"], steps[-1]["after"], steps[0]["td_error"]) == ("shown", "end", "")
    for step in steps:
        if step["chooser"] == "best":
            best = max(float(step[f"value of {action}"]) for action in ("left", "right"))
            assert float(step[f"value of {step['action']}"]) == best
    with np.load("out.npz") as data:
        assert data["steps_action"].tolist() == [step["action"] for step in steps]
        assert data["steps_step"].tolist() == list(range(1, 301))
        assert data["decisions_neuron"].tolist() == [step["action"] == "right" for step in steps]


def test_steps_have_the_robots_time_and_no_two_columns_one_name(cli):
    observations = {"reward": [0, 1], "=arm": {"categories": ["-up", "down"]}}
    net = spikelet.Network(spec(observations, motors={"=arm": [0, 8]}))
    with net.record("run.snnlog"):
        net.note("clock", s=10)
        for _ in range(2):
            spikelet.Agent(net).step([None, "-up"], 0, [8])
        net.note("clock", s=11)
    cli("export", "run.snnlog", "-o", "out")
    header = Path("out/steps.csv").read_text().split(",")[:8]
    assert header == ["step", "tick", "time", "reward_", "'=arm", "'=arm_", "chooser", "reward"]
    assert rows("out/steps.csv")[1][:8] == ["2", "4", "10.5", "", "'-up", "8.0", "shown", ""]
