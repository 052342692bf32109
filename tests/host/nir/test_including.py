"""A spec that includes a NIR file, and lets it learn."""

import nir
import numpy as np
import pytest

from spikelet import Network, Spec, compile
from spikelet_shared.errors import SpikeletError
from tests.host.nir.floats import play
from tests.host.nir.graphs import chain, dense, leaky, one_neuron, spikes

HEAD = 'include = ["trained.nir"]\n[parameters]\nreset = "snntorch"\nanalog = 0\n'


@pytest.fixture
def including(tmp_path):
    last = nir.Linear(np.triu(dense(12, 3).weight, 8))
    graph = chain(6, 3, a=dense(6, 12), hidden=leaky(0.8, 12), b=last, last=leaky(0.8, 3))
    nir.write(tmp_path / "trained.nir", graph)

    def write(text):
        (tmp_path / "net.toml").write_text(HEAD + text)
        return tmp_path / "net.toml"

    return write


def test_an_included_graph_is_the_same_network(including, tmp_path, caplog):
    assert compile(including("")) == compile(tmp_path / "trained.nir", reset="snntorch", analog=0)
    assert compile(including(""), reset="subtract") != compile(including(""))
    assert not caplog.text


def test_the_chosen_projection_starts_as_trained_and_learns(including, tmp_path):
    plain, x = compile(including("")), spikes(40, 6)
    table = compile(including('[plastic."hidden->last"]\nstdp = { potentiation = 0.05 }\n'))
    net, trained = Network(table), Network(plain).weight_matrix("hidden->last")
    assert net.weight_matrix("hidden->last") == pytest.approx(trained, abs=1e-3)
    assert (net.learns("hidden->last"), net.learns("input->hidden")) == (True, False)
    net.play({"input": x})
    assert (net.weight_matrix("hidden->last")[trained == 0] > 0).any()  # zeros learn too
    net.save(tmp_path / "learned.snnw")
    again = Network(table)
    again.load(tmp_path / "learned.snnw")
    assert again.weights("hidden->last") == net.weights("hidden->last")


@pytest.mark.parametrize(
    "options", [{}, {"input_range": 500}, {"reset": "snntorch"}], ids=["plain", "range", "snntorch"]
)
@pytest.mark.parametrize("slowest", [0.9, 0.995])
def test_a_layer_with_a_beta_for_each_neuron_can_learn(slowest, options):
    graph = chain(6, 12, w=dense(6, 12), cells=leaky(np.linspace(0.5, slowest, 12), 12))
    spec, x = Spec.load(graph, analog=0, **options), spikes(40, 6)
    trained = play(compile(spec), x, "output")
    table = compile(spec.plastic("input->cells"))
    assert Network(table).learns("input->cells")
    assert (play(table, x, "output") != trained).sum() < 0.05 * trained.sum()


def test_a_correction_teaches_an_imported_neuron_to_fire():
    net = Network(compile(Spec.load(one_neuron(0.2)).plastic("input->cell", bounds=[0, 4])))
    net.inject("input", 1)
    counts = []
    for _ in range(6):
        net.run(20)
        counts += net.count("output")
        net.correct("input->cell", [0.002 * (20 - counts[-1])], net.count("input"))
    assert counts[0] == 0
    assert counts[-1] == 20


def test_the_spec_can_wire_its_own_populations_to_the_graph(including):
    own = '[populations.motor]\nmodel = "if"\nsize = 1\nv_threshold = 1\n'
    own += '[[projections]]\nfrom = "hidden"\nto = "motor"\nweight = 20\n'
    table, x = compile(including(own)), spikes(40, 6)
    assert (play(table, x, "motor", 1)[:, 0] == play(table, x, "hidden").any(axis=1)).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[plastic."hidden->lost"]\n', 'net.toml:5: .*did you mean "hidden->last"'),
        ('[plastic."hidden->last"]\nbounds = [0, 0.1]\n', "net.toml:5: .*within the bounds"),
        ('[plastic."hidden->last"]\nweight = 1\n', "net.toml:6: .*the graph sets this"),
        ('[plastic."hidden->last"]\nbound = [0, 1]\n', 'net.toml:6: .*did you mean "bounds"'),
    ],
)
def test_a_slip_is_named_at_its_line(including, text, message):
    with pytest.raises(SpikeletError, match=message):
        compile(including(text))


def test_plastic_needs_a_graph():
    with pytest.raises(SpikeletError, match=r"is for an included \.nir file"):
        compile(Spec().population("a", model="source", size=1).plastic("a->a"))


def test_a_spec_may_have_a_number_called_origin(tmp_path):
    nir.write(tmp_path / "net.nir", one_neuron(1))
    own = 'populations.n = { size = 1, model = "if", v_init = "origin" }\nparameters.origin = 2\n'
    (tmp_path / "net.toml").write_text(f'include = ["net.nir"]\n{own}')
    assert Network(tmp_path / "net.toml").voltages("n") == [2]
