"""Many weak synapses deliver what they add up to, or the compiler names them."""

from collections import Counter

import numpy as np
import pytest

from spikelet import Network, Reference, Spec, compile
from spikelet_firmware import engines, runtime
from spikelet_shared import snn
from tests.host.compiler import drawn
from tests.released import SECOND


def fed(size, weight, source=(), target=(), **keys):
    spec = Spec().population("in", size=size, model="source", **dict(source))
    neurons = {"size": 1, "model": "lif", "tau_ms": 20, "v_threshold": 1} | dict(target)
    return spec.population("n", **neurons).projection("in", "n", name="w", weight=weight, **keys)


def pixels():
    return fed(784, 0.026, {"pattern": "poisson", "rate_hz": 60}, bounds=[0, 1])


def test_weak_plastic_weights_make_their_neuron_fire(caplog):
    net = Network(pixels())
    net.run(2000)
    assert net.count("n") == [57]
    assert not caplog.text


def test_what_the_last_release_learned_with_whole_steps_still_loads():
    net = Network(pixels())
    net.load(SECOND / "pixels.snnw")
    assert net.weights("w") == pytest.approx([0.03] * 784, rel=1e-4)


@pytest.mark.parametrize("engine", engines.NAMES)
@pytest.mark.parametrize(("first", "tau_ms"), [(0, 20), (1, 0), (50, 5)])
def test_a_weight_under_a_step_delivers_what_it_reads_back(first, tau_ms, engine):
    net = Network(fed(100, first, target={"tau_ms": tau_ms}, bounds=[0, 100]), engine=engine)
    net.set_weights("w", 0.004)
    net.inject("in", 1)
    net.run(150)
    assert net.weights("w") == pytest.approx([0.004] * 100, rel=0.001)
    assert net.play(ticks=50, voltages="n").voltages["n"].mean() == pytest.approx(0.4, rel=0.005)


def test_rest_drops_what_was_carried():
    net, fresh = Network(fed(3, 0.004)), Network(fed(3, 0.004))
    net.play({"in": 1}, 7)
    net.rest()
    first, second = (one.play({"in": 1}, 20, voltages="n").voltages["n"] for one in (net, fresh))
    assert net.machine.projections[0].carried.size and (first == second).all()


def test_setting_weights_that_whole_steps_would_lose_is_named_once(caplog):
    net = Network(fed(2, 1, bounds=[0, 100]))
    net.set_weights("w", 2)
    assert not caplog.text
    for _ in range(2):
        net.set_weights("w", 0.002)
    assert caplog.text.count("give it a weight that small in the spec") == 1
    assert Network(fed(2, 0.002, bounds=[0, 100])).machine.projections[0].carried.size


@pytest.mark.parametrize("keys", [{}, {"bounds": [0, 4]}, {"synapse": "jump"}])
def test_weights_read_back_as_written_whatever_the_leaks(keys):
    table = compile(fed(2, 2, target={"size": 2, "tau_ms": [10, 100]}, **keys))
    for net in (Network(table), runtime.Network(table)):
        assert net.weights("w") == pytest.approx([2] * 4, rel=0.002)
        assert net.weights("w", source=1, target=1) == pytest.approx([2], rel=0.002)
    assert Network(table).weight_matrix("w") == pytest.approx(np.full((2, 2), 2), rel=0.002)


def test_a_strong_weight_onto_a_slow_neuron_does_not_coarsen_the_others():
    table = compile(fed(1, [[0.5, 5000]], target={"size": 2, "tau_ms": [1, 10_000]}))
    assert snn.decode(table).populations[1].voltage_scale >= 2048


def test_accurate_weights_keep_whole_steps_and_their_version():
    assert compile(fed(100, 0.5))[4] == 1
    assert compile(fed(100, 0.5, bounds=[0, 1]))[4] == 2


def test_the_range_holds_what_sources_with_a_rate_give_or_is_named(caplog):
    keys = {"source": {"rate_hz": 100}, "synapse": {"exponential_ms": 10}}
    net = Network(fed(500, -1, **keys))
    net.run(200)
    assert net.voltages("n") == pytest.approx([-525], rel=0.05)
    assert not caplog.text
    compile(fed(500, -1, target={"input_range": 100}, **keys))
    assert "input_range: is less than what its sources give; raise it to 2" in caplog.text


def test_drawn_networks_are_right_or_named_with_a_cure():
    verdicts = Counter(map(drawn.verdict, [*range(100, 156), 10067, 20330, 20508]))
    assert verdicts.keys() == {"right", "named and cured"}
    assert verdicts["right"] >= 57
    assert "give the weakest their own projection" in drawn.error(drawn.draw(20217))


@pytest.mark.parametrize("seed", range(8))
def test_drawn_networks_are_judged_by_the_float_reference(seed):
    reference = Reference(drawn.draw(seed))
    cells = reference.blueprint.cells
    spikes, voltages = ({one.name: np.zeros((100, one.size)) for one in cells} for _ in range(2))
    for tick in range(100):
        reference.run(1)
        for one in cells:
            spikes[one.name][tick, reference.fired(one.name)] = 1
            voltages[one.name][tick] = reference.voltages(one.name) if one.incoming else 0
    got, right, _ = np.array(list(drawn.drives(reference.blueprint, spikes, voltages))).T
    assert right.any() and got == pytest.approx(right, rel=1e-9, abs=1e-6)


def test_a_slow_neuron_is_not_overlooked_among_many_synapses():
    net = Network(fed(5000, 0.11, {"rate_hz": 1}, {"size": 2, "tau_ms": [1, 100]}))
    assert net.weights("w", source=0) == pytest.approx([0.11, 0.11], rel=0.005)
    assert net.machine.projections[0].carried.size
