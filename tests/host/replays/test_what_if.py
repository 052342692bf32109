from pathlib import Path

import pytest

from spikelet import Network, Spec, compile
from spikelet.crosstest.generated import exercise, random_table
from spikelet_shared import snn


def table(bias=0, size=2, name="eye", spare=False, top=20.0, dt_ms=1.0, **eye):
    spec = Spec(dt_ms=dt_ms)
    lif = {"model": "lif", "tau_ms": 10, "v_threshold": 1}
    if spare:
        spec.population("spare", size=3, **lif)
    spec.population(name, size=size, **lif, **eye)
    spec.population("motor", size=2, bias=[0, bias], **lif)
    pairs = {"connect": "all", "weight": 0.1, "bounds": [0, top]}
    spec.projection(name, "motor", name="learns", **pairs)
    return compile(spec)


def record(how="fresh"):
    """Motor neuron 0 wins all five trials, thanks to what was learned."""
    net = Network(table())
    if how != "fresh":
        net.add("learns", 13, target=0)
        net.save("learned")
        net.inject("eye", [0, 2.3])
        net.run(9)
    if how == "loaded":
        net = Network(table())
    with net.record("log"):
        if how == "loaded":
            net.load("learned")
        elif how == "fresh":
            net.add("learns", 13, target=0)
        for _ in range(5):
            net.inject("eye", [0, 2.3])
            assert net.first_spike("motor", 100) == 0
            net.rest()


def what_if(cli, *options, **changes):
    Path("new.snn").write_bytes(table(**changes))
    return cli("replay", "log", "--with", "new.snn", *options)


@pytest.mark.parametrize("how", ["fresh", "loaded", "snapshot"])
def test_other_indices_and_scales_change_no_decision(cli, how):
    record(how)
    assert what_if(cli).status == 0
    assert what_if(cli, spare=True).status == 0
    changes = {"spare": True, "top": 300.0, "size": 3, "input_range": 5000}
    old, new = (snn.decode(t, "") for t in (table(), table(**changes)))
    assert old.populations[0].current_scale != new.populations[1].current_scale
    assert old.projections[0].weight_scale != new.projections[0].weight_scale
    found = what_if(cli, "--json", **changes).json["what_if"]
    assert (found["decisions"], found["retimed"], found["decisions_made"]) == ([], 0, 5)


def test_changed_decisions_are_listed(cli):
    record()
    outcome = what_if(cli, bias=8)
    assert outcome.status == 1 and "recorded world no longer applies" in outcome.out
    result = what_if(cli, "--json", bias=8).json
    assert not result["identical"] and not result["truncated"] and result["ticks"] > 0
    assert [(d["then"], d["now"]) for d in result["what_if"]["decisions"]] == [(0, 1)] * 5
    first = result["what_if"]["state"][0]
    assert (first["population"], first["neuron"], first["variable"]) == ("motor", 1, "input")
    assert first["values"] == pytest.approx([0, 8], abs=0.01)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"name": "eyes"}, 'did you mean "eyes"'),
        ({"size": 1}, 'neuron 1 of "eye"'),
        ({"dt_ms": 0.5}, "--set dt_ms=1"),
    ],
)
def test_a_network_that_cannot_take_the_log_is_refused(cli, changes, message):
    record()
    outcome = what_if(cli, **changes)
    assert outcome.status == 2 and message in outcome.err


@pytest.mark.parametrize("seed", range(12))
def test_translation_to_an_equal_network_changes_no_bit(cli, seed):
    net = Network(random_table(seed), seed)
    net.save("learned")
    exercise(net, seed, steps=seed % 2 * 10)
    with net.record("log"):
        exercise(net, seed + 1, steps=20)
        net.load("learned")
        net.run(50)
    twin = snn.decode(net.table_bytes, "")
    twin.seed += 1  # other bytes; the log brings its own seed
    Path("twin.snn").write_bytes(snn.encode(twin))
    outcome = cli("replay", "log", "--with", "twin.snn")
    assert outcome.status == 0, outcome


def test_set_needs_a_network(cli):
    assert cli("replay", "log", "--set", "a=1").status == 2
