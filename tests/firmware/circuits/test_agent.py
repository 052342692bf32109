"""The agent, in problems small enough that the right behaviour is plain."""

from math import inf, nan
from random import Random

import pytest

import spikelet
from spikelet import Agent, SpikeletError

WEIGHTS = "agent.cells->agent.value"


def network(observations, actions=2, engine=None, dt_ms=1, **keys):
    spec = spikelet.Spec(dt_ms).agent(observations=observations, actions=actions, **keys)
    return spikelet.Network(spikelet.compile(spec), engine=engine)


def steer(agent, steps, sign=1, scale=1.0, offset=0.0, pay=1.0, noise=0.0):
    """Keep a drifting x near 0. Returns the mean |x| of the last third."""
    rng, x, reward, misses = Random(1), 0.5, 0.0, []
    for _ in range(steps):
        action = agent.step([(x + rng.gauss(0, noise)) * scale + offset], reward)
        x = min(max(x + sign * (0.1 if action else -0.1) + rng.gauss(0, 0.05), -1), 1)
        reward = -abs(x) * pay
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


@pytest.mark.parametrize("dt_ms", [0.1, 1, 40])
def test_a_late_reward_reaches_earlier_choices_by_their_eligibility(dt_ms):
    net = network({"place": {"categories": 3}}, trace=2, explore=0, dt_ms=dt_ms)
    agent = Agent(net)
    for place in range(3):
        assert agent.step(place) == 0
    agent.end(5)
    agent = Agent(net)
    for place in range(3):
        last = agent.step(place)
    before = net.weights(WEIGHTS)
    agent.end(-5)
    changes = [new - old for new, old in zip(net.weights(WEIGHTS), before, strict=True)]
    assert changes[4 + last] < 0 == changes[5 - last]
    assert min(changes[2:4]) / changes[4 + last] == pytest.approx(0.6065, rel=0.03)
    assert min(changes[:2]) / changes[4 + last] == pytest.approx(0.3679, rel=0.03)


def test_it_finds_a_rare_reward():
    agent = Agent(network({"place": {"categories": 6}}))
    assert sum([corridor(agent) for _ in range(300)][-20:]) >= 18


def test_an_end_is_final_and_a_cut_is_not():
    def worth(finish):
        net = network({"only": {"categories": 1}}, horizon=4, explore=0)
        agent = Agent(net)
        for _ in range(200):
            agent.step(0)
            finish(agent)
        return max(net.weights(WEIGHTS)) * 16 + 1  # the first reward is 1/16, and so is hope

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
    assert len({agent.step([0.5], -3) for _ in range(100)}) == 1
    agent.step([4], 100)
    agent.end(100)
    assert net.machine.save() == learned
    agent.freeze(False)
    assert len({agent.step([0.5], -0.5) for _ in range(100)}) == 2
    assert net.machine.save() != learned


@pytest.mark.parametrize(
    ("observation", "reading"),
    [
        *((kind, bad) for kind in ([-1, 1], "number") for bad in (nan, inf, -inf, None, 1e30)),
        ([-1, 1], -500),
        ([-1, 1], 10**400),
        ({"angle": 4}, nan),
        ({"angle": 4}, inf),
        *(({"categories": 3}, bad) for bad in (nan, -1, 3, 0.5, inf)),
    ],
    ids=lambda value: str(value)[:16],
)
def test_a_bad_reading_changes_nothing_that_was_learned(observation, reading):
    net = network({"x": observation})
    agent = Agent(net)
    for i in range(150):
        agent.step([i % 3], -1)
    learned = net.weights(WEIGHTS)
    for _ in range(5):
        assert agent.step([reading], -1) in (0, 1)
    agent.step([1], -1)
    agent.cut([reading], -1)
    assert net.weights(WEIGHTS) == learned
    assert any(learned)
    assert not net.clamps()


@pytest.mark.parametrize("reward", [nan, inf, None, 1e30, 1e9])
def test_a_bad_reward_changes_nothing(reward):
    net = network({"x": [-1, 1]})
    agent = Agent(net)
    steer(agent, 60)
    agent.step([0])
    learned = net.weights(WEIGHTS)
    agent.step([0.5], reward)
    agent.end(reward)
    assert net.weights(WEIGHTS) == learned


def test_a_blip_in_the_survey_does_not_set_the_range():
    agent = Agent(network({"x": "number"}, horizon=10))
    for reading in nan, 1e9, None, -1e9:
        agent.step([reading])
    assert steer(agent, 1500) < 0.2


def test_all_that_it_found_out_is_saved(tmp_path):
    world = {"scale": 300, "offset": 50, "pay": 1000}
    first, second = (network({"x": "number"}, horizon=10, explore=0) for _ in range(2))
    steer(Agent(first), 900, **world)
    first.save(tmp_path / "agent.snnw")
    agent = Agent(second)
    second.load(tmp_path / "agent.snnw")
    assert steer(agent, 90, **world) == steer(Agent(first), 90, **world) < 0.2
    assert second.weights(WEIGHTS) == pytest.approx(first.weights(WEIGHTS), abs=1e-5)


def test_engines_agree_and_a_log_replays(tmp_path):
    hashes = set()
    for engine in "native", "vector", "python":
        net = network({"x": {"within": [-2, 2], "bins": 4}}, engine=engine, grids=4, explore=0.1)
        with net.record(tmp_path / "agent.snnlog"):
            steer(Agent(net), 180)
        hashes.add(net.state_hash())
    assert len(hashes) == 1
    assert spikelet.replay(tmp_path / "agent.snnlog").identical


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
