"""The Hodgkin-Huxley ganglia choose by GPi's spikes, and learn Q."""

from random import Random

import pytest

import spikelet
from spikelet_firmware.circuits.ganglia import PLASTIC, Ganglia
from tests.released import RELEASED


def ganglia_with(*rows, **parameters):
    """Each row holds one feature's Q for every action."""
    table = spikelet.compile("hh-ganglia", features=len(rows), actions=len(rows[0]), **parameters)
    net = spikelet.Network(table)
    for feature, row in enumerate(rows):
        for action, q in enumerate(row):
            net.add(PLASTIC, q, feature, action)
    return Ganglia(net)


def test_close_values_are_told_apart_whatever_they_share_and_whatever_came_before():
    pairs = [(q, q + gap) for q in (-3.9, -1, 0, 0.5, 1.9) for gap in (0.1, 2)]
    rows = pairs + [pair[::-1] for pair in pairs]
    ganglia = ganglia_with(*rows)
    for i in Random(0).choices(range(len(rows)), k=500):
        assert ganglia.decide({i: 1}) == (i < len(pairs))
    assert not ganglia.net.clamps()


def test_a_far_worse_action_does_not_hide_the_best():
    ganglia = ganglia_with((-4, 2.9, 3), (3, 2.9, -4), (2.9, 3, -4))
    assert [ganglia.decide({i: 1}) for i in range(3)] == [2, 0, 1]


def test_the_cortex_spikes_and_the_striatum_takes_away_what_the_values_share():
    ganglia = ganglia_with((2.9, 3))
    assert ganglia.decide([0.5]) == 1
    assert ganglia.net.count("cortex") == [ganglia.net.ticks // 2]
    assert max(ganglia.net.voltages("drive")) < 1.25
    ganglia.net.lesion("strd1")
    ganglia.decide([1])
    assert min(ganglia.net.voltages("drive")) > 6


def test_the_choice_comes_from_gpi():
    ganglia = ganglia_with((0, 1))
    assert [ganglia.decide([1]) for _ in range(20)] == [1] * 20
    assert ganglia.released and ganglia.spikes[1] < ganglia.spikes[0]
    ganglia.net.lesion("gpi")
    assert {ganglia.decide([1]) for _ in range(20)} == {0, 1}


def test_a_gpi_that_fires_too_fast_releases_nothing_though_its_order_is_right():
    ganglia = ganglia_with((0, 0.2), potassium=0.1)
    ganglia.decide([1])
    assert ganglia.decide([1]) == 0 and not ganglia.released
    assert ganglia.spikes[1] < ganglia.spikes[0]


@pytest.mark.parametrize("actions", [1, 6, 12])
def test_the_best_of_few_or_many_is_released(actions):
    ganglia = ganglia_with(*[[0] * (actions - 1) + [0.5], [3] + [-3] * (actions - 1)])
    for feature, best in 2 * [(0, actions - 1), (1, 0)]:
        assert ganglia.decide({feature: 1}) == best and ganglia.released


def test_a_released_table_chooses_without_a_thalamus():
    net = spikelet.Network(RELEASED / "0754857" / "tables" / "hh-ganglia.snn")
    net.add(PLASTIC, 0.2, 0, 1)
    net.add(PLASTIC, 0.2, 1, 0)
    assert [Ganglia(net).decide({feature: 1}) for feature in (0, 1)] == [1, 0]


def test_values_are_the_weighted_sum_of_the_features():
    ganglia = ganglia_with((1, -2), (0.4, 3))
    ganglia.decide([0.25, 0.5])
    assert ganglia.values == pytest.approx([0.45, 1], abs=1e-3)
    ganglia.decide({1: 1})
    assert ganglia.values == pytest.approx([0.4, 3], abs=1e-3)


def test_learning_moves_only_the_chosen_value_by_rate_times_error():
    ganglia = ganglia_with((0, 1), (0, 1))
    ganglia.decide([0.5, 0.25])
    ganglia.learn(-0.5)
    ganglia.decide([0.5, 0.25])
    assert ganglia.values == pytest.approx([0, 0.75 - 0.5 * ganglia.rate], abs=1e-3)


@pytest.mark.parametrize("learning", [True, False])
def test_a_late_reward_teaches_the_way_along_a_corridor(learning):
    way = [1, 0, 1]
    ganglia = ganglia_with(*[(0, 0)] * len(way))
    ganglia.net.learn(learning)
    for _ in range(80):
        arrived = all(ganglia.step({i: 1}, 0) == right for i, right in enumerate(way))
        ganglia.end(1 if arrived else -1)
    assert arrived == learning
    ganglia.decide({0: 1})
    assert ganglia.values[1] == pytest.approx(learning * ganglia.discount**2, abs=0.01)


@pytest.mark.parametrize("features", [[1], {2: 1}, {-1: 1}, [0, 1.5], [float("nan"), 0]])
def test_bad_features_are_refused(features):
    with pytest.raises(spikelet.SpikeletError, match="the cortex takes"):
        ganglia_with((0, 0), (0, 0)).decide(features)
