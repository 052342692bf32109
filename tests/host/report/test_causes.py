"""The report blames the spikes that made a neuron fire, at the weights that carried them."""

import numpy as np
import pytest

from spikelet import Network, Spec, simulate
from spikelet.logs.export import export
from spikelet.report.record import gather
from tests.host.report.test_record import unpack


def causes(gathered, decision=0):
    rows = gathered["decisions"][decision]["weights"]
    return [(gathered["projections"][row["projection"]]["name"], row) for row in rows]


def pair(**keys):
    spec = Spec().population("in", size=2, model="source")
    spec.population("out", size=1, model="lif", tau_ms=2, v_threshold=1)
    return spec.projection("in", "out", **keys)


def test_the_rovers_first_turn_is_the_bumps_doing(cli):
    cli("new", "ev3", "rover")
    simulate("rover", episodes=1, log="run.snnlog")
    gathered = gather("run.snnlog")
    (first, bump), (second, near) = causes(gathered)
    assert (first, second) == ("bump->turn", "near->turn")
    assert near["weight"] == pytest.approx(0.5, abs=0.001)
    assert bump["share"] > 0.7 and bump["share"] + near["share"] == pytest.approx(1, abs=0.001)
    assert [each["model"] for each in gathered["populations"]] == ["source", "source", "lif"]


def test_many_spikes_that_leaked_away_count_for_less_than_one_that_did_not(tmp_path):
    net = Network(pair(weight=[0.5, 3]))
    with net.record(tmp_path / "run.snnlog"):
        net.play([[1, 0]] * 30 + [[0, 1]])
        assert net.first_spike("out", 5) == 0
    (_, strong), (_, weak) = causes(gather(tmp_path / "run.snnlog"))
    left = 0.5 * sum(np.exp(-age / 2) for age in range(1, 31))
    assert (strong["source"], weak["spikes"]) == (1, 30)
    assert strong["share"] == pytest.approx(3 / (3 + left), abs=0.005)


def test_a_spike_that_is_still_under_way_is_no_cause(tmp_path):
    net = Network(pair(weight=[9, 3], delay_ms=[12, 4]))
    with net.record(tmp_path / "run.snnlog"):
        net.play([[1, 1]])
        net.first_spike("out", 20)
    gathered = gather(tmp_path / "run.snnlog")
    ((_, only),) = causes(gathered)
    assert (only["source"], only["delay"], only["share"]) == (1, 4, 1)
    assert [gathered["projections"][0][key] for key in ("shortest_delay", "delay")] == [4, 12]


@pytest.mark.parametrize("synapse", ["delta", {"exponential_ms": 0.5}])
def test_spikes_that_a_refractory_neuron_ignored_are_no_cause(synapse, tmp_path):
    spec = Spec().population("in", size=2, model="source")
    spec.population("out", size=1, model="lif", tau_ms=20, v_threshold=1, refractory_ms=8)
    net = Network(spec.projection("in", "out", weight=[60, 11], synapse=synapse))
    with net.record(tmp_path / "run.snnlog"):
        net.inject("in", [1, 0])
        assert net.first_spike("out", 5) == 0
        net.run(2)
        net.inject("in", [0, 1])
        assert net.first_spike("out", 20) == 0
    (_, cause), *_ = causes(gather(tmp_path / "run.snnlog"), 1)
    assert (cause["source"], cause["share"]) == (1, pytest.approx(1, abs=0.001))


def test_weights_onto_neurons_of_different_leaks_are_in_the_specs_units(tmp_path):
    spec = Spec().population("in", size=1, model="source")
    spec.population("out", size=2, model="lif", tau_ms=[2, 40], v_threshold=1)
    net = Network(spec.projection("in", "out", weight=[0.5, 50]))
    assert net.weight_matrix("in->out")[0] == pytest.approx([0.5, 50], rel=0.002)
    with net.record(tmp_path / "run.snnlog"):
        net.play([[1]])
        assert net.first_spike("out", 5) == 1
    assert causes(gather(tmp_path / "run.snnlog"))[0][1]["weight"] == pytest.approx(50, rel=0.002)


def test_an_export_has_changes_below_a_step(tmp_path):
    net = Network(pair(weight=0.5, bounds=[0, 4]))
    with net.record(tmp_path / "run.snnlog"):
        net.add("in->out", 1e-5, source=1)
    export(tmp_path / "run.snnlog", tmp_path / "run.npz")
    exported = np.load(tmp_path / "run.npz")["weights_weight"]
    assert exported[[0, 2]] == pytest.approx(net.weights("in->out"), rel=1e-9)


def rewarded_log(path):
    """A pairing at tick 1, a reward at tick 50, and a spike of dopamine at tick 100."""
    stdp = {"potentiation": 0.2, "eligibility_ms": 100}
    spec = pair(weight=3, bounds=[0, 4], stdp=stdp, dopamine={"from": "vta", "amount": -0.5})
    net = Network(spec.population("vta", size=1, model="source"))
    with net.record(path):
        net.play({"in": [[1, 0]]})
        net.first_spike("out", 5)
        net.run(48)
        net.reward(2)
        net.run(50)
        net.play({"vta": [1, 0, 0]})
    return net


def test_a_pairing_moves_the_trace_and_only_dopamine_the_weight(tmp_path):
    net = rewarded_log(tmp_path / "run.snnlog")
    gathered = gather(tmp_path / "run.snnlog")
    marks = {key: unpack(packed).tolist() for key, packed in gathered["dopamine"].items()}
    assert marks == {
        "tick": [50, 100],
        "value": [2, -0.5],
        "projection": [-1, 0],
        "population": [-1, 2],
    }
    assert gathered["decisions"][0]["dopamine"] == 2
    assert causes(gathered)[0][1]["trace"] == pytest.approx(0.2, rel=0.01)
    ticks, synapse = unpack(gathered["weights"][0]["tick"]), gathered["weights"][0]["synapses"][0]
    weight, trace = unpack(synapse["w"]), unpack(synapse["trace"])
    assert ticks[1:][np.diff(weight) != 0].tolist() == [50, 100]
    assert weight[-1] == pytest.approx(net.weights("in->out")[0], abs=2e-4)
    assert trace[1:100] == pytest.approx(0.2 * np.exp(-np.arange(99) / 100), rel=0.01)

    export(tmp_path / "run.snnlog", tmp_path)
    assert (tmp_path / "rewards.csv").read_text() == "tick,projection,value\n50,in->out,2.0\n"
