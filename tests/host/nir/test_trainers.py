"""Graphs as Norse, Sinabs and snnTorch export them, against their steps and recorded output."""

import pickle

import nir
import numpy as np
import pytest

from spikelet import Network, Spec, SpikeletError, compile
from tests.host.nir.floats import play
from tests.host.nir.graphs import chain, dense, exported, leaky, one_neuron, scalars, spikes
from tests.host.nir.test_snntorch import DATA, published

X, FIRST = spikes(60, 6), dense(6, 12)
CURRENTS = X @ FIRST.weight.T + FIRST.bias


def norse(currents, mem, syn):
    """`mem` and `syn` are the step over each tau. An IAFCell has no `mem`."""
    i = v = 0
    for x in currents:
        i = i + x
        v = v + (mem * (i - v) if mem else i)
        i = i * (1 - syn)
        yield (fired := v > 1)
        v = v * ~fired


def sinabs(currents, tau):
    v, alpha = 0, np.exp(-1 / tau)
    for x in currents:
        v = alpha * v + x * (1 - alpha or 1)
        yield (fired := v >= 1)
        v = v - fired


def immediate(currents, beta, alpha):
    syn = mem = np.zeros(currents.shape[1])
    for x in currents:
        above, syn = 1.0 * (mem > 1), alpha * syn + x
        mem = beta * mem + syn - above
        yield (fired := mem > 1)
        mem = mem - (fired - above)


def agrees(table, expected):
    expected = np.array(list(expected))
    assert 0.02 < expected.mean() < 0.9
    return (play(table, X, "output", 2) == expected).all()


@pytest.mark.parametrize(
    ("cell", "gain", "options", "steps"),
    [
        (scalars("CubaLIF", tau_mem=1e-5, tau_syn=5e-6), 1, {}, (0.1, 0.2)),
        (scalars("CubaLIF", tau_mem=1e-5, tau_syn=5e-6), 1, {"dt_ms": 1}, (0.1, 0.2)),
        (scalars("CubaLIF", tau_mem=1e-2, tau_syn=5e-3), 1, {"origin": "norse"}, (0.1, 0.2)),
        (scalars("LIF", tau=5e-6), 5, {"origin": "Norse", "dt_ms": 0.5}, (0.05, 1)),
        (scalars("IF"), 1, {"origin": "norse"}, (0, 1)),
    ],
)
@pytest.mark.parametrize("batch", [1, 8])
def test_norses_cells(batch, cell, gain, options, steps, caplog):
    assert agrees(compile(exported(cell, [batch], gain), **options), norse(gain * CURRENTS, *steps))
    assert not caplog.text


@pytest.mark.parametrize("options", [{}, {"dt_ms": 20}])
@pytest.mark.parametrize(("tau", "gain"), [(np.inf, 0.3), (8, 3.5)])
def test_sinabs_layers_are_known_by_their_time_axis(tau, gain, options, caplog):
    cell = scalars("LIF", tau=tau) if tau < np.inf else nir.IF(np.ones(12), np.ones(12))
    assert agrees(compile(exported(cell, [60], gain), **options), sinabs(gain * CURRENTS, tau))
    assert not caplog.text


def test_sinabs_fires_at_its_threshold_and_its_leak_takes_input_whole():
    graph = chain(1, 1, w=nir.Linear(np.array([[0.5]])), cell=scalars("IF"))
    assert play(compile(graph, origin="sinabs"), np.ones((2, 1)), "output", 2).sum() == 1
    graph.nodes["cell"] = nir.LI(np.array(4.0), np.array(1.0), np.array(0.0))
    v = play(compile(graph, origin="sinabs"), np.ones((2, 1)), "cell", 1, "voltages")
    assert v.ravel() == pytest.approx([0.5, 0.5 + 0.5 * np.exp(-1 / 4)], rel=0.002)


@pytest.mark.parametrize("options", [{}, {"origin": "sinabs"}, {"dt_ms": 1000, "subtract": 1}])
def test_a_layer_that_would_fire_several_spikes_in_a_step_is_named(options, caplog):
    compile(exported(nir.IF(np.ones(12), np.ones(12)), [], 2), **options)
    assert 'node "cells": its input is so strong that Sinabs would fire several' in caplog.text


