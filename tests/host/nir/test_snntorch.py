"""Networks in the form that snnTorch exports, against its equations and its recorded output."""

from pathlib import Path

import nir
import numpy as np
import pytest

from spikelet import Network, Spec, compile
from spikelet_shared.errors import SpikeletError
from tests.host.nir.floats import play
from tests.host.nir.graphs import chain, dense, leaky, one_neuron, spikes

DATA = Path(__file__).parents[4] / "shared/data"
published = pytest.mark.skipif(not DATA.is_dir(), reason="the trained networks are absent")


def fired(graph, level, **options):
    return play(compile(graph, dt_ms=0.1, **options), np.full((100, 1), level), "output", 2).sum()


def run(cli, graph, level, *options):
    nir.write("net.nir", graph)
    Path("in.csv").write_text(f"tick,input[0]\n0,{level}\n100,0\n")
    outcome = cli("run", "net.nir", "--ticks", 102, "--input", "in.csv", "--json", *options)
    assert not outcome.json["clamps"]
    return outcome.json["spikes"]["output"]


def snntorch(x, first, loop, beta, alpha, reset):
    """One layer, in the words of its documentation. Without `loop` and `alpha`, it is Leaky."""
    syn = mem = spk = np.zeros(len(first.weight))
    for row in x:
        syn = (0 if alpha is None else alpha) * syn + first.weight @ row + first.bias
        syn = syn + (loop.weight @ spk + loop.bias if loop else 0)
        if reset != "snntorch-zero":
            mem = beta * mem + syn - spk * (reset == "snntorch")
        elif loop or alpha:
            mem = (beta * mem + syn) * (1 - spk)
        else:
            mem = beta * mem * (1 - spk) + syn
        yield (spk := 1.0 * (mem > 1))


@pytest.mark.parametrize(("level", "weight", "count"), [(-1, -2, 100), (0.2, 2, 0), (7, 0.2, 100)])
def test_an_analog_input_carries_its_value(level, weight, count):
    assert fired(one_neuron(weight), level, analog=1) == count


@pytest.mark.parametrize(("level", "weight"), [(-1, -2), (3, 0.4), (255, 0.005)])
def test_an_input_that_cannot_be_a_rate_is_taken_as_a_value(cli, level, weight):
    assert run(cli, one_neuron(weight), level) == 100


def test_a_fraction_stays_a_rate_with_a_warning_until_the_user_chooses(cli, caplog):
    reset = "--set", "reset=to-value"
    assert run(cli, one_neuron(2), 0.2, *reset, "--set", "analog=0") == 20
    assert run(cli, one_neuron(2), 0.2, *reset, "--set", "analog=1") == 0
    assert run(cli, one_neuron(2), 1, *reset) == 100
    assert not caplog.text
    assert run(cli, one_neuron(2), 0.2, *reset) == 20
    assert caplog.text.count("analog=1") == 1


def test_a_network_made_from_a_graph_looks_at_its_first_input(caplog):
    graph = chain(1, 1, w=nir.Affine(np.array([[-2.0]]), np.array([0.01])), cell=leaky(0.5))
    assert Network(graph).play(np.full((100, 1), -1), 102).counts("output") == [100]
    net = Network(graph)
    net.inject("input", -1)
    net.run(102)
    assert net.count("output") == [100]
    net = Network(graph)
    net.inject("input", 0.2)
    assert "taken as rates" in caplog.text
    with pytest.raises(SpikeletError, match="compile the network with analog=1"):
        net.copy().inject("input", -1)


def test_an_empty_play_leaves_the_choice_open():
    net = Network(one_neuron(-2))
    net.play(ticks=0)
    net.inject("input", -1)
    assert net.play(ticks=102).counts("output") == [100]


def test_values_beyond_the_range_of_a_running_network_get_a_warning(caplog):
    net = Network(Spec.load(one_neuron(0.005), reset="snntorch", analog=1))
    net.play(np.full((5, 1), 1))
    net.play(np.full((5, 1), 7))
    assert not caplog.text
    assert not net.clamps()
    net.play(np.full((5, 1), 255))
    assert "beyond 8 are cut; set analog_range" in caplog.text
    assert net.clamps()


@pytest.mark.parametrize("analog", [0, 1])
def test_a_loop_does_not_ask_the_spec_about_an_input_that_is_settled(analog, monkeypatch):
    net = Network(Spec.load(one_neuron(2), reset="to-value", analog=analog))
    net.run(1)
    net.inject("input", 0)
    monkeypatch.delattr(Spec, "suit")
    net.inject("input", 1)
    net.run(20)
    assert net.count("output")[0]


def test_compiling_names_each_choice_that_is_in_doubt(caplog):
    compile(one_neuron(1), reset="snntorch", analog=0)
    assert not caplog.text  # nor of the step, which r gives away
    compile(one_neuron(1))
    assert "reset=snntorch" in caplog.text
    assert "analog=1" in caplog.text


def test_metadata_chooses_for_the_user(tmp_path, caplog):
    graph = one_neuron(-0.9)
    graph.metadata["analog"], graph.nodes["cell"].metadata["reset"] = 1, "subtract"
    nir.write(tmp_path / "net.nir", graph)
    assert fired(tmp_path / "net.nir", -1) == 66
    assert fired(tmp_path / "net.nir", -1, reset="snntorch") == 50
    assert not caplog.text


