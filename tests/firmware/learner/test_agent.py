"""The agent, in problems small enough that the right behaviour is plain."""

from math import inf, nan
from random import Random

import pytest

import spikelet
from spikelet import Agent, SpikeletError
from spikelet.logs.steps import values_at
from spikelet_firmware.engines.native.structs import STRUCTS
from spikelet_firmware.learner import REGISTERS
from spikelet_shared.learning import SENSE, TALLY

WEIGHTS = "agent.cells->agent.value"
WAYS = {1: 0.1, "right": 0.1}


def network(observations, actions=2, engine=None, dt_ms=1, seed=None, **keys):
    keys = {key: value for key, value in dict(keys, actions=actions).items() if value is not None}
    spec = spikelet.Spec(dt_ms).agent(observations=observations, **keys)
    return spikelet.Network(spikelet.compile(spec), seed, engine)


def steer(
    agent,
    steps,
    sign=1,
    scale=1.0,
    offset=0.0,
    pay=1.0,
    noise=0.0,
    constant=0,
    start=0.5,
    seed=1,
    teacher=lambda x: None,
):
    """Keep a drifting x near 0. Returns the mean |x| of the last third."""
    rng, x, reward, misses = Random(seed), start, constant - start * pay, []
    for _ in range(steps):
        action = agent.step([(x + rng.gauss(0, noise)) * scale + offset], reward, teacher(x))
        x = min(max(x + sign * WAYS.get(action, -0.1) + rng.gauss(0, 0.05), -1), 1)
        reward = constant - abs(x) * pay
        misses.append(abs(x))
    agent.cut()
    return sum(misses[-steps // 3 :]) / (steps // 3)


def corridor(agent, length=6):
    """Only the last of `length` right choices pays, and a wrong one ends the episode."""
    for place in range(length):
        if agent.step(place) != place % 2:
            agent.end(0)
            return False
    agent.end(1)
    return True


@pytest.mark.parametrize(
    ("observation", "world"),
    [
        ([-1, 1], {}),
        ([-1, 1], {"noise": 0.1}),
        ([-1, 1], {"pay": 1e-6}),
        ([-1, 1], {"pay": 1e6}),
        ("number", {"scale": 1e-4}),
        ("number", {"scale": 50, "offset": 1e5}),
        ({"within": [-1000, 1000]}, {}),
        ({"angle": 4}, {"offset": 400}),
    ],
)
def test_it_learns_whatever_the_units(observation, world):
    net = network({"x": observation}, horizon=10)
    assert steer(Agent(net), 1500, **world) < 0.2
    assert not net.clamps()


def test_it_relearns_when_its_actions_are_swapped():
    agent = Agent(network({"x": [-1, 1]}, horizon=10))
    assert steer(agent, 900) < 0.2
    assert steer(agent, 1500, sign=-1) < 0.2


def values(net, *readings):
    return values_at(net.machine, readings)


@pytest.mark.parametrize("dt_ms", [0.1, 1, 40])
def test_replay_carries_a_late_reward_back_by_the_discount(dt_ms):
    net = network({"place": {"categories": 3}}, horizon=4, dt_ms=dt_ms)
    agent = Agent(net)
    for n in range(100):
        for place in range(3):
            agent.step(place, action=n % 2)
        agent.end(8)
    assert [max(values(net, place)) for place in range(3)] == pytest.approx([4.5, 6, 8], rel=0.03)


@pytest.mark.parametrize("constant", [10, -10, 1000])
def test_a_constant_in_the_reward_changes_nothing_without_episodes(constant):
    assert steer(Agent(network({"x": [-1, 1]}, horizon=10)), 1500, constant=constant) < 0.12


def test_frozen_it_does_its_best_from_where_it_first_started():
    for seed in range(20):
        agent = Agent(network({"x": [-1, 1]}, horizon=10, seed=seed))
        steer(agent, 1500, start=0.8, seed=seed)
        agent.freeze()
        assert steer(agent, 90, start=0.8, seed=seed) < 0.15, seed


def test_it_needs_no_speed_and_bears_a_delay():
    """A mass on ice, whose pushes come two steps late."""
    agent, rng, misses = Agent(network({"x": [-1, 1]}, horizon=30)), Random(0), []
    for _ in range(80):
        x, speed, pushes = rng.uniform(-1, 1), 0, [0, 0]
        for _ in range(80):
            pushes.append(0.01 if agent.step([x], -abs(x)) else -0.01)
            speed += pushes.pop(0)
            x, speed = (x + speed, speed) if abs(x + speed) < 1 else (x, 0)
        agent.cut([x], -abs(x))
        misses.append(abs(x))
    assert sum(misses[-20:]) / 20 < 0.1


def test_it_finds_the_one_that_matters_among_32_readings():
    agent, rng = Agent(network({f"x{i}": "number" for i in range(32)}, horizon=1)), Random(0)
    rights = [0]
    for _ in range(3000):
        readings = [rng.gauss(0, 1) for _ in range(32)]
        rights.append(agent.step(readings, rights[-1]) == (readings[20] > 0))
    assert sum(rights[-500:]) > 375


def test_readings_of_pure_noise_hardly_slow_it():
    agent, rng = Agent(network({f"x{i}": "number" for i in range(32)}, horizon=10)), Random(0)
    x, misses = 0.5, []
    for _ in range(1500):
        action = agent.step([rng.gauss(0, 1) for _ in range(31)] + [x], -abs(x))
        x = min(max(x + WAYS.get(action, -0.1) + rng.gauss(0, 0.05), -1), 1)
        misses.append(abs(x))
    assert sum(misses[-500:]) / 500 < 0.12


@pytest.mark.parametrize("observation", [[-1, 1], "number", {"angle": 4}, {"categories": 2}])
def test_missing_is_a_state_that_it_learns_in(observation):
    net, rng, rights = network({"x": observation}, horizon=1), Random(0), [0]
    agent = Agent(net)
    for n in range(1500):
        reading = rng.choice([0, 1, 1]) if n % 20 > 4 else None
        rights.append(agent.step([reading], rights[-1]) == (reading is None))
    assert sum(rights[-300:]) > 275  # ignoring it would give 225
    assert net.machine.learner.missing_share() == pytest.approx(0.25, abs=0.04)


def test_each_motor_gets_a_value_from_its_own_spike():
    motors = {"left": [-100, 100], "lift": {"range": [0, 1], "levels": 3}}
    net = network({"x": [-1, 1]}, None, motors=motors, horizon=1)
    agent, rng, reward = Agent(net), Random(0), 0
    assert agent.motors == (("left", (-100, -25, 0, 25, 100)), ("lift", (0, 0.5, 1)))
    for _ in range(3000):
        x = rng.uniform(-1, 1)
        left, lift = agent.step([x], reward, (rng.uniform(-100, 100), rng.random()))
        reward = -abs(left / 100 - x) - abs(lift - abs(x))
    agent.freeze()
    assert [agent.step([x]) for x in (-0.9, 0.4, 0.9)] == [(-100, 1), (25, 0.5), (100, 1)]
    net.count("agent.actions")
    assert agent.step([0], action={"lift": 7, "left": -30}) == (-25, 1)
    assert net.count("agent.actions") == [0, 1, 0, 0, 0, 0, 0, 1]


@pytest.mark.parametrize("teacher", ["expert", "coin"])
def test_it_learns_from_what_it_is_shown(teacher):
    agent, rng = Agent(network({"x": [-1, 1]}, horizon=10)), Random(5)
    rule = {"expert": lambda x: int(x < 0), "coin": lambda x: rng.randrange(2)}[teacher]
    for start in 0.9, -0.9, 0.6, -0.6:
        steer(agent, 150, start=start, teacher=rule)
    agent.freeze()
    assert max(steer(agent, 60, start=start) for start in (0.8, -0.8)) < 0.15


def test_a_projection_to_the_action_neurons_is_a_reflex():
    spec = spikelet.Spec().agent(observations={"x": [-1, 1]}, actions=["on", "back"], horizon=5)
    spec.population("bumper", size=1, model="source")
    spec.projection("bumper", "agent.actions", connect={"pairs": [(0, 1)]}, weight=3)
    net = spikelet.Network(spec)
    agent, action = Agent(net), None
    for n in range(400):
        net.inject("bumper", n % 5 == 0)
        action = agent.step([0], action == "on")
        assert action == "back" if n % 5 == 0 else n < 380 or action == "on"


@pytest.mark.parametrize("population", ["agent.cells", "agent.value", "agent.actions"])
def test_a_lesion_brings_it_to_chance_or_below(population):
    net = network({"x": [-1, 1]}, horizon=10)
    agent = Agent(net)
    assert steer(agent, 900) < 0.12
    net.lesion(population)
    assert steer(agent, 900) > 0.6


def test_it_finds_a_rare_reward():
    agent = Agent(network({"place": {"categories": 6}}))
    assert sum([corridor(agent) for _ in range(300)][-20:]) >= 18


def test_an_end_is_final_and_a_cut_is_not():
    def worth(finish):
        net = network({"only": {"categories": 1}}, horizon=4)
        agent = Agent(net)
        for _ in range(300):
            agent.step(0)
            finish(agent)
        return max(values(net, 0))

    assert worth(lambda agent: agent.end(-1)) == pytest.approx(-1, abs=0.05)
    assert worth(lambda agent: agent.cut(0, -1)) == pytest.approx(-4, abs=0.2)


def test_steady_gains_in_short_episodes_do_not_fix_its_first_habit():
    agent, rng, misses = Agent(network({"x": [-1, 1]})), Random(0), []
    for _ in range(300):
        x = rng.uniform(-1, 1)
        for _ in range(20):
            x = min(max(x + (0.1 if agent.step([x], 1 - abs(x)) else -0.1), -1), 1)
        agent.cut([x], 1 - abs(x))
        misses.append(abs(x))
    assert sum(misses[-50:]) / 50 < 0.2


def test_the_action_is_the_one_spike_of_the_most_valued_neuron():
    net = network({"state": {"categories": 5}}, actions=list("abcde"))
    for state in range(5):
        net.add(WEIGHTS, -0.3, source=state)
        net.add(WEIGHTS, 0.0005, source=state, target=4 - state)
    agent = Agent(net)
    agent.freeze()
    for state, action in enumerate("edcba"):
        net.run(state)  # a task that runs the network itself must not confuse it
        assert agent.step({"state": state}) == action
    net.count("agent.actions")
    agent.step(1)
    assert net.count("agent.actions") == [0, 0, 0, 1, 0]
    net.lesion("agent.actions")
    assert agent.step(1) is None


@pytest.mark.parametrize("freeze", [Agent.freeze, lambda agent: agent._net.learn(False)])
def test_a_frozen_agent_neither_learns_nor_explores(freeze):
    net = network({"x": "number"}, horizon=10, explore=0.3)
    agent = Agent(net)
    steer(agent, 900)
    freeze(agent)
    learned = net.machine.save()
    assert len({(agent.step([0.5], -3), agent.end(1)) for _ in range(100)}) == 1
    agent.step([4], 100)
    agent.end(100)
    assert net.machine.save() == learned
    net.learn(True, WEIGHTS)
    assert len({agent.step([0.5], -0.5) for _ in range(100)}) == 2
    assert net.machine.save() != learned


@pytest.mark.parametrize(
    ("observation", "reading"),
    [
        *((kind, bad) for kind in ([-1, 1], "number") for bad in (nan, inf, -inf, 1e30, 1e300)),
        ([-1, 1], -500),
        ([-1, 1], 10**400),
        ({"angle": 4}, nan),
        ({"angle": 4}, inf),
        *(({"categories": 3}, bad) for bad in (nan, -1, 3, 0.5, inf)),
    ],
    ids=lambda value: str(value)[:16],
)
def test_a_bad_reading_is_a_missing_one(observation, reading):
    def state(bad):
        net = network({"x": observation}, horizon=10)
        agent = Agent(net)
        for one in [0, 1, 2] * 20 + [bad] * 3 + [1]:
            assert agent.step([one], -1) in (0, 1)
        agent.cut([bad], -1)
        assert not net.clamps()
        return net.state_hash(), net.machine.save()

    assert state(reading) == state(None) != state(1)


@pytest.mark.parametrize("reward", [nan, inf, None, 1e30, 1e9])
def test_a_bad_reward_changes_nothing(reward):
    net = network({"x": [-1, 1]}, horizon=10, replay=0)
    agent = Agent(net)
    steer(agent, 120)
    agent.step([0])
    learned = net.weights(WEIGHTS)
    agent.step([0.5], reward)
    agent.end(reward)
    assert net.weights(WEIGHTS) == learned
    assert any(learned)


@pytest.mark.parametrize("steps", [0, 300])
def test_a_blip_does_not_set_the_scale(steps):
    agent = Agent(network({"x": "number"}, horizon=10))
    for n in range(steps):
        agent.step([n % 3 / 2 - 0.5])
    for reading in nan, 1e9, None, -1e9:
        agent.step([reading])
    assert steer(agent, 1500) < 0.2


def test_all_that_it_found_out_is_saved(tmp_path):
    world = {"scale": 300, "offset": 50, "pay": 1000}
    first, second = (network({"x": "number"}, horizon=10, memory=n) for n in (500, 900))
    steer(Agent(first), 900, **world)
    first.save(tmp_path / "agent.snnw")
    agent = Agent(second)
    second.load(tmp_path / "agent.snnw")
    assert second.weights(WEIGHTS) == first.weights(WEIGHTS)
    first.learn(False), second.learn(False)
    assert steer(agent, 90, **world) == steer(Agent(first), 90, **world) < 0.2
    second.learn(True)
    assert steer(agent, 300, **world) < 0.2


BASE = {"observations": {"x": [-1, 1], "side": {"categories": ["a", "b"]}}, "actions": ["l", "r"]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"actions": ["r", "l"]}, r'actions was \["l", "r"\], and is now \["r", "l"\]'),
        ({"x": [-2, 2]}, r"observations.x.range was \[-1.0, 1.0\], and is now \[-2.0, 2.0\]"),
        ({"x": {"angle": 2}}, "observations.x.kind"),
        ({"side": {"categories": ["b", "a"]}}, "observations.side.categories"),
        ({"y": [0, 1]}, r'observations was \["x", "side"\]'),
        ({"actions": None, "motors": {"m": [0, 1]}}, "motors was not given"),
        ({"tilings": 64}, "tilings was 128"),
    ],
)
def test_weights_that_would_mean_something_else_are_refused(change, message, tmp_path):
    network(**BASE).save(tmp_path / "agent.snnw")
    seen = {key: change[key] for key in change.keys() & {"x", "y", "side"}}
    keys = BASE | {key: change[key] for key in change.keys() - seen.keys()}
    other = network(**keys | {"observations": BASE["observations"] | seen})
    with pytest.raises(SpikeletError, match="agent.snnw: .*agent." + message):
        other.load(tmp_path / "agent.snnw")


