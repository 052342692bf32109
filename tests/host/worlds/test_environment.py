"""`spikelet sim gym:ENV_ID`, on Gymnasium's environments and on some of our own."""

import json
import sys
from importlib import import_module
from pathlib import Path
from statistics import fmean

import gymnasium
import numpy as np
import pytest
from gymnasium import spaces

import spikelet
from spikelet.worlds.spaces import observations

OWN = """
import gymnasium
import numpy as np

class Reach(gymnasium.Env):
    observation_space = gymnasium.spaces.Box(-np.inf, np.inf, (2,))
    action_space = gymnasium.spaces.Box(-1, 1, (2,))

    def reset(self, seed=None, options=None):
        super().reset(seed=seed)
        self.at = self.np_random.uniform(-300, 300, 2).astype(np.float32)
        return self.at, {}

    def step(self, action):
        assert action in self.action_space
        self.at = np.clip(self.at + 40 * action, -400, 400)
        return self.at, -np.hypot(*self.at), False, False, {}

gymnasium.register("Reach-v0", Reach, max_episode_steps=30)
"""


class Idle(gymnasium.Env):
    """It never ends, and pays for the last of its actions."""

    def __init__(self, observation_space, action_space):
        self.observation_space, self.action_space = observation_space, action_space

    def reset(self, seed=None, options=None):
        super().reset(seed=seed)
        self.observation_space.seed(seed)
        return self.observation_space.sample(), {}

    def step(self, action):
        assert action in self.action_space
        return self.observation_space.sample(), float(np.all(action == 6)), False, False, {}


def idle(monkeypatch, observations, actions):
    spec = gymnasium.envs.registration.EnvSpec("Idle-v0", lambda: Idle(observations, actions))
    monkeypatch.setitem(gymnasium.registry, "Idle-v0", spec)
    return "gym:Idle-v0"


def mean_return(episodes):
    return fmean(episode["return"] for episode in episodes)


def test_cartpole_is_learned_plotted_saved_and_replayed(cli):
    files = "--plot", "curve.png", "--save", "pole.snnw", "--log", "pole.snnlog"
    result = json.loads(cli("sim", "gym:CartPole-v1", "--episodes", "100", "--json", *files).out)
    episodes = result["episodes"]
    assert mean_return(episodes[:10]) < 50 < 100 < mean_return(episodes[-10:])
    assert all(episode["return"] == episode["steps"] for episode in episodes)
    assert not result["clamps"]
    assert Path("curve.png").read_bytes().startswith(b"\x89PNG")
    assert spikelet.replay("pole.snnlog").identical

    def frozen(**options):
        options |= {"load": "pole.snnw", "learning": False, "episodes": 5, "seed": 1}
        return mean_return(spikelet.simulate("gym:CartPole-v1", **options)["episodes"])

    assert frozen() > 80
    assert frozen(lesions=["agent.actions"]) < 15


def test_a_module_of_ones_own_without_limits(tmp_path, monkeypatch):
    (tmp_path / "own_reach.py").write_text(OWN)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [path for path in sys.path if path])
    episodes = spikelet.simulate("gym:own_reach:Reach-v0", episodes=300)["episodes"]
    assert mean_return(episodes[-30:]) > 0.4 * mean_return(episodes[:30])


@pytest.mark.parametrize(
    "observations",
    [
        spaces.Discrete(3, start=-7),
        spaces.MultiDiscrete([2, 2], start=[1, 5]),
        spaces.Tuple([spaces.Discrete(2), spaces.Discrete(2)]),
        spaces.Box(0, 3, (1, 1), np.uint8),
        spaces.Box(0, np.inf, ()),
        spaces.Dict(a=spaces.Box(0, 1, (2,)), b=spaces.Tuple([spaces.MultiBinary(2)])),
    ],
    ids=str,
)
def test_other_spaces_and_no_time_limit(monkeypatch, observations):
    task = idle(monkeypatch, observations, spaces.Discrete(2, start=5))
    last = spikelet.simulate(task, episodes=2, parameters={"horizon": 2})["episodes"][-1]
    assert last["steps"] == 1000
    assert last["return"] > 800


