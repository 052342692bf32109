import tempfile

import numpy as np
import pytest

from spikelet import Network, Spec, compile
from spikelet.bench import cuba_twins, ganglia_twin, peers, scaling, suite
from spikelet.bench.timing import Lap, race
from spikelet.spec.files import built_in_networks
from spikelet_firmware.engines import NAMES
from spikelet_firmware.program.bench import speed

# test_reference.py runs Brian2's numpy target, and snnTorch is too large to install for a test.
LEFT_OUT = (peers.NUMPY, peers.SNNTORCH)
SMALL = [one for one in peers.MATCHES if one.neurons <= 200 and one.peer not in LEFT_OUT]


@pytest.fixture
def one_network(monkeypatch):
    monkeypatch.setattr(suite, "built_in_networks", lambda: ["cpg"])


def test_every_engine_network_and_target_is_reported(cli, tmp_path):
    outcome = cli("bench", "--quick", "--json")
    result = outcome.json
    assert (outcome.status, result["peers"], result["missing"]) == (0, [], {})
    rows = [(row["network"], row["engine"]) for row in result["networks"]]
    assert rows == [(network, engine) for network in built_in_networks() for engine in NAMES]
    targets = result["targets"]
    assert all(row["value"] > 0 and row["met"] == (row["value"] <= row["most"]) for row in targets)
    counted = [row for row in targets if "time" not in row["measure"]]  # so alike on any machine
    assert len(targets) > len(counted) > 0 and all(row["met"] for row in counted)
    assert not list(tmp_path.iterdir())


def test_missing_peers_are_named(cli, monkeypatch, one_network):
    monkeypatch.setattr(peers, "find_spec", lambda name: None)
    outcome = cli("bench", "--quick", "--peers")
    assert outcome.status == 0
    assert "table bytes per synapse" in outcome.out
    assert not {"target", "met", "<="} & set(outcome.out.split())
    for match in peers.MATCHES:
        extra = "snntorch" if match.peer == peers.SNNTORCH else "peers"
        assert f"{match.peer} is missing: pip install 'spikelet[{extra}]'" in outcome.err


def test_a_peer_at_another_rate_fails_the_run(cli, monkeypatch, one_network):
    monkeypatch.setattr(peers, "lacking", lambda peer: None)
    monkeypatch.setattr(peers, "play", lambda *_: {"speedup": 5.0, "rates_agree": False})
    outcome = cli("bench", "--quick", "--peers", "--json")
    assert outcome.status == 1
    verdicts = {row["least"]: row["met"] for row in outcome.json["targets"] if row["least"]}
    assert verdicts == {one.least: one.least <= 5 for one in peers.MATCHES if one.least}
    assert set(verdicts.values()) == {True, False}


@pytest.mark.parametrize("match", SMALL, ids=lambda match: match.peer)
def test_peers_fire_at_our_rate_and_leave_no_trace(match, tmp_path, monkeypatch, capfd):
    if cure := peers.lacking(match.peer):
        pytest.skip(cure)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    result = peers.play(match, quick=True)
    assert result["rates_agree"] and result["rate_hz"] > 1
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


def test_twins_have_our_neurons_and_synapses():
    wiring = cuba_twins.Wiring.of(compile("cuba", neurons=100, inputs=100))
    pairs = np.hstack([wiring.excitatory, wiring.inhibitory])
    assert len(set(map(tuple, pairs.T))) == pairs.shape[1] >= 100 * 99
    assert set(wiring.inhibitory[0]) == set(range(80, 100))
    ganglia = ganglia_twin.choosing("native")
    assert sum(map(ganglia.size, ganglia_twin.NUCLEI)) == peers.MATCHES[-1].neurons


def test_a_race_takes_the_best_time_and_the_mean_rate():
    assert race([iter([Lap(3, 10), Lap(2, 20), Lap(4, 60)]).__next__], 3) == [Lap(2, 30)]


def test_a_figure_is_judged_against_its_bound():
    assert [scaling.Figure("", value, most=2).met for value in (2, 2.1)] == [True, False]


def test_one_neuron_in_ten_is_driven():
    table = compile(Spec().population("cells", size=50, model="izhikevich", v_init=-70))
    alone = Network(table)
    alone.inject("cells", 15, 0)
    alone.run(10_000)
    report = speed(Network(table, engine="native"), lap_s=60)
    assert report["idle_hz"] == 0
    assert report["driven_hz"] == pytest.approx(alone.count("cells")[0] / 10 / 10, rel=0.05)


@pytest.mark.parametrize("arguments", [["robot@127.0.0.1:1", "--peers"], ["--task", "window"]])
def test_options_for_here_and_for_a_robot_do_not_mix(cli, arguments):
    outcome = cli("bench", *arguments)
    assert outcome.status == 2
    assert "USER@HOST" in outcome.err
