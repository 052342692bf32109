"""`spikelet export-c`, compiled by gcc and held against the laptop's own runtime."""

import math
import subprocess
from pathlib import Path
from random import Random

import numpy as np
import pytest

import spikelet
from spikelet.export_c import export, write
from spikelet_firmware.circuits.agent import Agent
from spikelet_firmware.memory import EPOCH
from spikelet_shared import log
from tests.exported import SMALL, Exported, on_cortex_m, play_cartpole
from tests.targets import interpreter

pytestmark = pytest.mark.slow

ARM = """
[agent]
tilings = 16
cells = 512
memory = 100
replay = 4
motors = { shoulder = [-1, 1], "elbow joint" = { range = [0, 90], levels = 3 } }
observations = { heading = { angle = 360 }, reach = [0, 2], side = { categories = ["in", "out"] } }
"""
LEARNER = """
populations.cue = { size = 3, model = "source" }
populations.out = { size = 4, model = "lif", tau_ms = 10, v_threshold = 1, noise = 2 }
[[projections]]
from = "cue"
to = "out"
weight = 3
bounds = [0, 8]
stdp = { potentiation = 0.3, depression = 0.1, eligibility_ms = 200 }
"""
ARDUINO = """
enum { A0, LED_BUILTIN, OUTPUT, HEX };
unsigned long micros();
int analogRead(int);
void digitalWrite(int, int), pinMode(int, int);
struct Port { void begin(long), print(int, int), println(const char * = ""); int read(); };
extern Port Serial;
"""


def exported(cli, spec, *options, folder="c"):
    Path("net.toml").write_text(spec)
    assert cli("export-c", "net.toml", "-o", folder, *options).status == 0
    return Exported(folder)


def live(c, agent, rng, steps):
    """Both are given the same, missing readings and shown actions too, and must answer alike."""
    for n in range(steps):
        readings = [rng.uniform(-900, 900), rng.choice((math.nan, 0.5, rng.random())), n % 2]
        readings, reward = np.float32(readings).tolist(), rng.random()
        if n % 100 == 49:
            c.end(reward), agent.end(reward)
        elif n % 100 == 99:
            c.cut(readings, reward), agent.cut(readings, reward)
        elif n % 7:
            choice = c.step(readings, reward)
            assert (c.motor(choice, 0), c.motor(choice, 1)) == agent.step(readings, reward)
        else:
            assert c.show(readings, reward, 4 | 1 << 6) == 4 | 1 << 6
            assert agent.step(readings, reward, action=(1, 45)) == (1, 45)


def test_an_agent_learns_the_same_and_its_learning_goes_both_ways(cli):
    c, net, rng = exported(cli, ARM, "--seed", 3), spikelet.Network("net.toml", 3), Random(0)
    assert c.self_test() == 1
    untrained = c.saved()
    live(c, Agent(net), rng, 500)
    Path("learned.snnw").write_bytes(learned := c.saved())
    assert untrained != learned == net.machine.save()
    header = Path("c/spikelet.h").read_text()
    assert f"SAVED_BYTES {len(learned)}\n" in header and "MOTOR_ELBOW_JOINT 1\n" in header

    for damaged in (learned[:-1], learned + b"0", learned[:-9] + b"?" + learned[-8:], b""):
        assert not c.load(damaged, len(damaged)) and c.saved() == learned
    again = exported(cli, ARM, "--seed", 3, "--load", "learned.snnw", folder="again")
    assert c.load(learned, len(learned)) and again.self_test() == 1
    for one in (c, again):
        net = spikelet.Network("net.toml", 3)
        net.load("learned.snnw")
        live(one, Agent(net), Random(1), 100)
        assert learned != one.saved() == net.machine.save()
        one.learn(0)
        frozen = one.saved()
        assert one.step([1.0, 1.0, 1.0], 1.0) >= 0 and one.saved() == frozen


