"""Slow and small values come out right, or the compiler names them."""

from math import exp, log
from random import Random

import numpy as np
import pytest

from spikelet import Network, Reference, Spec, SpikeletError, compile
from spikelet.reference import fidelity
from spikelet.spec.files import built_in_networks
from spikelet_firmware import engines
from spikelet_shared import snn
from tests.fuzz.mutations import BODY, reseal

LIF = {"size": 1, "model": "lif", "v_threshold": 1}


def fed(weight, synapse="delta", tau_ms=0, **keys):
    spec = Spec().population("in", size=1, model="source").population("n", tau_ms=tau_ms, **LIF)
    return spec.projection("in", "n", name="w", weight=weight, synapse=synapse, **keys)


def spike(net):
    net.inject("in", 1)
    net.run(1)
    net.inject("in", 0)
    net.run(1)


@pytest.mark.parametrize("engine", engines.NAMES)
def test_a_slow_leak_follows_its_curve_and_ends_at_rest(engine):
    net = Network(compile(Spec().population("n", tau_ms=1000, v_init=0.1, **LIF)), engine=engine)
    net.run(1000)
    assert net.voltages("n") == pytest.approx([0.1 / np.e], rel=0.003)
    if engine == "native":
        net.run(9000)
        assert net.voltages("n") == [0]
        assert net.machine.populations[0].schedule.view[0] == 1  # nobody


def test_a_slow_neuron_near_its_threshold_fires_on_time():
    net = Network(compile(Spec().population("n", tau_ms=4000, bias=1.05, **LIF)))
    net.first_spike("n", 20_000)
    assert net.ticks == pytest.approx(4000 * log(1.05 / 0.05), rel=0.003)


def test_a_small_current_decays_and_ends_at_rest():
    net = Network(compile(fed(0.01, {"exponential_ms": 100})))
    spike(net)
    net.run(100)
    assert net.voltages("n") == pytest.approx([0.01 / np.e], rel=0.02)
    net.run(900)
    assert net.voltages("n") == [0]


CHANGES = [
    (lambda net: net.add("w", 5e-5), 0.55),
    (lambda net: net.scale("w", 0.9999), 0.5 * 0.9999**1000),
    (lambda net: net.correct("w", [-1e-5], [3]), 0.47),
]


@pytest.mark.parametrize("engine", ["native", "python"])
@pytest.mark.parametrize(("change", "right"), CHANGES)
def test_changes_below_a_step_add_up_and_are_saved(change, right, engine, tmp_path):
    table = compile(fed(0.5, bounds=[0, 4]))
    net, loaded = Network(table, engine=engine), Network(table)
    for _ in range(1000):
        change(net)
    assert net.weights("w") == pytest.approx([right], rel=0.0003)
    net.save(tmp_path / "learned")
    loaded.load(tmp_path / "learned")
    assert loaded.weights("w") == net.weights("w")


def test_a_table_of_version_1_rounds_as_it_did_and_agrees_on_large_changes():
    table = compile(fed(0.5, bounds=[0, 4]))
    old, new = Network(reseal(b"SNNT\1\0", table[BODY])), Network(table)
    for net in (old, new):
        net.add("w", 0.1)
        net.scale("w", 1.5)
    assert old.state_hash() == new.state_hash()
    old.add("w", 5e-5)
    assert old.state_hash() == new.state_hash()


@pytest.mark.parametrize(("amount", "tau_ms"), [(2e-5, 20), (1e-3, 20), (1e-4, 800)])
def test_small_and_slow_pairings_match_the_reference(amount, tau_ms):
    rule = {"potentiation": amount, "depression": amount / 3, "tau_plus_ms": tau_ms}
    spec = fed(0.1, bounds=[0, 4], stdp=rule)
    spec.file.data["populations"]["in"]["rate_hz"] = 40
    spec.file.data["populations"]["n"] |= {"bias": 2, "refractory_ms": 36}
    changes = []
    for net in (Network(compile(spec)), Reference(spec)):
        first = net.weights("w")[0]
        net.run(1000)
        changes.append(net.weights("w")[0] - first)
    assert changes[0] == pytest.approx(changes[1], rel=0.005)


