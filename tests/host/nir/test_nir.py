from pathlib import Path

import h5py
import nir
import numpy as np
import pytest

from spikelet import Network, Spec, compile, crosstest
from spikelet.nir.export import export_nir
from spikelet_shared.errors import SpikeletError
from tests.host.nir.floats import play, simulate
from tests.host.nir.graphs import DT, chain, dense, layer, spikes
from tests.targets import interpreter

DATA = Path(__file__).parents[4] / "shared/data/nir"
published = pytest.mark.skipif(not DATA.is_dir(), reason="the NIR paper's files are absent")
BRAILLE = [("braille_noDelay_bias_zero.nir", 0), ("braille_noDelay_noBias_subtract.nir", 1)]


def assert_fires_as_floats(graph, latency, subtract=0):
    """Tick by tick, so a wrong latency fails. Rounding moves a few spikes."""
    x = spikes(150, 6)
    expected = simulate(graph, x, DT, subtract)["output"]
    got = play(compile(graph, dt_ms=1, subtract=subtract), x, "output", latency)
    assert 0.05 < expected.mean() < 0.8
    assert (got != expected).sum() <= 0.05 * expected.sum()


@published
@pytest.mark.parametrize("name", ["lif_norse.nir", "lif_rockpool.nir"])
def test_the_papers_lif_example_fires_on_time(name):
    x = np.loadtxt(DATA / "lif_exact.csv", delimiter=",")[:, :1]
    fired = np.flatnonzero(play(compile(DATA / name, dt_ms=0.1), x, "output"))
    assert list(fired) == pytest.approx([460, 510, 710, 760], abs=2)


@published
@pytest.mark.parametrize(("name", "subtract"), BRAILLE)
def test_braille_counts_are_within_5_percent_of_floats(name, subtract):
    x = spikes(5000, 12, 0.1)
    expected = simulate(nir.read(DATA / name), x, 1e-4, subtract)["output"].sum(axis=0)
    got = play(compile(DATA / name, dt_ms=0.1, subtract=subtract), x, "output", 3).sum(axis=0)
    print(f"{name}: counts differ by {np.abs(got / expected - 1).max():.1%} at most")
    assert expected.min() > 20
    assert got == pytest.approx(expected, rel=0.05)


@published
@pytest.mark.parametrize(("name", "subtract"), BRAILLE)
def test_braille_is_identical_on_arm926(name, subtract, tmp_path):
    interpreter("arm926-micropython")
    table = tmp_path / "braille.snn"
    table.write_bytes(compile(DATA / name, dt_ms=0.1, subtract=subtract))
    (recording,) = crosstest.prepare(tmp_path, str(table))
    net = Network(str(table))
    with net.record(recording.path):
        for row in spikes(100, 12, 0.1):
            net.inject("input", row)
            net.run(1)
        assert sum(net.count("output")) > 10
    recording = type(recording)(**vars(recording) | {"state_hash": net.state_hash()})
    targets = crosstest.check("arm926-micropython", tmp_path, [recording])
    assert {target.status for target in targets} == {"identical"}


@pytest.mark.parametrize("subtract", [0, 1])
@pytest.mark.parametrize("kind", ["IF", "LIF", "CubaLIF"])
def test_spiking_nodes(kind, subtract):
    assert_fires_as_floats(chain(6, 12, w=dense(6, 12), cells=layer(kind, 12)), 2, subtract)


@pytest.mark.parametrize(("kind", "taus"), [("I", 0), ("LI", 0), ("CubaLI", 2), ("CubaLI", 12)])
def test_integrators_give_their_voltage(kind, taus):
    graph, x = chain(6, 3, w=dense(6, 12), v=layer(kind, 12, taus), r=dense(12, 3)), spikes(20, 6)
    expected = simulate(graph, x, DT)["output"]
    got = play(compile(graph, dt_ms=1), x, "output", 2, "voltages")
    assert np.abs(got - expected).max() < 0.01 * np.abs(expected).max()


@pytest.mark.parametrize("taus", [1, 8, 12])
def test_recurrence_takes_one_tick_however_many_tau_syn(taus):
    loop = [("cells", "loop"), ("loop", "cells")]
    graph = chain(6, 12, loop, w=dense(6, 12), cells=layer("CubaLIF", 12, taus))
    graph.nodes["loop"] = dense(12, 12, -0.05)
    assert_fires_as_floats(graph, 2)


def test_chains_of_linear_nodes_with_a_delay_for_each_neuron():
    nodes = {
        "flat": nir.Flatten({"input": np.array([2, 3])}, 0),
        "a": dense(6, 5),
        "scale": nir.Scale(np.linspace(0.5, 2, 5)),
        "delay": nir.Delay(np.array([1, 2, 2, 5, 9]) * DT),
        "b": nir.Linear(dense(5, 12).weight),
    }
    graph = chain(6, 12, **nodes, cells=layer("LIF", 12))
    graph.nodes["input"] = nir.Input(np.array([2, 3]))
    assert_fires_as_floats(graph, 1)  # the Delay hides the tick into "cells"


