"""The agent's returns in Gymnasium, beside a float table learner and three controls.

    python -m tests.benchmarks.returns [--seeds 10] [--learners agent table] [ENV_ID ...]
    python -m tests.benchmarks.returns --speed

With everything it takes about half an hour of CPU time. The defaults were settled on other seeds,
and on copies of these problems and of some others.
"""

import argparse
import json
from statistics import fmean, median
from time import process_time

import numpy as np

import spikelet
from spikelet.worlds.environment import Environment
from spikelet_firmware.agent.circuit import ACTIONS, BOUND, TICKS
from spikelet_firmware.circuits.agent import Agent
from spikelet_firmware.runtime import Network
from spikelet_firmware.tasks.gym import play

FIRST_SEED = 7000
PROBLEMS = {  # the episodes, and how many of the last ones count
    "CartPole-v1": (400, 50),
    "MountainCar-v0": (400, 50),
    "Acrobot-v1": (400, 50),
    "Pendulum-v1": (400, 50),
    "FrozenLake-v1": (2000, 100),
}
LEARNERS = ("agent", "table", "last-step", "no-traces", "lesion")


class FloatTable:
    """Stands in for the agent's neurons: the same cells and rule, in floats and without spikes."""

    learning = (1,)

    def __init__(self, net, seed):
        plan = json.loads(net.machine.table.about)["agent"]
        self._rng = np.random.default_rng(seed)
        self._weights = np.zeros((net.size("agent.cells"), len(plan["actions"])))
        self._flat = self._weights.reshape(-1)
        ages = np.arange(round(5 * plan["trace"]))[::-1, None] + 1 - 1 / TICKS
        self._traces = BOUND / plan["grids"] * np.exp(-ages / plan["trace"])
        self._past = np.zeros((len(ages), plan["grids"]), int)  # synapses, the newest last

    def begin(self):
        self._steps, self._chosen = 0, None

    def choices(self):
        return self._steps

    def clear_inputs(self):
        pass

    def explore(self, chances):
        self._exploration = np.cumprod(np.subtract(1, chances)).tolist()

    def finish(self):
        if self._chosen is not None:
            self._past[:-1], self._past[-1] = self._past[1:], self._chosen
            self._steps += 1

    def appraise(self, cells):
        self.finish()
        self._values = self._weights.take(cells, 0).sum(0).tolist()
        return max(self._values)

    def choose(self, cells):
        best, draw, values = self.appraise(cells), self._rng.random(), self._values
        action = values.index(best)
        if draw > self._exploration[-1]:
            action = next(i for i, left in enumerate(self._exploration) if draw > left)
        self._chosen, self.value = [cell * len(values) + action for cell in cells], values[action]
        return action

    def update(self, amount):
        """Of a synapse that is there twice the newer trace is written last, and so replaces."""
        self._flat[self._past[-self._steps :]] += amount * self._traces[-self._steps :]

    def shrink(self, factor):
        self._weights *= factor


def mean_return(name, learner, seed):
    episodes, counted = PROBLEMS.get(name, (400, 50))
    world = Environment(seed, name)
    parameters = {"trace": 0.25} if learner == "last-step" else {}
    net = Network(spikelet.compile(world.spec(), **parameters), seed)
    agent = Agent(net)
    if learner == "table":
        agent._circuit = FloatTable(net, seed)
    elif learner == "lesion":
        net.lesion(ACTIONS)
    elif learner == "no-traces":  # they are wiped just before each reward
        update = agent._circuit.update
        agent._circuit.update = lambda amount: (net.rest(), update(amount))
    if learner in ("lesion", "no-traces"):  # no value can change, so later episodes are alike
        episodes = counted + 10
    returns = []
    for episode in range(episodes):
        play(agent if learner != "agent" else Agent(net), world.start(episode))
        returns.append(world.outcome()["return"])
    return fmean(returns[-counted:])


def speed(laps=5, steps=4000):
    """CartPole's whole step with learning, over the bare one: the best of laps in turns."""
    world = Environment(FIRST_SEED, "CartPole-v1")
    net, env = Network(spikelet.compile(world.spec())), world.env
    for episode in range(60):  # past the warm-up and the first blunders
        play(Agent(net), world.start(episode))
    ours, bare = [], []
    for _ in range(laps):
        start, done = process_time(), 0
        while done < steps:
            play(Agent(net), world.start(1))
            done += world.outcome()["steps"]
        ours.append((process_time() - start) / done)
        spent = 0.0
        for _ in range(steps // 100):
            actions = _balancing(env, 100)
            start = process_time()
            for action in actions:
                env.step(action)
            spent += process_time() - start
        bare.append(spent / steps)
    whole, own = min(ours) * 1e6, min(bare) * 1e6
    print(
        f"{whole:.1f} us a step with learning, of which {own:.1f} are its own: {whole / own:.2f}x"
    )


def _balancing(env, steps):
    """Actions that keep the pole up. The environment is left where they start."""
    seen, actions = env.reset(seed=0)[0], []
    for _ in range(steps):
        actions.append(int(seen[2] + 0.3 * seen[3] > 0))
        seen = env.step(actions[-1])[0]
    env.reset(seed=0)
    return actions


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--learners", nargs="+", choices=LEARNERS, default=LEARNERS)
    parser.add_argument("--speed", action="store_true")
    asked = parser.parse_args()
    if asked.speed:
        speed()
        return
    for name in asked.problems:
        for learner in asked.learners:
            seeds = range(asked.first_seed, asked.first_seed + asked.seeds)
            means = [mean_return(name, learner, seed) for seed in seeds]
            spread = f"{min(means):.4g} to {max(means):.4g}"
            print(f"{name:16} {learner:10} median {median(means):8.4g}  ({spread})", flush=True)


if __name__ == "__main__":
    main()