@pytest.mark.parametrize(
    ("observations", "actions", "reason"),
    [
        (spaces.Box(0, 1, (33,)), spaces.Discrete(2), "33 numbers, and the agent takes 1 to 32"),
        (spaces.Discrete(70_000), spaces.Discrete(2), "70,000 states"),
        (spaces.Dict(a=spaces.Text(2)), spaces.Discrete(2), "its observations are a Text"),
        (spaces.Discrete(2), spaces.Box(0, 1, (5,)), "its action has 5 numbers"),
        (spaces.Discrete(2), spaces.Box(0, np.inf, (1,)), "its actions have no limits"),
        (spaces.Discrete(2), spaces.Discrete(100), "it has 100 actions"),
        (spaces.Discrete(2), spaces.MultiBinary(2), "its actions are a MultiBinary"),
    ],
)
def test_what_is_too_large_is_refused(monkeypatch, observations, actions, reason):
    with pytest.raises(spikelet.SpikeletError, match=f"gym:Idle-v0: .*{reason}"):
        spikelet.simulate(idle(monkeypatch, observations, actions))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["gym:CartPol-v1"], "Did you mean: `CartPole`"),
        (["gym:absent_module:Name-v0"], "No module named 'absent_module'"),
        (["gym:"], "needs an environment's id"),
        (["gym:CartPole-v1", "--set", "rate=9"], "agent.rate"),
        (["gym:CartPole-v1", "--plot", "absent/curve.png"], "cannot write"),
        (["gym:CartPole-v1", "--plot", "curve.png", "--seeds", "0:2"], "--plot makes one run"),
    ],
)
def test_mistakes_are_named(cli, words, message):
    outcome = cli("sim", *words)
    assert outcome.status == 2
    assert message in outcome.err


@pytest.mark.parametrize(
    "actions",
    [spaces.Box(0, 9, (), int), spaces.Box(2, 7, (2, 2), np.uint8), spaces.Box(6, 6, (1,))],
    ids=str,
)
def test_boxes_of_actions_and_running_by_steps(monkeypatch, actions):
    task = idle(monkeypatch, spaces.Discrete(2), actions)
    result = spikelet.simulate(task, steps=250, options={"world.most_steps": 100})
    assert [episode["steps"] for episode in result["episodes"]] == [100] * 3


def test_a_dicts_keys_name_the_observations():
    space = spaces.Dict(arm=spaces.Dict(angles=spaces.Box(0, 1, (2,))), grip=spaces.Discrete(2))
    named, read = observations(space)
    assert list(named) == ["arm.angles[0]", "arm.angles[1]", "grip"]
    assert read({"grip": 1, "arm": {"angles": np.array([0.5, 0.25])}}) == [0.5, 0.25, 1]


@pytest.mark.parametrize(
    ("method", "broken", "message"),
    [
        ("reset", lambda self: (0, {}), r"def reset\(self, \*, seed=None"),
        ("step", lambda self, action: import_module("absent_game"), "pip install absent_game"),
        ("__init__", lambda *_: import_module("absent_game"), "pip install absent_game"),
        ("step", lambda self, action: 1 / 0, r"ZeroDivisionError.*test_environment.py:\d+"),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")
def test_an_environments_own_fault_is_named_with_its_cure(monkeypatch, method, broken, message):
    task = idle(monkeypatch, spaces.Discrete(2), spaces.Discrete(2))
    monkeypatch.setattr(Idle, method, broken)
    with pytest.raises(spikelet.SpikeletError, match=message):
        spikelet.simulate(task, episodes=1)


def test_an_agent_of_ones_own_needs_as_many_actions(monkeypatch):
    task = idle(monkeypatch, spaces.Discrete(1), spaces.Discrete(2, start=5))

    def played(actions):
        net = spikelet.Spec().agent(observations={"x": {"categories": 1}}, actions=actions)
        return spikelet.simulate(task, net=net, episodes=1)["episodes"]

    assert played(["idle", "earn"]) == played(2)
    with pytest.raises(spikelet.SpikeletError, match="with actions = 2, and this one has 3"):
        played(3)


@pytest.mark.filterwarnings("ignore::UserWarning")  # Gymnasium's, of the same faults
def test_what_is_missing_is_passed_over_and_several_rewards_are_refused(monkeypatch):
    task = idle(monkeypatch, spaces.Discrete(2), spaces.Discrete(2))
    steps = iter([(0, np.array([2])), (None, 1), (1, None), (0, np.float32(4)), (0, [1, 2])])
    monkeypatch.setattr(Idle, "step", lambda *_: (*next(steps), False, False, {}))
    result = spikelet.simulate(task, episodes=1, options={"world.most_steps": 4})
    assert result["episodes"][0]["return"] == 7
    assert result["missing"] == 1 / 5
    with pytest.raises(spikelet.SpikeletError, match=r"must be one number, not \[1, 2\]"):
        spikelet.simulate(task)


@pytest.mark.parametrize(("most_steps", "own_limit"), [(7, 50), (0, 7)])
def test_arguments_reach_the_environment(most_steps, own_limit):
    arguments = {"is_slippery": False, "map_name": "8x8", "max_episode_steps": own_limit}
    options = {"world.arguments": arguments, "world.most_steps": most_steps}
    episodes = spikelet.simulate("gym:FrozenLake-v1", episodes=3, options=options)["episodes"]
    assert max(episode["steps"] for episode in episodes) == 7


def test_without_gymnasium_the_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    assert "pip install 'spikelet[gym]'" in cli("sim", "gym:CartPole-v1").err