def test_paths_that_skip_a_layer_stay_in_step():
    nodes = {"a": dense(6, 8), "v": layer("LI", 8), "b": dense(8, 9, 0), "one": layer("LIF", 9)}
    skips = [("input", "s"), ("s", "two"), ("v", "t"), ("t", "two")]
    graph = chain(6, 12, skips, **nodes, c=dense(9, 12), two=layer("LIF", 12))
    graph.nodes |= {"s": dense(6, 12), "t": dense(8, 12, 0)}
    assert_fires_as_floats(graph, 4)


def test_a_neuron_fires_above_its_threshold_and_not_at_it():
    graph = chain(1, 1, cells=nir.IF(np.array([500.0]), np.array([1.0])))
    assert list(play(compile(graph, dt_ms=1), np.ones((6, 1)), "cells", 1).flat) == [0, 0, 1] * 2


@pytest.mark.parametrize(("r", "kept"), [(2, 0.5), (2 * np.exp(-0.5), np.exp(-0.5))])
def test_decay_is_eulers_unless_r_is_rockpools(r, kept):
    graph = chain(1, 1, v=nir.LI(np.array([2 * DT]), np.array([r]), np.zeros(1)))
    got = play(compile(graph, dt_ms=1), np.eye(3, 1), "v", 1, "voltages")
    assert got.ravel() == pytest.approx(r / 2 * kept ** np.arange(3), rel=0.003)


def test_a_subgraph_runs_as_if_flat_and_keeps_its_names(tmp_path):
    inner = chain(6, 12, w=dense(6, 12), cells=layer("LIF", 12))
    nir.write(tmp_path / "outer.nir", chain(6, 12, block=inner))
    nested = play(compile(tmp_path / "outer.nir", dt_ms=1), spikes(50, 6), "block.cells")
    assert nested.any()
    assert (nested == play(compile(inner, dt_ms=1), spikes(50, 6), "cells")).all()


def test_run_takes_a_file_and_says_which_step_it_assumed(cli, caplog):
    nir.write("net.nir", chain(1, 1, cells=nir.IF(np.array([6000.0]), np.array([1.0]))))
    Path("in.csv").write_text("tick,input[0]\n0,1\n10,0\n")
    run = "run", "net.nir", "--ticks", 20, "--input", "in.csv", "--json"
    assert cli(*run, "--dt-ms", 1).json["spikes"] == {"input": 10, "cells": 10, "output": 10}
    assert not caplog.text
    assert cli(*run).json["spikes"]["output"] == 5
    assert "0.1 ms is used" in caplog.text


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (
            chain(2, 2, a=chain(2, 2, b=nir.LIF(*np.full((4, 2), np.inf)))),
            'node "a.b": r must hold finite numbers; snnTorch',
        ),
        (chain(2, 3, w=dense(4, 3)), 'node "w": takes 4 values, but gets 2'),
        (chain(2, 2, [("w", "w")], w=dense(2, 2)), "a loop without neurons"),
        (chain(2, 2, [("input", "lost")]), 'node "lost": an edge names it'),
        (chain(1, 1, w=nir.Scale(np.array([np.nan]))), "scale must hold finite numbers"),
        (chain(1, 1, d=nir.Delay(np.array([-1.0]))), "delay must be from 0"),
        (chain(1, 1, v=nir.LI(*np.full((3, 1), 1e-4))), "less than a tick of 1 ms; lower --dt-ms"),
    ],
)
def test_bad_graphs_are_refused_by_name(cli, graph, message):
    nir.write("net.nir", graph)
    outcome = cli("compile", "net.nir", "-o", "net.snn", "--dt-ms", 1)
    assert outcome.status == 2
    assert message in outcome.err
    assert not Path("net.snn").exists()


@pytest.mark.parametrize("damage", ["empty", "cut", "field", "link", "huge"])
def test_a_damaged_file_is_bad_input(cli, damage):
    path = Path("net.nir")
    for name in (path, "other.nir"):
        nir.write(name, chain(6, 12, w=dense(6, 12)))
    with h5py.File(path, "a") as file:
        node = file["node/nodes/w"]
        if damage in ("field", "link", "huge"):
            del node["weight"]
        if damage == "link":
            node["weight"] = h5py.ExternalLink("other.nir", "node/nodes/w/weight")
        if damage == "huge":
            node.create_dataset("weight", (10**6, 10**6), "f8", chunks=(8, 8))
    path.write_bytes(path.read_bytes()[: {"empty": 0, "cut": 3000}.get(damage)])
    outcome = cli("inspect", path)
    assert outcome.status == 2
    assert "net.nir: not a NIR file, or a damaged one" in outcome.err