def test_any_network_is_driven_in_its_own_units(cli):
    c, net, rng = exported(cli, LEARNER), spikelet.Network("net.toml"), Random(0)
    first = net.weights("cue->out")
    for _ in range(100):
        neuron, level, reward = (
            rng.randrange(-1, 3),
            rng.randrange(9) / 8,
            rng.randint(-99, 99) / 64,
        )
        c.inject(0, neuron, level)
        net.inject("cue", level, None if neuron < 0 else neuron)
        winner = net.first_spike("out", 9)
        assert c.first_spike(1, 9) == (-1 if winner is None else winner)
        c.run(5), net.run(5)
        c.reward(reward), net.reward(reward)
        assert [c.count(1, i) for i in range(4)] == net.count("out")
    c.inject(2, 0, 1.0), c.inject(0, 3, 1.0), c.end(1.0)  # none of which it has
    assert (c.count(-1, 0), c.first_spike(2, 5), c.step([0.0], 0.0)) == (0, -1, -1)
    Path("learned.snnw").write_bytes(c.saved())
    back = spikelet.Network("net.toml")
    back.load("learned.snnw")
    assert first != back.weights("cue->out") == net.weights("cue->out")


def test_forgetting_and_a_new_epoch_are_kept_up_with(tmp_path):
    (tmp_path / "net.toml").write_text(LEARNER.replace("eligibility_ms = 200", "forget_ms = 70"))
    net = spikelet.Network(tmp_path / "net.toml")
    net.machine.clock = EPOCH - 150
    busy = log.INJECT, [0, 0, 30000, 1, 30000]
    entries = [busy, (log.RUN, [160]), (log.INJECT, [0, 0, 0]), (log.RUN, [300])]
    write(export(net.machine, entries), tmp_path)
    weights = net.weights("cue->out")
    assert net.machine.epochs == 1 and weights[0] == weights[-1] != weights[4]
    assert Exported(tmp_path).self_test() == 1


@pytest.mark.parametrize(
    ("spec", "sound", "faulty"),
    [
        (ARM, "MULTIPLIER = 32730", "MULTIPLIER = 32731"),
        (LEARNER, "PHASE_BITS = 24", "PHASE_BITS = 20"),
    ],
    ids=["agent", "eligibility"],
)
def test_the_known_answer_finds_a_fault_and_cpp_takes_the_sketch(spec, sound, faulty, cli):
    Path("net.toml").write_text(spec)
    cli("export-c", "net.toml", "-o", "c")
    Path("arduino.h").write_text(ARDUINO)
    sketch = "-x c++ -include arduino.h -fsyntax-only -Wall -Werror -Ic c/examples/robot/robot.ino"
    subprocess.run(["g++", *sketch.split()], check=True)
    kernel = Path("c/spikelet.c")
    kernel.write_text(kernel.read_text().replace(sound, faulty))
    assert Exported("c").self_test() == 0


def test_an_export_is_repeatable_and_spares_other_files(cli):
    first = export(spikelet.Network("bdm").machine)
    assert all(export(spikelet.Network("bdm").machine) == first for _ in range(3))
    assert cli("export-c", "cpg", "-o", "c").status == 0
    Path("c/examples/robot/robot.ino").write_text("mine")
    assert cli("export-c", "bdm", "-o", "c").status == 0
    assert Path("c/examples/robot/robot.ino").read_text() == "mine"
    assert Path("c/spikelet_network.c").read_text() == first["spikelet_network.c"]
    Path("c/spikelet.h").write_text("mine")
    assert "not from an export" in cli("export-c", "cpg", "-o", "c").err
    assert "cells = 2048" in cli("export-c", "gym:CartPole-v1", "-o", "large").err


def test_cartpole_is_learned_within_a_small_boards_means(cli):
    interpreter("cortex-m-c")
    keys = [f"--set={key}={value}" for key, value in SMALL.items()]
    assert cli("export-c", "gym:CartPole-v1", "-o", "c", *keys).err == ""
    steps, calls = play_cartpole(Exported("c"), seed=0)
    assert steps is not None
    choices, counts, flash, ram = on_cortex_m("c", [call for call, _ in calls[:1000]])
    assert choices == [choice for _, choice in calls[:1000]]
    assert flash <= 32 << 10 and ram <= 160 << 10
    assert sorted(counts)[-10] <= 100_000  # a few steps scale all weights anew
