"""Jumps of v, white noise, and arrays of any shape."""

import numpy as np
import pytest

from spikelet import Network, Reference, Spec, SpikeletError, compile, export_nir
from spikelet_firmware import engines

MODELS = [
    {"model": "lif", "tau_ms": [5, 50, 500], "v_threshold": 10},
    {"model": "lif", "tau_ms": 20},
    {"model": "if", "v_threshold": 10},
    {"model": "izhikevich"},
]


def jumping(keys, weight, dt_ms=0.1):
    spec = Spec(dt_ms).population("in", size=1, model="source").population("n", size=3, **keys)
    return spec.projection("in", "n", weight=weight, synapse="jump")


def after_a_spike(net):
    net.inject("in", 1)
    net.run(2)
    return np.array(net.voltages("n"))


@pytest.mark.parametrize("runner", [Network, Reference])
@pytest.mark.parametrize("dt_ms", [0.1, 0.5])
@pytest.mark.parametrize("keys", MODELS)
def test_a_jump_adds_its_weight_to_v(keys, dt_ms, runner):
    with_it, without = (after_a_spike(runner(jumping(keys, w, dt_ms))) for w in (2, 0))
    within = 0.05 if keys["model"] == "izhikevich" else 0.001  # whose v moves on within the tick
    assert with_it - without == pytest.approx([2] * 3, rel=within)


@pytest.mark.parametrize("engine", engines.NAMES)
def test_jumps_and_deltas_add_up(engine):
    spec = jumping(MODELS[1], 2).projection("in", "n", weight=100)
    expected = 2 - 100 * np.expm1(-0.1 / 20)
    assert after_a_spike(Network(spec, engine=engine)) == pytest.approx([expected] * 3, rel=0.001)


def test_a_jump_is_exported_as_the_current_that_makes_it(tmp_path):
    export_nir(jumping(MODELS[0], 2), tmp_path / "net.nir")
    assert after_a_spike(Network(tmp_path / "net.nir")) == pytest.approx([2] * 3, rel=0.01)


@pytest.mark.parametrize("dt_ms", [0.05, 0.25, 1])
def test_white_noise_spreads_v_alike_at_any_step(dt_ms):
    keys = {"size": 4000, "model": "lif", "tau_ms": 8, "v_threshold": 10, "noise": {"white": 2}}
    net = Network(Spec(dt_ms).population("n", **keys))
    net.run(round(40 / dt_ms))
    assert np.std(net.voltages("n")) == pytest.approx(2 / np.sqrt(2 * 8), rel=0.04)


def six(bias=0, weight=1):
    spec = Spec().population("in", size=2, model="source")
    spec.population("n", size=6, model="lif", tau_ms=0, bias=bias)
    return spec.projection("in", "n", weight=weight)


@pytest.mark.parametrize("runner", [Network, Reference])
@pytest.mark.parametrize("shape", [(1, 2, 3), (6, 1), (2, 3)])
def test_an_array_of_any_shape_gives_a_value_to_each_neuron(shape, runner):
    values = np.arange(6.0).reshape(shape)
    net = runner(six(bias=values, weight=np.ones((1, 2, 6))))
    net.inject("n", values)
    net.run(1)
    assert net.voltages("n") == [0, 2, 4, 6, 8, 10]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"bias": np.ones((2, 2, 3))}, r"one value or 6, not an array of shape \(2, 2, 3\)"),
        ({"weight": np.ones((6, 2))}, r"not the shape \(6, 2\); transpose it"),
        ({"weight": np.ones((1, 6, 2))}, r"not the shape \(1, 6, 2\)"),
    ],
)
def test_an_array_that_does_not_fit_is_named_by_its_shape(keys, message):
    with pytest.raises(SpikeletError, match=message):
        compile(six(**keys))