@pytest.mark.parametrize("seed", range(30))
def test_random_decays_are_within_3_percent_or_named(seed, caplog):
    """The curves are the reference's own, as the first ticks show, but quicker to come by."""
    rng = Random(seed)
    for kind in ("v_init", "bias", "kick", "current"):
        tau, size = exp(rng.uniform(log(2), log(10_000))), exp(rng.uniform(log(0.01), log(0.9)))
        size *= rng.choice((1, -1))
        spec = {
            "kick": fed(size / -np.expm1(-1 / tau), tau_ms=tau),
            "current": fed(size, {"exponential_ms": tau}),
        }.get(kind) or Spec().population("n", tau_ms=tau, **{kind: size}, **LIF)
        caplog.clear()
        net, reference = Network(compile(spec)), Reference(spec)
        if caplog.records:
            assert "smaller input_range" in caplog.text
            continue
        if kind in ("kick", "current"):
            spike(net)
            spike(reference)
        start = net.ticks
        for ticks in sorted({1, *(round(tau * part) for part in (0.3, 1, 2, 3, 5))}):
            net.run(start + ticks - net.ticks)
            right = size * (-np.expm1(-ticks / tau) if kind == "bias" else exp(-ticks / tau))
            if ticks < 10:
                reference.run(start + ticks - reference.ticks)
                assert reference.voltages("n") == pytest.approx([right])
            assert net.voltages("n") == pytest.approx([right], abs=0.03 * abs(size)), (kind, tau)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("weight = 0.05", "weight: moves v by only 0.82 steps; make it larger, by a factor of 31"),
        ("weight = 0.01\nsynapse = { exponential_ms = 5 }", "weight: moves v by only 0.89 steps"),
        ("weight = 40\nbounds = [0, 50]\nstdp = { potentiation = 1e-6 }", "narrow the bounds"),
    ],
)
def test_what_cannot_be_held_is_named_and_fails_the_check(keys, message, cli, tmp_path, caplog):
    (path := tmp_path / "net.toml").write_text(
        '[populations]\nin = { size = 1, model = "source" }\n'
        'n = { size = 1, model = "lif", tau_ms = 500, v_threshold = 1.9 }\n'
        f'[[projections]]\nfrom = "in"\nto = "n"\n{keys}\n'
    )
    outcome = cli("compile", path, "--check", "--ticks", "5", "--json")
    assert outcome.status == 1
    (named,) = outcome.json["inaccurate"]
    assert message in named and named in caplog.text


@pytest.mark.parametrize("name", built_in_networks())
def test_a_built_in_network_needs_no_warning_and_seldom_remainders(name, caplog):
    carries = any(population.carries for population in snn.decode(compile(name)).populations)
    assert carries == (name in ("drosdecma-gate", "hh-ganglia"))  # whose slowest neurons need them
    assert not caplog.records


@pytest.mark.parametrize(
    ("noise", "carries"),
    [({"normal": [0, 0.06]}, 1), ({"normal": [0, 0.1]}, 1), ({"normal": [0, 0.2]}, 0), (0.3, 1)],
)
def test_noise_does_not_hide_a_slow_leaks_error(noise, carries):
    spec = Spec().population("n", **LIF | {"size": 50}, tau_ms=1000, v_init=0.02, noise=noise)
    net, reference = Network(spec), Reference(spec)
    for one in (net, reference):
        one.run(1000)
    assert np.mean(net.voltages("n")) == pytest.approx(np.mean(reference.voltages("n")), rel=0.03)
    assert net.machine.table.populations[0].carries == carries


def poisson(rate_hz):
    return Spec(dt_ms=0.1).population(
        "n", size=4000, model="source", pattern="poisson", rate_hz=rate_hz
    )


def test_a_low_poisson_rate_is_right_or_named(caplog):
    net = Network(poisson(1.2))  # which rounding down would make 0.92 Hz
    net.run(10_000)
    assert np.mean(net.count("n")) == pytest.approx(1.2, rel=0.06)
    assert not caplog.records
    compile(poisson(1))
    assert "rate_hz: is rounded by 8%, to a multiple of 0.305 Hz" in caplog.text


@pytest.mark.parametrize(("amount", "named"), [(1e-2, False), (1e-6, True)])
def test_dopamine_that_is_too_weak_to_count_is_named(amount, named, caplog):
    rule = {"potentiation": 1e-3, "eligibility_ms": 100}
    compile(fed(0.5, bounds=[0, 4], stdp=rule, dopamine={"from": "in", "amount": amount}))
    assert ("dopamine: its amount times a pairing is too small" in caplog.text) == named


def test_gaussian_noise_is_spoken_of_by_its_sd():
    def noisy(sd):
        return Spec().population("n", size=1, model="izhikevich", noise={"normal": [0, sd]})

    rows = fidelity.check(noisy(5), ticks=1)["rounding"]
    assert [row["spec"] for row in rows if row["key"] == "noise"] == pytest.approx([5])
    with pytest.raises(SpikeletError, match=r"noise: .* from 0 to 96\."):
        compile(noisy(100))
