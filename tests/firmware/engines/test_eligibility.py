"""Pairings that wait in a trace, and the rewards that turn them into weight."""

from math import exp

import pytest

from spikelet import Network, Reference, Spec, SpikeletError, compile, replay
from spikelet_firmware import engines
from spikelet_firmware.memory import EPOCH

NAME, START = "pre->post", 0.01


def table(dopamine=None, bounds=(0, 4), sources=1, **stdp):
    spec = Spec().population("pre", size=sources, model="source")
    spec.population("snc", size=2, model="source")
    spec.population("post", size=1, model="lif", tau_ms=0, v_threshold=10)
    stdp = {"potentiation": 0.1, "depression": 0.15, "eligibility_ms": 1000} | stdp
    return spec.projection("pre", "post", weight=START, bounds=bounds, stdp=stdp, dopamine=dopamine)


def fire(net, population, neuron=0):
    net.inject(population, 20 if population == "post" else 1, neuron)
    net.run(1)
    net.inject(population, 0)


def pair(net, gap=5):
    """The source's spike arrives `gap` ticks before the target fires."""
    fire(net, "pre")
    net.run(gap)
    fire(net, "post")


def change(net):
    return net.weights(NAME)[0] - net.first


def network(spec, engine=None):
    net = Reference(spec) if engine == "float" else Network(compile(spec), engine=engine)
    net.first = net.weights(NAME)[0]
    return net


