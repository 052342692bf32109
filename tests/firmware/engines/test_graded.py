import numpy as np
import pytest

from spikelet import Network, Reference, Spec, SpikeletError, compile
from spikelet.crosstest.generated import random_table
from spikelet_firmware import engines
from spikelet_shared import snn, table


def relay(source=None, **keys):
    spec = Spec().population("x", size=2, **(source or {"model": "lif", "tau_ms": 0}))
    spec.population("y", size=2, model="lif", tau_ms=5)
    return spec.projection("x", "y", **({"weight": [[30, -0.5], [2, 7]], "graded": True} | keys))


@pytest.mark.parametrize("engine", engines.NAMES)
@pytest.mark.parametrize("synapse", ["delta", {"exponential_ms": 3}, {"alpha_ms": 3}])
def test_a_graded_projection_follows_the_reference(engine, synapse):
    spec = relay(synapse=synapse)
    net, exact = Network(compile(spec), engine=engine), Reference(spec)
    for ticks in (1, 1, 5, 100):
        for one in (net, exact):
            one.inject("x", [20, -10])
            one.run(ticks)
        assert net.voltages("y") == pytest.approx(exact.voltages("y"), rel=0.01)
    assert not net.clamps()


@pytest.mark.parametrize("engine", engines.NAMES)
def test_a_steady_source_keeps_driving_until_it_is_lesioned(engine):
    net = Network(compile(relay()), engine=engine)
    net.inject("x", [1, 2])
    net.run(200)
    assert net.voltages("y") == pytest.approx([34, 13.5], abs=0.1)
    net.lesion("x")
    net.run(200)
    assert net.voltages("y") == [0, 0]


def test_plastic_graded_weights_act_at_once():
    net = Network(compile(relay(weight=0, bounds=[-1, 1])))
    net.inject("x", 10)
    net.add("x->y", 0.25, target=1)
    net.run(100)
    assert net.voltages("y") == pytest.approx([0, 5], abs=0.02)


def test_a_graded_loop_integrates():
    spec = Spec().population("x", size=1, model="lif", tau_ms=10, v_init=1)
    net = Network(compile(spec.projection("x", "x", weight=1, graded=True)))
    net.run(100)
    assert net.voltages("x") == pytest.approx([1], abs=0.05)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (relay({"model": "lif", "tau_ms": 1, "v_threshold": 1}), "without a v_threshold"),
        (relay({"model": "hh"}), "without a v_threshold"),
        (relay(delay_ms=3), "always takes one tick"),
        (relay(bounds=[-40, 40], stdp={"potentiation": 1}), "no spikes to pair"),
    ],
)
def test_the_compiler_refuses(spec, message):
    with pytest.raises(SpikeletError, match=message):
        compile(spec)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (relay({"model": "hh"}, graded=False), "does not start at LIF"),
        (relay(graded=False, bounds=[-40, 40], stdp={"potentiation": 1}), "kind of plasticity"),
        (relay(graded=False, bounds=[-40, 40]), "does not fit 31 bits"),
    ],
)
def test_the_loader_refuses(spec, message):
    network = snn.decode(compile(spec))
    projection = network.projections[0]
    projection.shift, projection.bounds = 0, (-32767, 32767)
    snn.decode(snn.encode(network))
    projection.graded = True
    with pytest.raises(SpikeletError, match=message):
        snn.decode(snn.encode(network))


def test_random_networks_hold_graded_projections_and_every_model():
    tables = [snn.decode(random_table(seed)) for seed in range(60)]
    assert sum(any(k.graded for k in one.projections) for one in tables) >= 8
    models = np.bincount([p.model for one in tables for p in one.populations])
    assert len(models) == len(table.PARAMETERS) and models.min() >= 8
