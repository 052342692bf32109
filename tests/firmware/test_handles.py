import ast
from pathlib import Path

import pytest

from spikelet import Network, Spec, SpikeletError, compile, replay
from spikelet_firmware import runtime

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def table():
    spec = Spec().population("eye", size=2, model="source")
    spec.population("arm", size=2, model="lif", tau_ms=10, v_threshold=1)
    stdp = {"potentiation": 0.1, "eligibility_ms": 100}
    return compile(
        spec.projection("eye", "arm", connect="one-to-one", weight=4, bounds=[0, 9], stdp=stdp)
    )


@pytest.mark.parametrize("kind", [Network, runtime.Network])
def test_handles_do_what_names_do_and_are_logged(kind, table, tmp_path):
    named, net = kind(table), kind(table)
    named.inject("eye", 0.5, 1)
    winner = named.first_spike("arm", 100)
    named.scale("eye->arm", 1.1, source=1)
    named.reward(0.75)
    eye, arm, synapses = net.population("eye"), net.population("arm"), net.projection("eye->arm")
    with net.record(tmp_path / "run.snnlog"):
        eye.inject_steps([1, eye.steps(0.5)])
        assert arm.wait(100) == [named.ticks, winner]
        synapses.scale_by(synapses.factor(1.1), 1)
        synapses.reward_steps(3, -2)
    assert net.weights("eye->arm")[1] > 4.41
    assert net.state_hash() == named.state_hash() == replay(tmp_path / "run.snnlog").state_hash


def test_a_log_that_starts_after_a_handle_was_used_replays(table, tmp_path):
    net = Network(table)
    net.population("eye").inject_steps([0, 5000])
    with net.record(tmp_path / "run.snnlog"):
        net.run(20)
    assert replay(tmp_path / "run.snnlog").identical


@pytest.mark.parametrize("engine", ["native", "python"])
@pytest.mark.parametrize(
    "call",
    [
        lambda net: net.population("ear"),
        lambda net: net.projection(3),
        lambda net: net.population("eye").inject_steps([2, 1]),
        lambda net: net.population("eye").inject_steps([0]),
        lambda net: net.population("eye").inject_steps([0, 1, 1, 0.5]),
        lambda net: net.population("eye").inject_steps([0, 1 << 31]),
        lambda net: net.population("eye").steps("much"),
        lambda net: net.population("arm").wait(1001),
        lambda net: net.population("arm").wait(2.5),
        lambda net: net.projection("eye->arm").scale_by(2.0),
        lambda net: net.projection("eye->arm").scale_by((4096, 0), 2),
        lambda net: net.projection("eye->arm").reward_steps(0.5, 0),
        lambda net: net.projection("eye->arm").reward_steps(1 << 31, 0),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(call, engine, table):
    net = Network(table, engine=engine)
    with pytest.raises(SpikeletError):
        call(net)
    assert net.state_hash() == Network(table).state_hash()


def test_a_copy_has_handles_of_its_own(table):
    net = Network(table)
    net.population("arm").wait(5)
    other = net.copy()
    other.population("arm").wait(5)
    assert (net.ticks, other.ticks) == (5, 10)


def test_nothing_outside_a_network_uses_its_private_names():
    found = [
        f"{path}:{node.lineno}"
        for layer in ("firmware", "deploy", "host")
        for path in (ROOT / layer).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute)
        and node.attr.startswith("_")
        and getattr(node.value, "id", getattr(node.value, "attr", "")).strip("_")
        in ("net", "network", "machine")
    ]
    assert found == []