@pytest.mark.parametrize("tau", [2, 30, 1000, 5000])
@pytest.mark.parametrize("gap", [0, 20, 90])
def test_a_reward_adds_the_faded_pairing(tau, gap):
    net = network(table(eligibility_ms=tau))
    for delay, reward in ((0, 1), (tau // 2, 0.003), (3 * tau, 40), (5 * tau, -0.5)):
        net.rest()
        net.run(tau // 3 + gap)  # so that pairings fall all over an era
        net.first = net.weights(NAME)[0]
        pair(net, gap)
        net.run(delay)
        assert change(net) == 0
        net.reward(reward)
        right = reward * 0.1 * exp(-gap / 20) * exp(-delay / tau)
        assert change(net) == pytest.approx(right, rel=0.02)


@pytest.mark.parametrize("engine", [*engines.NAMES, "float"])
def test_traces_add_up_outlast_rewards_and_carry_a_sign(engine):
    net = network(table(eligibility_ms=200, window_ms=30), engine)
    pair(net, 5)
    net.run(99)
    pair(net, 0)
    net.run(9)
    fire(net, "pre")
    net.run(1)
    first, second, third = 0.1 * exp(-5 / 20), 0.1, -0.15 * exp(-11 / 20)
    for _ in range(2):
        net.reward(0.5, NAME)
    right = first * exp(-112 / 200) + second * exp(-11 / 200) + third
    assert change(net) == pytest.approx(right, rel=0.002)


@pytest.mark.parametrize("engine", [*engines.NAMES, "float"])
def test_dopamine_spikes_reward_by_their_amounts(engine):
    net = network(table({"from": "snc", "amount": [0.5, -0.2]}), engine)
    pair(net, 0)
    fire(net, "snc", 0)
    assert change(net) == pytest.approx(0.05, rel=0.003)
    fire(net, "snc", 1)
    assert change(net) == pytest.approx(0.03, rel=0.003)


def test_rewards_below_a_step_add_up_and_large_ones_stop_at_the_bounds():
    net = network(table())
    pair(net, 0)
    for _ in range(1000):
        net.reward(1e-4)
    assert change(net) == pytest.approx(0.01, rel=0.005)
    for reward, bound in ((1e300, 4), (-1e9, 0)):
        net.reward(reward)
        assert net.weights(NAME) == [bound]


def test_a_limit_of_one_pairing_makes_traces_replace():
    net = network(table(depression=0, window_ms=1, eligibility_limit=0.1))
    for _ in range(5):
        pair(net, 0)
    net.reward(1)
    assert change(net) == pytest.approx(0.1, rel=0.002)


def test_only_recent_synapses_stay_listed():
    net = network(table(sources=500, eligibility_ms=10))
    eligibility = net.machine.projections[0].eligibility
    pair(net, 0)
    assert eligibility.eligible_total.view[0] == 1
    assert eligibility.values() == pytest.approx([0.1] + [0] * 499, rel=0.002)
    net.run(100)
    net.reward(1)
    assert eligibility.eligible_total.view[0] == change(net) == 0


@pytest.mark.parametrize("undo", [Network.rest, lambda net: net.learn(False)])
def test_a_reward_does_nothing_after_rest_or_while_frozen(undo):
    net = network(table())
    pair(net)
    undo(net)
    net.reward(1)
    assert change(net) == 0


@pytest.mark.parametrize("engine", engines.NAMES)
def test_a_log_from_mid_pairing_replays_across_an_epoch(engine, tmp_path):
    net = network(table(sources=30, eligibility_ms=3))
    net.machine.clock = EPOCH - 10
    pair(net, 0)
    fire(net, "pre", 7)
    with net.record(tmp_path / "log"):
        net.reward(1)
        net.run(12)
        fire(net, "post")
        net.reward(1)
        assert net.weights(NAME)[7] - net.first == pytest.approx(0.1 * exp(-0.6), abs=0.003)
    assert replay(tmp_path / "log", engine).identical


@pytest.mark.parametrize("engine", ["native", "float"])
def test_soft_bounds_scale_a_change_by_the_room_left(engine):
    net = network(table(bounds=(-0.09, 0.31), eligibility_ms=None, soft_bounds=True), engine)
    pair(net, 0)
    assert change(net) == pytest.approx(0.1 * 0.75, rel=0.002)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (table({"from": "snr", "amount": 1}), 'dopamine.from: no population "snr".*"snc"'),
        (table({"from": "snc", "amount": [1, 2, 3]}), "dopamine: needs one value or 2"),
        (table({"from": "snc", "amount": 1}, eligibility_ms=None), "give stdp an eligibility_ms"),
        (table(eligibility_ms=1e7), "eligibility_ms must be from 0.5 to 500,000"),
        (table(whole_steps=True), "whole_steps does not go with eligibility"),
        (table(tau_plus_ms=1000), "window_ms, by default 5 times.*set window_ms = 4095 or less"),
    ],
)
def test_a_rule_that_cannot_work_says_what_would(spec, message):
    with pytest.raises(SpikeletError, match=message):
        compile(spec)


def test_a_reward_that_cannot_work_is_refused():
    with pytest.raises(SpikeletError, match=r"not a (finite )?number"):
        network(table()).reward(float("nan"))
    for name in (None, NAME):
        with pytest.raises(SpikeletError, match="give its stdp an eligibility_ms"):
            network(table(eligibility_ms=None)).reward(1, name)


@pytest.mark.parametrize("engine", ["native", "float"])
def test_a_trace_holds_512_pairings_by_default(engine):
    net = network(table(potentiation=1e-4, depression=0), engine)
    net.inject("pre", 1)
    net.inject("post", 20)
    net.run(100)
    net.reward(1)
    assert change(net) == pytest.approx(512e-4, rel=0.002)


@pytest.mark.parametrize("engine", ["native", "float"])
def test_rewards_do_not_keep_a_weight_whose_trace_has_gone_from_being_forgotten(engine):
    net = network(table(eligibility_ms=10, forget_ms=100), engine)
    pair(net, 0)
    changes = []
    for _ in range(30):
        net.reward(1)
        net.run(10)
        changes.append(change(net))
    assert changes[12] > 0.1 and changes[-1] == 0


def test_the_reference_chooses_weights_and_refuses_as_a_network_does():
    spec = Spec().population("n", size=2, model="if")
    spec.projection(
        "n",
        "n",
        weight=[[1, 2], [3, 4]],
        bounds=[0, 4],
        stdp={"potentiation": 1, "eligibility_ms": 9},
    )
    for net in (Network(spec), Reference(spec)):
        assert (net.weights("n->n", 1), net.weights("n->n", target=1)) == ([3, 4], [2, 4])
        for method, *arguments in (
            ("weights", "n->n", 2),
            ("inject", "n", [1, 2, 3]),
            ("inject", "n", 1, 2),
            ("reward", float("inf")),
        ):
            with pytest.raises(SpikeletError):
                getattr(net, method)(*arguments)
