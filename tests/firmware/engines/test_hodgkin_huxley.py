from itertools import product

import numpy as np
import pytest

from spikelet import Network, Reference, Spec, SpikeletError, compile
from spikelet.models import membrane as reference_hh
from spikelet_firmware import engines
from spikelet_firmware.engines.python.neurons import _ionic
from spikelet_shared import hodgkin_huxley as hh
from spikelet_shared.fixed import WORD


def neurons(currents, model="hh", **keys):
    return Spec().population("n", size=len(currents), model=model, bias=list(currents), **keys)


def hertz(net, ticks=2000):
    net.run(ticks)
    return np.array(net.count("n")) * 1000 / ticks


def test_the_table_holds_the_rate_functions():
    heading, part = reference_hh.kinetics(np.arange(-16.0, 61))
    rows = np.reshape(hh.KINETICS, (-1, hh.ROW))
    assert np.array_equal(rows[:, ::2].T, np.round(heading * 2**16))
    assert np.array_equal(rows[:, 1::2].T, np.round(part * 2**15))
    assert list(rows[16, ::2]) == [hh.REST_N, hh.REST_M, hh.REST_H]


@pytest.mark.parametrize("block", [{}, {"sodium": 0.5}, {"potassium": 0.5}])
def test_the_rate_curve_is_monotone_and_follows_the_floats(block):
    spec = neurons(np.arange(-8, 60.1, 0.125), **block)
    integer, exact = hertz(Network(compile(spec))), hertz(Reference(spec))
    assert integer[0] == 0 and integer[-1] >= 250
    assert np.diff(integer).min() >= 0
    assert np.abs(integer - exact).mean() < 1


def test_blocking_sodium_slows_a_neuron_and_blocking_potassium_speeds_it():
    spec = neurons([5.0] * 4, sodium=[0, 0.5, 1, 1], potassium=[1, 1, 1, 0])
    none, half, normal, fast = hertz(Network(compile(spec)))
    assert 0 == none < half < normal < fast


def test_the_full_model_fires_as_the_squid_axon_does():
    """It keeps firing only from about 6.3 uA/cm2, and at 68 Hz for 10."""
    net = Reference(neurons([0.0, 5.0, 10.0], "hh-full"))
    hertz(net, 30)
    assert hertz(net, 220) == pytest.approx([0, 0, 68], abs=3)


def test_no_state_overflows():
    assert max(hh.KINETICS[::2]) <= hh.GATE_MAX
    assert hh.GATE_MAX * max(hh.KINETICS[1::2]) + (1 << 14) <= WORD
    assert hh.SODIUM_Q3 << 20 <= WORD
    for v in (hh.FLOOR_Q8, hh.PEAK_Q8):
        sodium = _ionic(hh.SODIUM_Q3, 1 << 20, hh.E_SODIUM_Q8 - v)
        potassium = _ionic(hh.POTASSIUM_Q3, 1 << 20, hh.E_POTASSIUM_Q8 - v)
        assert abs(sodium) + abs(potassium) + abs(hh.LEAK_Q8 * (hh.E_LEAK_Q8 - v)) + 128 <= WORD


def test_engines_agree_from_every_corner_of_the_state():
    corners = list(product((hh.FLOOR_Q8, hh.PEAK_Q8), *[(0, hh.GATE_MAX)] * 3, (-2e3, 2e3)))
    table = compile(neurons([corner[-1] for corner in corners]))
    hashes = set()
    for engine in engines.NAMES:
        net = Network(table, engine=engine)
        for i, corner in enumerate(corners):
            for span, value in zip(net.machine.populations[0].variables, corner, strict=False):
                span.view[i] = value
        net.run(20)
        hashes.add(net.state_hash())
    assert len(hashes) == 1


def test_a_neuron_without_input_comes_to_rest_and_sleeps():
    net = Network(compile(neurons([0.0] * 4)), engine="python")
    net.inject("n", [-8, 0.5, 5, 60])
    net.run(50)
    net.inject("n", 0)
    net.run(3000)
    assert net.machine.engine.neurons[0].total == 0
    assert net.voltages("n") == pytest.approx([0] * 4, abs=0.3)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (neurons([0.0], "hh-full"), 'only in the float reference.*use "hh"'),
        (neurons([0.0], sodium=1.5), "sodium.*at most 1"),
        (Spec(dt_ms=0.5).population("n", size=1, model="hh"), "need dt_ms = 1"),
    ],
)
def test_what_cannot_run_is_refused(spec, message):
    with pytest.raises(SpikeletError, match=message):
        compile(spec)
