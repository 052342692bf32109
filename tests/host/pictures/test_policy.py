import numpy as np
import pytest
from matplotlib.figure import Figure

import spikelet
from tests.agents import frozen_choice, spec, taught


def drawn(agent, *names, **options):
    """The axes, the middles of the map's columns and rows, its levels, and where it is veiled."""
    ax = agent.plot_policy(*names, ax=Figure().add_subplot(), **options)
    levels, veil = ax.collections
    corners = levels.get_coordinates()
    middles = (corners[1:, 1:] + corners[:-1, :-1]) / 2
    return ax, middles[0, :, 0], middles[:, 0, 1], levels.get_array(), ~veil.get_array().mask


def test_the_map_is_the_frozen_agents_and_changes_nothing(tmp_path):
    net, _ = taught(tmp_path / "run.snnlog")
    before = net.machine.snapshot()
    ax, x, y, levels, veiled = drawn(spikelet.Agent(net))
    assert net.machine.snapshot() == before
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("light", "tilt")
    assert [text.get_text() for text in ax.get_legend().texts] == ["left", "right", "hardly seen"]
    assert veiled[y > 0.2][:, x > 70].all()
    assert veiled[y < 0].mean() < 0.5
    chosen = [[frozen_choice(net, [light, tilt]) == "right" for light in x] for tilt in y]
    assert np.mean(levels == chosen) > 0.995


def test_loaded_weights_are_mapped_over_the_ranges_of_the_spec_or_those_found(tmp_path):
    observations = {"far": "number", "mode": {"categories": ["a$", "b"]}, "tilt": [-1, 1]}
    net = spikelet.Network(spec(observations, motors={"arm": [0, 8], "leg": [0, 1]}))
    agent = spikelet.Agent(net)
    for far in np.random.default_rng(0).normal(500, 10, 400):
        agent.step([far, "b", 0])
    net.save(tmp_path / "a.snnw")
    net.load(tmp_path / "a.snnw")
    ax, x, y, _, veiled = drawn(agent, "far", "tilt", at={"mode": "a$"}, motor="leg")
    assert [x[0], x[-1]] == pytest.approx([475, 525], abs=6)
    assert [y[0], y[-1]] == pytest.approx([-1, 1])
    assert (ax.get_legend().get_title().get_text(), veiled.any()) == ("leg", False)
    assert drawn(agent, "mode", "change in far")[3].shape == (48, 2)
    for wrong in {"x": "fra"}, {"at": {"fra": 1}}, {"motor": "lge"}, {"at": {"mode": "c"}}:
        with pytest.raises(spikelet.SpikeletError, match="has no"):
            agent.plot_policy(**wrong)
