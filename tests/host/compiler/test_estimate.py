"""What `inspect --target`, `bundle` and `deploy` say of time and memory."""

from pathlib import Path

import pytest

from spikelet.compiler import compile, estimate
from spikelet_deploy.payload import Payload


def test_inspect_estimates_only_when_asked_and_states_its_assumptions(cli):
    assert "estimate" not in cli("inspect", "bdm", "--json").json
    ev3, pi = (cli("inspect", "bdm", "--target", t, "--json").json for t in ("ev3", "pi"))
    cost = ev3["estimate"]
    cycles = cost["instructions_per_tick"] * cost["cycles_per_instruction"]
    assert cost["ms_per_tick"] == pytest.approx(cycles / 300_000)
    assert cost["ms_per_tick"] > pi["estimate"]["ms_per_tick"] > 0
    assert cost["ram_bytes"] > ev3["table_bytes"] + ev3["state_bytes"]
    text = cli("inspect", "bdm", "--target", "ev3").out
    assert "2 cycles per instruction" in text
    assert "10 Hz" in text


def test_an_unknown_target_is_refused(cli):
    outcome = cli("inspect", "bdm", "--target", "nxt")
    assert outcome.status == 2
    assert "ev3" in outcome.err


def test_a_bundle_that_keeps_its_cycle_has_no_warning(cli):
    outcome = cli("bundle", "ev3", "colour-match", "-o", "bundle")
    assert (outcome.status, outcome.err) == (0, "")


def test_a_slow_network_is_bundled_with_a_warning_that_a_longer_cycle_ends(cli):
    cli("new", "ev3", "rover")
    with Path("rover/network.toml").open("a") as spec:
        spec.write('[populations.big]\nsize = 5000\nmodel = "lif"\ntau_ms = 200\nv_threshold = 1\n')
    project = Path("rover/project.toml")
    original = project.read_text()
    for cycle_ms, warned in (2, True), (40, False):
        project.write_text(original.replace("[robot]", f"[robot]\ncycle_ms = {cycle_ms}"))
        outcome = cli("bundle", "ev3", "rover", "-o", "bundle", "--json")
        assert outcome.json["files"]
        assert (f"miss its {cycle_ms} ms cycle" in outcome.err) == warned


def test_a_network_can_be_too_big_for_the_brick_and_too_slow_for_the_pi():
    table = compile("cuba", neurons=40_000, inputs=40)
    brick = estimate.warnings(Payload("big", "ev3", table, "task"))
    assert any("MicroPython has 4" in warning for warning in brick)
    (drone,) = estimate.warnings(Payload("big", "drone", table, "task"))
    assert "--target pi" in drone
