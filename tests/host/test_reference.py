import numpy as np
import pytest

from spikelet import Network, Reference, Spec, compile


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
    import brian2 as b

    b.prefs.codegen.target = "numpy"
    b.defaultclock.dt = b.ms
    b.seed(1)
    equations = """dv/dt = (ge + gi - (v + 49)) / (20 * ms) : 1 (unless refractory)
                   dge/dt = -ge / (5 * ms) : 1
                   dgi/dt = -gi / (10 * ms) : 1"""
    cells = b.NeuronGroup(
        4000, equations, "exact", threshold="v > -50", reset="v = -60", refractory=5 * b.ms
    )
    cells.v = "-60 + 10 * rand()"
    excite = b.Synapses(cells[:3200], cells, on_pre="ge += 1.62")
    inhibit = b.Synapses(cells[3200:], cells, on_pre="gi -= 9")
    excite.connect(p=0.02)
    inhibit.connect(p=0.02)
    monitor = b.SpikeMonitor(cells, record=False)
    b.Network(cells, excite, inhibit, monitor).run(2 * b.second, namespace={"ms": b.ms})

    net = Network(compile("cuba"))
    net.run(2000)
    ours = sum(net.count("excitatory") + net.count("inhibitory"))
    assert ours == pytest.approx(monitor.num_spikes, rel=0.15)
