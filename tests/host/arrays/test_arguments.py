"""Any method, given a plausible wrong type, works or raises a SpikeletError."""

import io
from contextlib import suppress
from fractions import Fraction
from inspect import signature
from pathlib import Path

import numpy as np
import pytest

from spikelet import Network, Spec, SpikeletError, compile, replay
from spikelet_firmware import runtime

STDP = {"potentiation": 1, "eligibility_ms": 100}
SPEC = Spec().population("a", size=2, model="source").population("b", size=20, model="izhikevich")
SPEC.projection("a", "b", name="p", weight=20, bounds=[0, 40], stdp=STDP)
TABLE = compile(SPEC)
ODD = [
    *(None, True, -1, 1.0, 0.5, float("nan"), float("inf"), 1j, Fraction(1), "1", "no", b"a"),
    *([], [1], [1, 0], ["a"], [None, None], [[1], [1, 2]], (0, 1), {1}, {"a": 1}, {0.5: "x"}),
    *(range(2), slice(1), np.int64(1), np.float32(1), np.bool_(1), np.array(1), np.ones((2, 20))),
    *(np.array(["x"] * 20), np.ones((2, 1)), Path("file"), io.BytesIO(), SPEC, len),
]
GOOD = {
    **{"population": "a", "projection": "p", "value": 1, "ticks": 2, "factor": 1, "amount": 1},
    **{"errors": [0.1] * 20, "activity": [1, 0], "on": True, "path": "file", "kind": "remark"},
    **{"inputs": {"a": np.ones((1, 2))}, "weights": 1, "facts": 1},
}
METHODS = [
    name
    for name in dir(Network)
    if callable(getattr(Network, name)) and not name.startswith(("_", "plot_", "apply", "enter"))
]


@pytest.mark.parametrize("method", METHODS)
def test_no_argument_raises_another_error_or_spoils_the_log(method, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("os.fsync", lambda _: None)
    net = Network(TABLE)
    net.save("file")
    call = getattr(net, method)
    names = signature(call).parameters
    good = {name: GOOD[name] for name in names if name in GOOD}
    with net.record("run.snnlog"):
        for name in names:
            for odd in ODD:
                with suppress(SpikeletError):
                    call(**good | {name: odd})
        if net.recorder:
            net.recorder.close()
    assert replay("run.snnlog").identical
    assert not Path("None").exists()


@pytest.mark.parametrize("name", ["table", "seed", "engine"])
def test_nor_does_making_a_network(name):
    for odd in ODD:
        with suppress(SpikeletError):
            assert Network(**{"table": TABLE, name: odd}).size("b") == 20


def test_a_network_is_made_from_whatever_compiles(tmp_path):
    (tmp_path / "table").write_bytes(TABLE)
    (tmp_path / "net.toml").write_text('populations.a = { size = 2, model = "source" }')
    for given in SPEC, bytearray(TABLE), tmp_path / "table":
        assert Network(given).table_bytes == TABLE
    assert Network(tmp_path / "net.toml").size("a") == 2
    assert Network("cpg").table_bytes == compile("cpg")


def test_numbers_of_any_type_give_the_robots_bits(tmp_path):
    net, robots = Network(TABLE, np.int64(4)), runtime.Network(TABLE, 4)
    net.inject("a", np.array(0.5))
    net.inject("b", {np.int64(1): np.array(2), 2.0: 1})
    net.inject("b", np.full((4, 5), 3))
    net.run(100.0)
    net.run(0.3 / 0.1)
    net.scale("p", np.float32(0.5), source=1.0)
    robots.inject("a", 0.5)
    robots.inject("b", 3)
    robots.run(103)
    robots.scale("p", 0.5, source=1)
    for ticks in 1, 500.0, 1500:
        assert net.first_spike("b", ticks) == robots.first_spike("b", int(ticks))
    assert (net.ticks, net.state_hash()) == (robots.ticks, robots.state_hash())


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda net: net.run(2.5), r"whole number.*round\(ms / net.dt_ms\)"),
        (lambda net: net.inject("a", np.ones((50, 2))), "use play"),
        (lambda net: net.inject("a", 1, neuron=0.5), "whole number"),
        (lambda net: net.inject("a", {"first": 1}), "whole number"),
        (lambda net: net.inject("a", {0: 1}, neuron=1), "must be a number"),
        (lambda net: net.reward([1, 0]), "one number"),
        (lambda net: net.count(0), "is 0, but must be one name; this network has: a, b"),
        (lambda net: net.learn("p"), r"learn\(False, "),
        (lambda net: net.lesion("a", "b"), "one population at a time"),
        (lambda net: net.scale("p", np.ones((2, 20))), "set_weights"),
        (lambda net: net.weights("p", source=[0, 1]), "weight_matrix"),
        (lambda net: net.save(None), "a file's name"),
        (lambda net: Network({"populations": {}}), "must be a Spec"),
    ],
)
def test_the_error_says_what_to_do(call, words):
    with pytest.raises(SpikeletError, match=words):
        call(Network(TABLE))
