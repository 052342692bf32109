"""Adaptive thresholds, Gaussian noise and values, and a delay for each synapse."""

from math import exp

import numpy as np
import pytest

from spikelet import Network, Reference, Spec, SpikeletError, compile
from spikelet_firmware import engines

RUNNERS = [*engines.NAMES, "float"]


def network(spec, engine="native"):
    return Reference(spec) if engine == "float" else Network(compile(spec), engine=engine)


def spike_ticks(net, population, ticks):
    return [tick for tick in range(ticks) if net.run(1) or net.count(population)[0]]


@pytest.mark.parametrize("engine", RUNNERS)
def test_a_spike_raises_the_threshold_and_the_rise_decays(engine):
    """v is 1.2 throughout, so it fires whenever the rise is back at 0.2: after 50 ln(2.5) ticks at
    first, and after 50 ln(3.5) once the rise starts from 0.7."""
    keys = {"tau_ms": 0, "bias": 1.2, "v_threshold": 1, "adaptation": 0.5, "adaptation_ms": 50}
    net = network(Spec().population("n", size=1, model="lif", **keys), engine)
    assert np.diff(spike_ticks(net, "n", 200)).tolist() == [46, 63, 63]


def test_gaussian_noise_has_its_mean_its_sd_and_its_tails():
    spec = Spec().population("n", size=2000, model="lif", tau_ms=0, noise={"normal": [1, 3]})
    net, reference = network(spec), Reference(spec)
    v = np.array([net.run(1) or net.voltages("n") for _ in range(100)])
    assert (v.mean(), v.std()) == pytest.approx((1, 3), abs=0.02)
    shares = [(abs(v - 1) > 3 * sds).mean() for sds in (1, 2, 3)]
    assert shares == pytest.approx([0.3173, 0.0455, 0.0027], rel=0.15)
    assert abs(np.corrcoef(v[1:].ravel(), v[:-1].ravel())[0, 1]) < 0.01
    reference.run(100)
    assert reference.voltages("n") == pytest.approx(v[-1], abs=0.001)


def test_normal_values_are_drawn_and_kept_within_what_their_key_allows():
    spec = Spec().population("n", size=150, model="lif", tau_ms=0, refractory_ms={"normal": [0, 1]})
    spec.projection("n", "n", name="free", weight={"normal": [2, 0.5]})
    spec.projection("n", "n", name="bounded", weight={"normal": [0.5, 1]}, bounds=[0, 1])
    free, bounded = (np.array(network(spec).weights(name)) for name in ("free", "bounded"))
    assert (free.mean(), free.std()) == pytest.approx((2, 0.5), abs=0.01)
    assert (abs(free - 2) > 1).mean() == pytest.approx(0.0455, rel=0.1)
    assert (bounded.min(), bounded.max()) == (0, 1)


def delayed(**keys):
    spec = Spec().population("in", size=2, model="source")
    spec.population("n", size=2, model="lif", tau_ms=0, v_threshold=1)
    return spec.projection("in", "n", name="w", delay_ms=[[3, 9], [1, 3]], **keys)


def fire(net):
    net.inject("in", [1, 0])
    net.run(1)
    net.inject("in", 0)


@pytest.mark.parametrize("engine", RUNNERS)
def test_each_synapse_has_its_own_delay(engine):
    net = network(delayed(weight=[[0.25, 0.5], [9, 9]]), engine)
    fire(net)
    seen = {tick: v for tick in range(1, 12) if any(v := net.run(1) or net.voltages("n"))}
    assert seen == {3: [0.25, 0], 9: [0, 0.5]}


@pytest.mark.parametrize("engine", RUNNERS)
def test_stdp_counts_from_each_synapses_own_arrival(engine):
    rule = {"potentiation": 0.1, "depression": 0.05}
    net = network(delayed(weight=0.5, bounds=[0, 1], stdp=rule), engine)
    fire(net)
    net.run(4)
    net.inject("n", 2)
    net.run(1)
    net.inject("n", 0)
    net.run(6)
    right = [0.5 + 0.1 * exp(-2 / 20), 0.5 - 0.05 * exp(-4 / 20), 0.5, 0.5]
    assert net.weights("w") == pytest.approx(right, abs=1e-5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"adaptation": 1}, "adaptation: needs a v_threshold, and adaptation_ms"),
        ({"noise": {"uniform": [0, 1]}}, "noise: must be a number, for uniform noise, { normal"),
        ({"bias": {"normal": [0, -1]}}, "the sd is -1"),
        ({"bias": {"normal": 1}}, r"must be { normal = \[mean, sd\] }"),
    ],
)
def test_a_wrong_key_says_what_would_do(keys, message):
    with pytest.raises(SpikeletError, match=message):
        compile(Spec().population("n", size=1, model="if", v_threshold=1, **keys))