@pytest.mark.parametrize("alpha", [None, 0.5, np.linspace(0.1, 0.7, 12)])
def test_snntorchs_reset_without_delay(alpha):
    beta = np.linspace(0, 0.95, 12)
    table = compile(exported(leaky(beta, 12, alpha), []), reset="snntorch-immediate")
    assert agrees(table, immediate(CURRENTS, beta, 0 if alpha is None else alpha))


def test_snntorch_as_an_origin_is_its_default_reset_at_any_step():
    graph = exported(leaky(0.9, 12), [1])
    assert compile(graph, origin="snntorch") == compile(graph, reset="snntorch")
    slowly, usual = (compile(graph, origin="snntorch", dt_ms=dt_ms) for dt_ms in (20, 0.1))
    assert agrees(slowly, play(usual, X, "output", 2))


@pytest.mark.parametrize(
    ("cell", "options", "origin"),
    [
        (scalars("CubaLIF", tau_mem=1e-5, tau_syn=5e-6), {}, "norse"),
        (scalars("CubaLIF", tau_mem=1e-5, tau_syn=5e-6), {"dt_ms": 0.001}, "norse"),
        (scalars("CubaLIF", tau_mem=1e-2, tau_syn=5e-3), {"dt_ms": 1}, "norse"),
        (scalars("LIF", tau=10), {"dt_ms": 1000}, "sinabs"),
        (nir.IF(np.ones(12), np.ones(12)), {}, "sinabs"),
    ],
)
def test_an_origin_that_is_not_sure_gets_a_warning(cell, options, origin, caplog):
    graph = exported(cell, [], 0.3)
    compile(graph, origin=origin, **options)
    assert not caplog.text
    compile(graph, **options)
    assert f"--set origin={origin}" in caplog.text


def test_a_spec_keeps_its_origin_when_it_is_compiled_again_and_follows_a_new_one():
    graph = exported(nir.IF(np.ones(12), np.ones(12)), [])
    first = compile(spec := Spec.load(graph))
    assert compile(pickle.loads(pickle.dumps(spec))) == first
    assert compile(spec.set(origin="norse")) == compile(graph, origin="norse") != first


def test_what_cannot_be_done_is_refused():
    with pytest.raises(SpikeletError, match='no trainer "sinab"; did you mean "sinabs"'):
        compile(one_neuron(1), origin="sinab")
    with pytest.raises(SpikeletError, match="cannot learn with reset=snntorch-immediate"):
        compile(Spec.load(one_neuron(1), reset="snntorch-immediate").plastic("input->cell"))


@published
@pytest.mark.parametrize(
    ("name", "options", "total", "same"),
    [
        ("norse_lif", {}, 211, 20),
        ("norse_box", {}, 227, 20),
        ("sinabs_iaf", {}, 111, 20),
        ("sinabs_lif", {}, 68, 20),
        ("snntorch_immediate", {"reset": "snntorch-immediate", "analog": 0}, 9695, 95),
        ("snntorch_mixed", {"origin": "snntorch", "analog": 0}, pytest.approx(4557, abs=3), 95),
    ],
)
def test_exported_networks_give_their_trainers_spikes(name, options, total, same, caplog):
    recorded = np.load(DATA / f"trainers/{name}.npz")
    net = Network(compile(DATA / f"trainers/{name}.nir", **options))
    inputs, expected = recorded["inputs"], recorded["output_spikes"].sum(1)
    got = net.play_batch({"input": inputs}, inputs.shape[1] + 3).counts("output")
    print(f"{name}: {got.sum()} spikes; {(got == expected).all(1).sum()} of {len(got)} samples")
    assert got.sum() == total and (got == expected).all(1).sum() >= same
    assert not caplog.text


@published
def test_the_exported_network_with_several_spikes_in_a_step_names_both_layers(caplog):
    compile(DATA / "trainers/sinabs_strong.nir", origin="sinabs")
    assert ['node "1"' in caplog.text, 'node "3"' in caplog.text] == [True, True]
