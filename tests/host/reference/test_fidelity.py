from pathlib import Path

import pytest

from spikelet import Spec
from spikelet.reference.fidelity import check

# One huge weight sets the step of a projection, and the small one that matters is lost.
LOPSIDED = """
[populations.eye]
size = 2
model = "source"
rate_hz = [0, 500]

[populations.out]
size = 1
model = "if"
v_threshold = 1

[[projections]]
from = "eye"
to = "out"
weight = [{}, 0.01]
"""


def worst(result, key):
    return next(row for row in result["rounding"] if row["key"] == key)


def test_it_catches_a_weight_that_rounds_away(cli):
    Path("net.toml").write_text(LOPSIDED.format(1000))
    result = cli("compile", "net.toml", "--check", "--json", "-o", "net.snn")
    assert (result.status, result.json["agrees"]) == (1, False)
    eye, out = result.json["populations"]
    assert (eye["within_a_tick"], eye["median_shift_ms"], eye["differs"]) == (1, 0, False)
    assert (out["float_hz"], out["table_hz"], out["differs"]) == (pytest.approx(5, abs=1), 0, True)
    lost = {"part": "eye->out", "key": "weight", "spec": 0.01, "table": 0, "error": 1}
    assert result.json["rounding"][0] == lost
    assert not Path("net.snn").exists()
    assert "The rates differ in: out." in cli("compile", "net.toml", "--check").out


def test_the_same_network_passes_with_a_modest_weight(cli):
    Path("net.toml").write_text(LOPSIDED.format(1))
    assert cli("compile", "net.toml", "--check", "-o", "net.snn").status == 0
    assert "needs the spec" in cli("compile", "net.snn", "--check").err


def test_it_catches_an_input_beyond_the_range(tmp_path):
    spec = Spec().population("a", size=1, model="lif", tau_ms=100, v_threshold=1, input_range=2)
    (tmp_path / "in.csv").write_text("tick,a[0]\n0,50\n")
    result = check(spec, tmp_path / "in.csv", 300)
    assert not result["agrees"]
    assert result["headroom"][0]["clamps"] > 0
    assert check(spec)["agrees"]


def test_rounding_is_in_the_specs_units():
    spec = Spec().population("a", size=2, model="lif", tau_ms=20, v_threshold=1, refractory_ms=2.4)
    spec.population("b", size=2, model="lif", tau_ms=[5, 50], v_threshold=1)
    result = check(spec.projection("a", "b", weight=3, delay_ms=1.6), ticks=300)
    assert result["driven"] == ["a"]
    assert worst(result, "refractory_ms")["table"] == worst(result, "delay_ms")["table"] == 2
    assert worst(result, "delay_ms")["error"] == pytest.approx(0.25)
    assert 0 < worst(result, "tau_ms")["error"] < 0.002
    assert worst(result, "weight")["table"] == pytest.approx(3, rel=0.01)


@pytest.mark.parametrize("name", ["bdm", "cpg", "drosdecma", "hh-ganglia"])
def test_built_in_networks_agree(name):
    result = check(Spec.load(name), ticks=300)
    assert result["agrees"]
    assert any(population["table_hz"] for population in result["populations"])


@pytest.mark.parametrize("arguments", [[], ["-o", "a.snn", "--ticks", 5]])
def test_options_that_make_no_sense_are_refused(cli, arguments):
    assert cli("compile", "cpg", *arguments).status == 2