@pytest.mark.parametrize(
    ("options", "count"),
    [({"reset": "snnTorch"}, 50), ({"subtract": 1}, 66), ({"reset": "subtract"}, 66)],
)
def test_snntorch_subtracts_a_step_late_and_undecayed(options, count):
    assert fired(one_neuron(0.9), 1, **options) == count


@pytest.mark.parametrize("reset", ["snntorch", "snntorch-zero", "snntorch-none"])
@pytest.mark.parametrize("recurrent", [False, True])
@pytest.mark.parametrize("alpha", [None, 0.6])
def test_every_neuron_and_reset_of_snntorchs(alpha, recurrent, reset):
    beta, x = np.linspace(0, 0.95, 12), spikes(30, 6)
    first, loop = dense(6, 12, 0.15), dense(12, 12, -0.03) if recurrent else None
    graph = chain(6, 12, w=first, cells=leaky(beta, 12, alpha))
    if recurrent:
        graph.nodes["loop"] = loop
        graph.edges += [("cells", "loop"), ("loop", "cells")]
    expected = np.array(list(snntorch(x, first, loop, beta, alpha, reset)))
    assert 0.05 < expected.mean() < 0.8
    assert (play(compile(graph, reset=reset), x, "output", 2) == expected).all()


@pytest.mark.parametrize("analog", [0, 1])
def test_decays_that_were_trained_for_each_neuron(analog):
    """More values of alpha than a layer has channels, and currents of very different sizes."""
    alpha, beta, x = np.linspace(0.3, 0.95, 40), np.linspace(0.1, 0.99, 40), spikes(100, 60)
    first = dense(60, 40, 0)
    graph = chain(60, 40, w=first, cells=leaky(beta, 40, alpha))
    expected = np.array(list(snntorch(x, first, None, beta, alpha, "snntorch")))
    got = play(compile(graph, reset="snntorch", analog=analog), x, "output", 2)
    assert 0.05 < expected.mean() < 0.8
    assert (got != expected).sum() <= 0.002 * expected.size


@pytest.mark.parametrize("alpha", [None, -0.2])
def test_a_decay_that_was_trained_below_zero_is_zero(alpha):
    beta, first, x = np.linspace(-0.5, 0.9, 12), dense(6, 12), spikes(30, 6)
    graph = chain(6, 12, w=first, cells=leaky(beta, 12, alpha))
    expected = np.array(list(snntorch(x, first, None, beta.clip(0), 0, "snntorch")))
    assert expected[:, beta < 0].any()
    assert (play(compile(graph, reset="snntorch"), x, "output", 2) == expected).all()


@pytest.mark.parametrize("size", [(), 1])
def test_a_layer_with_scalar_parameters_is_sized_from_its_edges(tmp_path, size):
    def graph(size):
        loop = [("cells", "loop"), ("loop", "cells")]
        made = chain(6, 12, loop, w=dense(6, 12), cells=leaky(0.9, size, 0.5))
        made.nodes["loop"] = dense(12, 12, 0)
        return made

    nir.write(tmp_path / "net.nir", graph(size))
    assert compile(tmp_path / "net.nir") == compile(graph(12))


@published
def test_the_flattened_braille_network_is_sized_and_names_its_step():
    with pytest.raises(SpikeletError, match=r"tau_syn is 10000 ms.*--dt-ms"):
        compile(DATA / "nir/braille_flattened.nir")
    net = Network(compile(DATA / "nir/braille_flattened.nir", dt_ms=1000))
    assert (net.size("lif1"), net.size("lif2")) == (38, 7)


@pytest.mark.parametrize(
    ("node", "options"),
    [
        (nir.IF(np.ones(1), np.ones(1)), {}),
        (nir.IF(np.ones(1), np.ones(1)), {"dt_ms": 0.1}),
        (nir.LIF(np.array([1e4]), *np.array([[1], [0], [1.0]])), {}),
        (nir.CubaLIF(np.array([10.0]), *np.array([[0.01], [1], [0], [1.0]])), {}),
    ],
)
def test_a_step_that_cannot_be_right_names_its_flag(node, options):
    with pytest.raises(SpikeletError, match="--dt-ms"):
        compile(chain(1, 1, w=nir.Linear(np.array([[0.5]])), cell=node), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reset": "snntorh"}, 'did you mean "snntorch"'),
        ({"reset": "snntorch", "subtract": 1}, "leave out subtract"),
        ({"analog": 2}, "must be 0 or 1"),
        ({"subtract": 2}, "must be 0 or 1"),
        ({"analogue": 1}, 'did you mean "analog"'),
    ],
)
def test_a_wrong_option_is_refused(options, message):
    with pytest.raises(SpikeletError, match=message):
        compile(one_neuron(1), **options)


@published
@pytest.mark.parametrize("name", ["leaky", "leaky_analog"])
def test_the_digits_get_snntorchs_classes_and_counts(name):
    recorded = np.load(DATA / f"snntorch/{name}.npz")
    spec = Spec.load(DATA / f"snntorch/{name}.nir", reset="snntorch", analog=int("analog" in name))
    played = Network(compile(spec)).play_batch({"input": recorded["inputs"]}, 23, spikes=["output"])
    got, expected = played.spikes["output"].sum(1), recorded["output_spikes"].sum(1)
    same = (got.argmax(1) == expected.argmax(1)).sum(), (got == expected).all(1).sum()
    print(f"{name}: {same[0]} classes and {same[1]} counts of {len(got)}")
    assert same[0] >= 358
    assert same[1] >= 0.9 * len(got)
