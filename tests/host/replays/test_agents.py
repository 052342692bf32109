"""`learn`, and `replay`'s account of an agent."""

from pathlib import Path

import pytest

import spikelet
from spikelet_shared import log
from tests.agents import frozen_choice, spec, taught
from tests.logs import read_entries, write_entries

RELEASED = Path(__file__).parents[2] / "released/0754857/logs"


def table(name, *arguments, **keys):
    Path(name).write_bytes(spikelet.compile(spec(*arguments, **keys)))
    return name


def choices(net, weights, *places):
    net = spikelet.Network(net)
    net.load(weights)
    return [frozen_choice(net, readings) for readings in places]


def test_it_learns_the_best_action_from_a_log_of_another(cli):
    taught("run.snnlog", 600, told=range(1, 601, 2))
    outcome = cli("learn", "run.snnlog", "-o", "a.snnw", "--json")
    assert (outcome.json["steps"], outcome.status) == (600, 0)
    assert choices(spec(), "a.snnw", [20, -0.5], [80, -0.5]) == ["left", "right"]

    fewer = table("fewer.snn", {"light": [0, 200]}, actions=["right", "left"], cells=512)
    assert cli("learn", ".", "--with", fewer, "-o", "b.snnw").status == 0
    assert choices(fewer, "b.snnw", [20], [80]) == ["left", "right"]


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["run.snnlog", "--with", "ligth.snn"], 'no observation "ligth"; did you mean "light"'),
        (["run.snnlog", "--with", "up.snn"], "has no action"),
        (["run.snnlog", "--with", "arm.snn"], "motors"),
        (["run.snnlog", "--with", "cpg"], "no agent"),
        (["run.snnlog", "--set", "horizon=3"], "--with"),
        (["empty.snnlog"], "no step"),
        ([RELEASED / "line-follow.snnlog"], "hold no readings"),
        ([RELEASED / "colour-match.snnlog"], "no agent"),
    ],
)
def test_what_cannot_be_learned_from_is_refused(cli, arguments, advice):
    taught("run.snnlog", 5), taught("empty.snnlog", 0)
    table("ligth.snn", {"ligth": [0, 1]}), table("up.snn", actions=["up", "down"])
    table("arm.snn", motors={"arm": [0, 1]})
    outcome = cli("learn", *arguments, "-o", "out.snnw")
    assert (outcome.status, Path("out.snnw").exists()) == (2, False)
    assert advice in outcome.err


def test_a_divergence_names_the_step_its_readings_and_both_actions(cli):
    _, done = taught("run.snnlog", 30)
    entries = read_entries("run.snnlog")
    entries = [(op, given, got[0] if op == log.STEP else got) for op, given, got in entries]
    place = [i for i, entry in enumerate(entries) if entry[0] == log.STEP][19]
    entries[place] = (*entries[place][:2], 1 - entries[place][2])
    write_entries(Path("run.snnlog"), entries)
    (light, tilt), action, *_ = done[19]
    said = cli("replay", "run.snnlog").out
    assert f"(step 20; light {light}, tilt {tilt:g})" in said
    assert f"The log has {'left' if action == 'right' else 'right'}, and" in said
    assert f"gives {action}." in said


def test_another_agent_is_compared_step_by_step(cli):
    net, _ = taught("run.snnlog", 400)
    outcome = cli("replay", "run.snnlog", "--with", table("slow.snn", rate=0.02), "--json")
    first = outcome.json["what_if"]["decisions"][0]
    assert (sorted(first["actions"]), list(first["moment"]["readings"])) == (
        ["left", "right"],
        ["light", "tilt"],
    )
    assert "it chose " in cli("replay", "run.snnlog", "--with", "slow.snn").out
    assert "spikelet learn" in cli("replay", "run.snnlog", "--with", table("up.snn", actions=3)).err

    net.save("a.snnw")  # what a later part or a loaded agent knows is carried over
    for first in lambda: None, lambda: net.load("a.snnw"):
        with net.record("part.snnlog"):
            first()
            [frozen_choice(net, [light, -0.5]) for light in (20, 80)]
        assert cli("replay", "part.snnlog", "--with", "slow.snn").status == 0


def test_two_engines_are_compared_in_their_weights(cli, monkeypatch):
    from spikelet_firmware.learner.rule import Rule

    taught("run.snnlog", 3)
    assert cli("replay", "run.snnlog", "--against", "python").status == 0
    step = Rule.step

    def faulty(rule, call):
        step(rule, call)
        rule.state.weights.view[7] = 1

    monkeypatch.setattr(Rule, "step", faulty)
    assert (
        "synapse from 3 to 1: weight is 0" in cli("replay", "run.snnlog", "--against", "python").out
    )
