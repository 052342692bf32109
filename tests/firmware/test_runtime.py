from collections import Counter
from math import exp

import numpy as np
import pytest

from spikelet import Network, Spec, SpikeletError, compile, replay


def pair(**projection):
    """A source, and a neuron that shows its input current as its voltage."""
    spec = Spec().population("in", size=1, model="source")
    spec.population("meter", size=1, model="lif", tau_ms=0)
    return Network(compile(spec.projection("in", "meter", weight=2, **projection)))


def response(net, ticks):
    trace = []
    for tick in range(ticks):
        net.inject("in", tick == 0)
        net.run(1)
        trace.append(net.voltages("meter")[0])
    return trace


def test_a_delta_synapse_acts_for_one_tick_after_its_delay():
    assert response(pair(delay_ms=3), 6) == pytest.approx([0, 0, 0, 2, 0, 0])


def test_an_exponential_synapse_decays_with_its_time_constant():
    expected = [0] + [2 * exp(-t / 5) for t in range(20)]
    assert response(pair(synapse={"exponential_ms": 5}), 21) == pytest.approx(expected, abs=2e-3)


def test_an_alpha_synapse_peaks_at_its_weight_after_tau():
    trace = response(pair(synapse={"alpha_ms": 7}), 30)
    assert max(trace) == pytest.approx(2, abs=0.01)
    assert trace.index(max(trace)) == 7


@pytest.mark.parametrize(("pattern", "error"), [("regular", 0), ("poisson", 150)])
def test_sources_fire_at_their_rate(pattern, error):
    spec = Spec().population("s", size=3, model="source", rate_hz=[0, 50, 250], pattern=pattern)
    net = Network(compile(spec))
    net.run(10_000)
    counts = net.count("s")
    assert counts[0] == 0 and counts[1:] == pytest.approx([500, 2500], abs=error)
    assert net.count("s") == [0, 0, 0]


def test_noise_follows_the_seed_and_differs_between_neurons():
    table = compile(Spec().population("n", size=50, model="lif", tau_ms=0, noise=1))

    def voltages(seed):
        net = Network(table, seed)
        net.run(5)
        return net.voltages("n")

    assert voltages(1) == voltages(1) != voltages(2)
    assert (
        len(set(voltages(1))) > 45 and -1 <= min(voltages(1)) < -0.7 < 0.7 < max(voltages(1)) <= 1
    )


def test_first_spike_takes_the_earliest_and_breaks_ties_evenly():
    net = Network(compile(Spec().population("s", size=3, model="source")))
    assert net.first_spike("s", 2500) is None and net.ticks == 2500
    net.inject("s", [0.1, 0.25, 0.2])
    assert net.first_spike("s", 100) == 1 and net.ticks == 2504
    net.inject("s", 1)
    wins = Counter(net.first_spike("s", 1) for _ in range(900))
    assert all(250 < wins[i] < 350 for i in range(3))


def plastic(size=1, **stdp):
    spec = Spec().population("pre", size=size, model="source")
    spec.population("post", size=size, model="lif", tau_ms=0, v_threshold=50)
    rule = {"potentiation": 0.925, "depression": 0.9} | stdp
    return Network(compile(spec.projection("pre", "post", weight=4, bounds=[1, 10], stdp=rule)))


def play(net, pre, post, ticks=60):
    for tick in range(ticks):
        net.inject("pre", tick + 1 in pre)  # it arrives a tick later
        net.inject("post", 100 * (tick in post))
        net.run(1)
    return net.weights("pre->post")[0] - 4


@pytest.mark.parametrize(
    ("stdp", "pre", "post", "change"),
    [
        ({}, [10], [20], 0.925 * exp(-10 / 20)),
        ({}, [20], [15], -0.9 * exp(-5 / 20)),
        ({}, [10, 15], [20], 0.925 * (exp(-10 / 20) + exp(-5 / 20))),
        ({"pairing": "nearest"}, [10, 15], [20], 0.925 * exp(-5 / 20)),
        ({"window_ms": 9}, [10], [20], 0),
        ({}, range(1, 30), range(30, 40), 6),
    ],
)
def test_stdp_follows_its_equation_within_its_bounds(stdp, pre, post, change):
    assert play(plastic(**stdp), pre, post) == pytest.approx(change, abs=0.005)


