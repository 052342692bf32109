"""The agent in Gymnasium, with no settings: on plain problems, and on ones with a robot's flaws.

    python -m tests.benchmarks.returns [--seeds 10] [--controls] [PROBLEM ...]

Everything takes about half an hour of CPU time. The defaults were settled on other seeds.
"""

import argparse
from collections import deque
from statistics import fmean, median
from typing import NamedTuple

import gymnasium
import numpy as np

import spikelet
from spikelet.worlds import spaces
from spikelet_firmware.learner import ACTIONS, CELLS, VALUE

FIRST_SEED = 7000
STEPS, COUNTED = 60_000, 10_000
FROZEN_EPISODES = 20


class Flawed(gymnasium.Wrapper):
    """Keeps some of the readings, adds some of pure noise, delays actions, or reverses them."""

    def __init__(self, env, keep=None, noise=0, delay=0, reverse_at=None):
        super().__init__(env)
        self.keep = keep or list(range(env.observation_space.shape[0]))
        self.noise, self.delay, self.reverse_at, self.steps = noise, delay, reverse_at, 0
        self.observation_space = gymnasium.spaces.Box(-np.inf, np.inf, (len(self.keep) + noise,))

    def reset(self, *, seed=None, options=None):
        seen, info = self.env.reset(seed=seed, options=options)
        if seed is not None:
            self.action_space.seed(seed)
        self.waiting = deque(self.action_space.sample() for _ in range(self.delay))
        return self._seen(seen), info

    def step(self, action):
        self.steps += 1
        if self.reverse_at and self.steps > self.reverse_at:
            action = -action if self.action_space.shape else 1 - action
        self.waiting.append(action)
        seen, *rest = self.env.step(self.waiting.popleft())
        return self._seen(seen), *rest

    def _seen(self, seen):
        seen = seen[self.keep]
        return np.append(seen, self.np_random.normal(size=self.noise)) if self.noise else seen


class Problem(NamedTuple):
    """It is run until ten episodes in a row reach `bar`, or for `episodes` of which the last
    `counted` count, or else for STEPS."""

    name: str
    flaw: dict | None = None
    bar: float | None = None
    episodes: int | None = None
    counted: int = 50


POLE, PENDULUM = "CartPole-v1", "Pendulum-v1"
PROBLEMS = {
    "pole-steps": Problem(POLE, bar=475),
    "pendulum-steps": Problem(PENDULUM, bar=-200),
    "acrobot-steps": Problem("Acrobot-v1", bar=-110),
    "car-steps": Problem("MountainCar-v0", bar=-120),
    "inverted-steps": Problem("InvertedPendulum-v5", bar=950),
    "lander": Problem("LunarLander-v3"),
    "pole-blind": Problem(POLE, {"keep": [0, 2]}),
    "pole-late": Problem(POLE, {"delay": 3}),
    "pendulum-blind": Problem(PENDULUM, {"keep": [0, 1]}),
    "pendulum-noise": Problem(PENDULUM, {"noise": 2}),
    "pendulum-late": Problem(PENDULUM, {"delay": 3}),
    "pole-reversed": Problem(POLE, {"reverse_at": 30_000}),
    "pendulum-reversed": Problem(PENDULUM, {"reverse_at": 30_000}),
    "pole-crowded": Problem(POLE, {"noise": 28}),
    "taxi": Problem(next(name for name in gymnasium.registry if name.startswith("Taxi"))),
    "pole": Problem(POLE, episodes=400),
    "car": Problem("MountainCar-v0", episodes=400),
    "acrobot": Problem("Acrobot-v1", episodes=400),
    "pendulum": Problem(PENDULUM, episodes=400),
    "lake": Problem("FrozenLake-v1", episodes=2000, counted=100),
}


class Player:
    def __init__(self, problem, seed, lesion=None, random=False, **keys):
        self.env = gymnasium.make(problem.name, disable_env_checker=True)
        if problem.flaw:
            self.env = Flawed(self.env, **problem.flaw)
        observations, self.read = spaces.observations(self.env.observation_space)
        self.controls = spaces.Controls(self.env.action_space)
        spec = spikelet.Spec().agent(observations=observations, **self.controls.keys, **keys)
        self.net = spikelet.Network(spec, seed)
        self.agent, self.random = spikelet.Agent(self.net), random
        self.controls.take_orders_from(self.agent.actions, len(self.agent.motors))
        if lesion:
            self.net.lesion(lesion)
        self.env.reset(seed=seed)
        self.env.action_space.seed(seed)
        self.steps, self.starts, self.returns = 0, [], []

    def play(self):
        env, agent, read, order = self.env, self.agent, self.read, self.controls.order
        seen, reward, total, ended, cut = env.reset()[0], 0.0, 0.0, False, False
        self.starts.append(self.steps)
        while not (ended or cut):
            action = (
                env.action_space.sample() if self.random else order(agent.step(read(seen), reward))
            )
            seen, reward, ended, cut, _ = env.step(action)
            total, self.steps = total + reward, self.steps + 1
        agent.end(reward) if ended else agent.cut(read(seen), reward)
        self.returns.append(float(total))
        return self.returns[-1]

    def steps_to(self, bar):
        while self.steps < STEPS:
            self.play()
            if len(self.returns) >= 10 and fmean(self.returns[-10:]) >= bar:
                return self.starts[-10]
        return np.inf


def measure(problem, seed, **keys):
    """The steps to its bar; or else its last returns while learning, and then frozen."""
    player = Player(problem, seed, **keys)
    if problem.bar is not None:
        return (player.steps_to(problem.bar),)
    while len(player.returns) < problem.episodes if problem.episodes else player.steps < STEPS:
        player.play()
    late = sum(start >= STEPS - COUNTED for start in player.starts)
    counted = problem.counted if problem.episodes else late
    learning = fmean(player.returns[-counted:])
    player.agent.freeze()
    return learning, fmean(player.play() for _ in range(min(max(counted, FROZEN_EPISODES), 200)))


def control(problem, seed, **how):
    """The last of 5,000 steps' returns, at random or with a lesion."""
    player = Player(problem, seed, **how)
    while player.steps < 5000:
        player.play()
    return fmean(player.returns[len(player.returns) // 2 :])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS), help=", ".join(PROBLEMS))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--controls", action="store_true", help="a random policy, and lesions")
    asked = parser.parse_args()
    for name in asked.problems:
        problem, first = PROBLEMS[name], asked.first_seed
        if asked.controls:
            ways = {"random": {"random": True}} | {
                p: {"lesion": p} for p in (CELLS, VALUE, ACTIONS)
            }
            print(
                name, *(f"{way} {control(problem, first, **how):.4g}" for way, how in ways.items())
            )
            continue
        runs = [measure(problem, seed) for seed in range(first, first + asked.seeds)]
        columns = [
            f"{median(c):.5g} ({min(c):.5g} to {max(c):.5g})" for c in zip(*runs, strict=True)
        ]
        print(f"{name:18}", ", frozen ".join(columns), flush=True)


if __name__ == "__main__":
    main()
