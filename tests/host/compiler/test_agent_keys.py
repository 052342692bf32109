"""An agent's keys, and what the compiler makes of them."""

import pytest

import spikelet

SPEC = """\
[agent]
actions = {actions}
{keys}
[agent.observations]
light = {light}
"""


def compiled(tmp_path, actions='["left", "right"]', keys="", light="[0, 1]"):
    path = tmp_path / "net.toml"
    path.write_text(SPEC.format(actions=actions, keys=keys, light=light))
    return spikelet.compile(path)


@pytest.mark.parametrize(
    ("written", "cells"),
    [
        ({}, 8 * 17),
        ({"light": "{ range = [0, 1], bins = 3 }\nside = { categories = 2 }"}, 8 * 4 * 2),
        ({"light": "{ angle = 360, bins = 6 }", "keys": "grids = 2"}, 2 * 6),
        ({"light": '{ categories = ["dark", "grey", "white"] }'}, 3),
        ({"light": '"number"\nspeed = { within = [0, 9] }'}, 8 * 9 * 9),
    ],
)
def test_there_is_a_cell_for_each_part_of_each_grid(tmp_path, written, cells):
    net = spikelet.Network(compiled(tmp_path, **written))
    assert (net.size("agent.cells"), net.size("agent.actions")) == (cells, 2)


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ({"actions": "1"}, r"net.toml:2: agent.actions: there must be 2 to 64, not 1"),
        ({"actions": '["a", "a"]'}, '"a" is there twice'),
        ({"actions": "[1, 2]"}, "a list of names in quotes"),
        ({"keys": "horizn = 5"}, r'net.toml:3: agent.horizn: unknown key; did you mean "horizon"'),
        ({"keys": "rate = 2"}, "agent.rate: must be less than or equal to 1"),
        ({"light": "[1, 1]"}, r"net.toml:5: agent.observations.light.range: low must be below"),
        ({"light": "3"}, r'light: must be \[low, high\], "number"'),
        ({"light": "{ range = [0, 1], angle = 3 }"}, "give range or angle, not both"),
        ({"light": "{ categories = 3, bins = 2 }"}, "light.bins: each category"),
        ({"light": "{ bins = 999 }\nother = { bins = 99 }"}, "take 800,000 cells"),
    ],
)
def test_a_wrong_key_is_named(tmp_path, written, message):
    with pytest.raises(spikelet.SpikeletError, match=message):
        compiled(tmp_path, **written)


def test_a_network_has_one_agent(tmp_path):
    compiled(tmp_path)
    both = tmp_path / "both.toml"
    both.write_text('include = ["net.toml"]\n' + (tmp_path / "net.toml").read_text())
    with pytest.raises(spikelet.SpikeletError, match="a network has one agent"):
        spikelet.compile(both)
