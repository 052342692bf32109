import numpy as np
import pytest

from spikelet import Network, Reference, Spec, compile
from spikelet.bench.cuba_twins import brian2_numpy
from spikelet.bench.timing import contender, race


def both(spec, ticks):
    net, reference = Network(compile(spec)), Reference(spec)
    net.run(ticks)
    reference.run(ticks)
    return net, reference


@pytest.mark.parametrize("dt_ms", [1, 0.25])
def test_regular_spiking_counts_are_within_one_of_floats(dt_ms):
    spec = Spec(dt_ms).population("rs", size=27, model="izhikevich", bias=np.arange(4, 31))
    net, reference = both(spec, int(1000 / dt_ms))
    exact = np.array(reference.count("rs"))
    assert exact[0] > 5 and exact[-1] > 50
    assert np.abs(net.count("rs") - exact).max() <= 1


def test_lif_fires_at_the_analytic_rate():
    keys = {"tau_ms": 20, "v_threshold": 1, "refractory_ms": 2, "bias": [1.2, 2, 5]}
    expected = 1000 / (2 + 20 * np.log(1 / (1 - 1 / np.array(keys["bias"]))))
    for one in both(Spec(0.1).population("n", size=3, model="lif", **keys), 10_000):
        assert one.count("n") == pytest.approx(expected, rel=0.02, abs=1)


def test_noise_synapses_and_stdp_agree_with_floats():
    spec = Spec().population("in", size=20, model="source", rate_hz=40, pattern="poisson")
    spec.population("out", size=5, model="lif", tau_ms=10, v_threshold=1, noise=0.3)
    rule = {"potentiation": 0.01, "depression": 0.008}
    keys = {"weight": {"uniform": [0, 0.4]}, "synapse": {"alpha_ms": 3}, "delay_ms": 4}
    net, reference = both(spec.projection("in", "out", bounds=[0, 1], stdp=rule, **keys), 150)
    assert net.count("in") == reference.count("in")
    assert net.count("out") == pytest.approx(reference.count("out"), abs=1)
    # A spike that rounding moves by one tick can flip a pairing, so compare the typical synapse.
    exact = np.array(reference.weights("in->out"))
    learned = np.median(np.abs(exact - Reference(spec).weights("in->out")))
    assert np.median(np.abs(exact - net.weights("in->out"))) < learned / 10


@pytest.mark.filterwarnings("ignore")
def test_cuba_fires_at_brian2s_rate():
    table = compile("cuba")
    ours, theirs = race([contender(Network(table), 2000), brian2_numpy(table, 2000)], 1)
    assert ours.rate_hz == pytest.approx(theirs.rate_hz, rel=0.15)