def test_a_file_that_hangs_hdf5_is_given_up_on(cli, monkeypatch):
    monkeypatch.setattr("spikelet.spec.nir.graph.TIMEOUT_S", 2)
    nir.write("net.nir", chain(1, 1))
    data = bytearray(Path("net.nir").read_bytes())
    first = data.index(b"GCOL") + 16  # of the strings on its heap, which now has no length
    data[first : first + 16] = bytes(16)
    Path("net.nir").write_bytes(data)
    outcome = cli("inspect", "net.nir")
    assert outcome.status == 2
    assert "a damaged one" in outcome.err


def layered_spec(**keys):
    weight = np.random.default_rng(0).normal(1, 1, (6, 4))
    spec = Spec(dt_ms=0.5).population("input", size=6, model="source")
    voltages = {"v_rest": -60, "v_threshold": -55, "v_reset": -62}
    spec.population("a", size=4, model="lif", tau_ms=[2, 3, 4, 5], bias=1, **voltages)
    spec.population("b", **{"size": 4, "model": "if", "v_threshold": 1} | keys)
    spec.projection("input", "a", weight=weight, synapse={"exponential_ms": 3})
    return spec.projection("a", "b", weight=0.5)


@pytest.mark.parametrize("delayed", [False, True])
def test_an_exported_spec_comes_back_spike_for_spike(tmp_path, delayed):
    spec, path, x = layered_spec(), tmp_path / "net.nir", spikes(200, 6)
    if delayed:
        spec.population("v", size=4, model="lif", tau_ms=4).projection("input", "v", weight=0.25)
        spec.projection("v", "b", weight=0.125, graded=True)
        spec.projection("b", "b", weight=-0.25, connect="others", delay_ms=2)
    export_nir(spec, path)
    assert any(isinstance(node, nir.Delay) for node in nir.read(path).nodes.values()) == delayed
    before = play(compile(spec), x, "b")
    assert before.sum() > 20
    assert (play(compile(path), x, "b") == before).all()


def test_a_graph_with_biases_and_a_stage_survives_the_round_trip(tmp_path):
    graph, x = chain(6, 12, w=dense(6, 12), c=layer("CubaLIF", 12, 12)), spikes(99, 6)
    export_nir(graph, tmp_path / "net.nir", dt_ms=1)
    before = play(compile(graph, dt_ms=1), x, "output")
    assert (play(compile(tmp_path / "net.nir"), x, "output") != before).sum() < 0.05 * before.sum()


def test_an_exported_graph_means_the_same_in_floats(cli):
    graph, x = chain(6, 12, w=nir.Linear(dense(6, 12).weight), c=layer("LIF", 12)), spikes(99, 6)
    nir.write("net.nir", graph)
    assert cli("export-nir", "net.nir", "-o", "again.nir", "--dt-ms", 1).status == 0
    again = simulate(nir.read("again.nir"), x, DT)["c"]
    assert again.any()
    assert (again == simulate(graph, x, DT)["c"]).all()


@pytest.mark.parametrize(
    "keys",
    [
        {"noise": 1},
        {"refractory_ms": 2},
        {"v_floor": -1},
        {"reset": "subtract"},
        {"adaptation": 1, "adaptation_ms": 9},
    ],
)
def test_export_names_what_nir_cannot_express(tmp_path, keys):
    with pytest.raises(SpikeletError, match=f"populations.b.{next(iter(keys))}: NIR cannot"):
        export_nir(layered_spec(**keys), tmp_path / "net.nir")
    assert not list(tmp_path.iterdir())


def followed(**keys):
    spec = Spec().population("in", size=1, model="lif", tau_ms=0, input_range=300)
    spec.population("out", size=1, model="lif", tau_ms=5, v_threshold=1)
    return spec.projection("in", "out", weight=0.01, **keys)


def test_an_exported_input_of_values_keeps_its_range(tmp_path):
    export_nir(followed(graded=True), tmp_path / "net.nir")
    before, after = (
        Network(compile(net)).play(200, 100).counts("out")
        for net in (followed(graded=True), tmp_path / "net.nir")
    )
    assert before == after > 10


def test_export_refuses_spikes_that_nir_would_take_for_voltages(tmp_path):
    with pytest.raises(SpikeletError, match='spikes from "in", which has no v_threshold'):
        export_nir(followed(), tmp_path / "net.nir")


def test_export_refuses_a_delay_for_each_synapse(tmp_path):
    spec = layered_spec().projection("b", "b", weight=1, delay_ms={"uniform": [1, 9]})
    with pytest.raises(SpikeletError, match="delay_ms: NIR cannot"):
        export_nir(spec, tmp_path / "net.nir")


def test_export_refuses_a_network_that_learns(cli):
    outcome = cli("export-nir", "bdm", "-o", "bdm.nir")
    assert outcome.status == 2
    assert "NIR cannot express" in outcome.err