def test_its_weights_are_a_projection_like_any_other():
    net = network({"x": {"categories": 3}})
    net.set_weights(WEIGHTS, [[0, 0.5], [0.25, 0], [0, 0], [0, 0]])
    net.scale(WEIGHTS, 0.5, source=0)
    assert net.weight_matrix(WEIGHTS)[:2].tolist() == [[0, 0.25], [0.25, 0]]
    agent = Agent(net)
    agent.freeze()
    assert [agent.step(0), agent.step(1), agent.step(1)] == [1, 0, 0]
    assert net.count("agent.cells") == [1, 2, 0, 0]
    with pytest.raises(SpikeletError, match="only count or lesion"):
        net.inject("agent.cells", 1)


@pytest.mark.parametrize("seed", range(6))
def test_engines_agree_and_a_log_replays(seed, tmp_path):
    """In small drawn agents, with every kind of reading, reward and call."""
    kinds = [[-1, 1], "number", {"angle": 0.7}, {"categories": 3}, {"range": [0, 9], "bins": 9}]
    states = set()
    for engine in "native", "vector", "python":
        rng = Random(seed)
        observations = dict(
            enumerate(rng.sample(kinds, rng.randint(1, 5)) + ["number"] * 2 * (seed > 2))
        )
        motors = {name: [-1, 1] for name in "abcd"[: seed % 5]} or None
        keys = {"tilings": rng.choice([1, 4, 16]), "cells": 64, "memory": 40, "replay": 3}
        named = {str(i): kind for i, kind in observations.items()}
        net = network(named, None if motors else 11, engine, motors=motors, horizon=9, **keys)
        agent, shown = Agent(net), [0.2] * len(motors) if motors else 3
        for n in range(150):
            if n == 60:  # so that it starts from a snapshot
                recorder = net.record(tmp_path / "agent.snnlog")
            seen = [rng.choice([None, 1, 2, rng.gauss(0, 1), 1e4 * (n > 99)]) for _ in named]
            seen[-1] = n if seed > 2 else seen[-1]  # a smooth one among the noise
            reward = rng.gauss(1, 1) * 10 ** rng.choice([0] * 30 + [1, 4])
            chance = rng.random()
            if chance < 0.1:
                agent.end(reward) if chance < 0.05 else agent.cut(rng.choice([seen, None]), reward)
            agent.freeze(120 < n < 125)
            agent.step(seen, reward, shown if chance > 0.9 else None)
        recorder.close()
        states.add(net.machine.snapshot())
    assert len(states) == 1
    assert spikelet.replay(tmp_path / "agent.snnlog", "native").identical


def test_the_kernel_names_the_learners_words_as_python_does():
    for name, fields in ("registers", REGISTERS), ("tally", TALLY), ("sense", SENSE):
        assert [field[0] for field in STRUCTS[name].sections[0][0]] == [one[0] for one in fields]


@pytest.mark.parametrize(
    ("observation", "reward", "message"),
    [
        ([0], 0, r"observes x, side, so it cannot take \[0\]"),
        ({"x": 0, "sid": "left"}, 0, "observes x, side"),
        ([0, "up"], 0, 'no category "up"; it has left, right'),
        (["far", "left"], 0, "\"x\" must be a number, not 'far'"),
        ([0, "left"], "good", "a reward must be a number"),
    ],
)
def test_a_mistake_in_the_task_is_named(observation, reward, message):
    agent = Agent(network({"x": [0, 1], "side": {"categories": ["left", "right"]}}))
    agent.step([0, "right"])
    with pytest.raises(SpikeletError, match=message):
        agent.step(observation, reward)


def test_a_network_without_an_agent_is_refused():
    with pytest.raises(SpikeletError, match=r"give its spec an \[agent\]"):
        Agent(spikelet.Network(spikelet.compile("cpg")))
