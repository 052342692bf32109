import pytest

import spikelet
from spikelet.papers import cpg
from spikelet_firmware.circuits.cpg import Cpg


@pytest.mark.parametrize("n", [2, 3, 5])
def test_the_ring_offers_each_action_in_turn(n):
    net = spikelet.Network(spikelet.compile("cpg", n=n))
    brain = Cpg(net)
    actions = [action for _ in range(600) if (action := brain.cycle(0, False)) is not None]
    assert actions[: 2 * n] == 2 * list(range(n))
    assert net.count("starter") == [1]


@pytest.mark.parametrize("silenced", ["sensor", "cpg"])
def test_a_decision_needs_both_a_sensor_and_the_ring(silenced):
    assert cpg.decisions_without(silenced) == 0 < cpg.decisions_without("reward")


def test_it_learns_forgets_and_learns_the_shifted_mapping():
    first, forgot, shifted = cpg.three_phases(1000)
    assert max(first, shifted) <= cpg.LEARNED_BY
    assert forgot


@pytest.mark.parametrize("reward", ["light", "touch"])
def test_colour_match_needs_its_predictors(reward):
    def successes(**changes):
        changes["options"] = {"task.reward": reward}
        runs = [spikelet.simulate("colour-match", seed=seed, **changes) for seed in range(10)]
        return sum(run["episodes"][0]["success"] for run in runs)

    assert successes() >= 9
    assert successes(lesions=["predictor"]) == successes(learning=False) == 0
