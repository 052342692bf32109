"""The Hodgkin-Huxley paper's claims about its neuron and its ganglia."""

import numpy as np
import pytest

from spikelet import Network, Reference, compile
from spikelet.papers import hh_ganglia
from spikelet.papers.hh_ganglia import neuron
from spikelet.papers.study import Study

SEEDS = range(1000, 1005)


def test_the_integer_rate_curve_rises_and_follows_the_float_one():
    integer = neuron.rates(Network(compile(neuron.cells("hh"))))
    exact = neuron.rates(Reference(neuron.cells("hh")))
    assert (np.diff(integer) >= 0).all() and integer[-1] > 100
    assert np.abs(integer - exact).mean() <= 1


def test_forty_neurons_decode_about_as_well_as_lif():
    hh, lif = (
        np.mean([neuron.tracking_error(seed, model=model) for seed in SEEDS])
        for model in ("hh", "lif")
    )
    assert hh <= 1.5 * lif < 0.1


@pytest.mark.parametrize("actions", [3, 6])
def test_the_best_action_is_chosen(actions):
    assert np.mean([hh_ganglia.right_choices(seed, actions=actions) for seed in SEEDS]) >= 0.95


@pytest.mark.parametrize("channel", ["sodium", "potassium"])
def test_decisions_need_both_channels(channel):
    assert hh_ganglia.right_choices(SEEDS[0], **{channel: 0.1})[0] < 0.7


def test_blocks_are_reported_for_both_channels(tmp_path):
    study = Study(1000, True, tmp_path)
    claims = {claim.claim: claim for claim in hh_ganglia.blocks(study)}
    assert claims["A partial lack of sodium spoils tracking"].verdict == "reproduced"
    assert len(claims) == 4 and study.plots[0].stat().st_size


def test_the_variants_differ_from_the_built_in_network_only_in_their_neurons():
    assert compile(hh_ganglia.ganglia_of("hh")) == compile("hh-ganglia")
    assert compile(hh_ganglia.ganglia_of("lif")) != compile("hh-ganglia")
