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
        ({}, 32768),
        ({"keys": "cells = 512"}, 512),
        ({"light": '{ categories = ["dark", "grey", "white"] }'}, 4),
        ({"light": "{ categories = 4097 }"}, 8192),
        ({"light": "{ categories = 65535 }"}, 65536),
        ({"light": "{ bins = 999 }\nother = { bins = 99 }"}, 32768),
        ({"light": "{ bins = 79 }\nother = { bins = 79 }"}, 65536),  # for weights of release 0.1
    ],
)
def test_the_cells_do_not_multiply(tmp_path, written, cells):
    net = spikelet.Network(compiled(tmp_path, **written))
    assert (net.size("agent.cells"), net.size("agent.actions")) == (cells, 2)


def test_how_it_learns_can_be_set_like_a_parameter(tmp_path):
    written = compiled(tmp_path, keys="rate = 0.1\nbins = 8")
    assert compiled(tmp_path) != written
    assert spikelet.compile(tmp_path / "net.toml", rate="0.1", bins=8) == written
    with pytest.raises(spikelet.SpikeletError, match='no parameter "rat"; did you mean "rate"'):
        spikelet.compile(tmp_path / "net.toml", rat=1)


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
        ({"light": "{}" + "".join(f"\nx{i} = {{}}" for i in range(32))}, "1 to 32, not 33"),
        ({"keys": "tilings = 48"}, "agent.tilings: must be a power of two, such as 32"),
        ({"keys": "motors = { left = [0, 1] }"}, "give actions or motors, not both"),
    ],
)
def test_a_wrong_key_is_named(tmp_path, written, message):
    with pytest.raises(spikelet.SpikeletError, match=message):
        compiled(tmp_path, **written)


def test_a_range_too_narrow_for_a_float_is_named(tmp_path, caplog):
    compiled(tmp_path, light="[1000, 1001]")
    assert not caplog.text
    compiled(tmp_path, light="[47.3977, 47.3978]")
    assert "net.toml:5: agent.observations.light: readings have 7 digits" in caplog.text


def test_inspect_says_what_an_agent_costs_and_what_to_shrink(tmp_path, cli):
    compiled(tmp_path, actions="64", keys="cells = 65536")
    said = cli("inspect", "net.toml", "--target", "ev3").out
    assert "for each step" in said and "lower agent.memory or agent.cells" in said
    small = cli("inspect", "net.toml", "--target", "ev3", "--set", "cells=512", "--json").json
    assert small["agent"]["weight_bytes"] == 2 * 64 * 512 < small["estimate"]["ram_bytes"] < 1e6


def test_a_network_has_one_agent(tmp_path):
    compiled(tmp_path)
    both = tmp_path / "both.toml"
    both.write_text('include = ["net.toml"]\n' + (tmp_path / "net.toml").read_text())
    with pytest.raises(spikelet.SpikeletError, match="a network has one agent"):
        spikelet.compile(both)