def test_idle_synapses_forget():
    net = plastic(forget_ms=500)
    assert play(net, [10], [20], 500) > 0.5
    net.run(200)
    assert net.weights("pre->post") == pytest.approx([4], abs=1e-3)


def test_dopamine_scales_only_the_chosen_synapses():
    net = plastic(2)
    net.scale("pre->post", 2, source=1, target=0)
    net.add("pre->post", -9, target=1)
    assert net.weights("pre->post") == pytest.approx([4, 1, 8, 1], abs=1e-3)


def test_frozen_weights_stay():
    net = plastic()
    net.learn(False)
    net.scale("pre->post", 2)
    assert play(net, [10], [20]) == pytest.approx(0, abs=1e-3)


def test_a_lesion_silences_and_can_be_undone():
    net = pair()
    net.lesion("in")
    assert not any(response(net, 3))
    net.lesion("in", False)
    assert any(response(net, 3))


def test_learned_weights_come_back_only_into_the_same_network(tmp_path):
    path, net = tmp_path / "learned.snnw", plastic(2)
    net.scale("pre->post", 2, source=0)
    net.save(path)
    fresh = plastic(2)
    fresh.load(path)
    assert fresh.weights("pre->post") == net.weights("pre->post") != plastic(2).weights("pre->post")
    with pytest.raises(SpikeletError, match=r"learned\.snnw.*another network"):
        plastic(3).load(path)


def test_clamps_are_counted():
    net = pair()
    net.inject("meter", 1)
    net.run(5)
    assert net.clamps() == {}
    net.inject("meter", 1e30)
    assert net.clamps() == {"meter": 1}


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda net: net.inject("nope", 1), 'no population "nope"; this network has: in, meter'),
        (lambda net: net.inject("in", [1, 2]), "takes one value or 1, not 2"),
        (lambda net: net.inject("in", 1, 4), "neurons 0 to 0, not 4"),
        (lambda net: net.inject("in", float("nan")), "not a number"),
        (lambda net: net.run(-1), "ticks is -1"),
        (lambda net: net.scale("in->meter", 2), "give it bounds"),
        (lambda net: net.weights("in->meter", 3), "source neuron is 3"),
    ],
)
def test_misuse_is_explained(misuse, message):
    with pytest.raises(SpikeletError, match=message):
        misuse(pair())


def test_correct_is_the_delta_rule(tmp_path):
    spec = Spec().population("a", size=3, model="source")
    spec.population("b", size=2, model="lif", tau_ms=10, v_threshold=1)
    net = Network(compile(spec.projection("a", "b", weight=0, bounds=[-1, 1])))
    with net.record(tmp_path / "log"):
        net.correct("a->b", [0.1, -0.4], [1, 0, 3])
        net.learn(False)
        net.correct("a->b", [1, 1], [1, 1, 1])
    assert net.weights("a->b") == pytest.approx([0.1, -0.4, 0, 0, 0.3, -1], abs=1e-3)
    assert replay(tmp_path / "log").identical
    with pytest.raises(SpikeletError, match="2 errors and 3 activities"):
        net.correct("a->b", [0.1], [1, 0, 3])


@pytest.mark.parametrize("dtype", ["f8", "f4", "i2", "bool"])
def test_an_array_is_injected_as_its_list_is(dtype):
    table = compile(Spec().population("a", size=99, model="lif", tau_ms=10, v_threshold=1, bias=1))
    values = np.random.default_rng(0).normal(0, 30, 99).astype(dtype)
    values[::3] = 0
    nets = Network(table), Network(table)
    nets[0].inject("a", values)
    nets[1].inject("a", values.tolist())
    assert nets[0].state_hash() == nets[1].state_hash() != Network(table).state_hash()
