"""The CPU time in which Pendulum is learned, beside RLtools' SAC, each on one thread.

    pip install '.[sac]'
    python -m tests.benchmarks.agent_speed [--seeds 10]

Both learn in Gymnasium's own environment, whose time is counted. The agent has learned when ten
episodes in a row first have a mean return of -200, exploration included, and the time is that
before the first of them. SAC is judged by the same rule, and also by when its policy without noise
first reaches that mean in ten episodes, which is tried every 500 steps and not timed.
"""

import argparse
import os
from statistics import fmean, median
from time import process_time

for library in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[library] = "1"

import gymnasium  # noqa: E402
from rltools import SAC  # noqa: E402

from tests.benchmarks.returns import FIRST_SEED, PENDULUM, Player, Problem  # noqa: E402

BAR, EPISODE, MOST_STEPS = -200, 200, 20_000


def first_good(returns, times):
    """The steps and the time before the first ten good episodes, or None."""
    if len(returns) >= 10 and fmean(returns[-10:]) >= BAR:
        return EPISODE * (len(returns) - 10), times[len(returns) - 10] - times[0]


def agent(seed):
    player, times = Player(Problem(PENDULUM), seed), [process_time()]
    while not (good := first_good(player.returns, times)):
        player.play()
        times.append(process_time())
    return good


def pendulum():
    env = gymnasium.make(PENDULUM, disable_env_checker=True)
    return gymnasium.wrappers.RescaleAction(env, -1, 1)


def judged(state, seed):
    env, total = pendulum(), 0.0
    for episode in range(10):
        seen = env.reset(seed=seed + episode)[0]
        for _ in range(EPISODE):
            seen, reward, *_ = env.step(state.action(seen).astype("float32"))
            total += reward
    return total / 10


def sac(seed):
    """As `agent`; and then the same for its policy."""
    returns = []

    class Counted(gymnasium.Wrapper):
        def reset(self, **_):
            self.total = 0.0
            return self.env.reset()

        def step(self, action):
            result = self.env.step(action)
            self.total += result[1]
            if result[3]:
                returns.append(self.total)
            return result

    def make():
        env = pendulum()
        env.reset(seed=seed)
        return Counted(env)

    state = SAC(make, enable_evaluation=False, STEP_LIMIT=MOST_STEPS).State(seed)
    times, policy, spent = [0.0], None, 0.0
    for steps in range(100, MOST_STEPS, 100):
        start = process_time()
        for _ in range(100):
            state.step()
        spent += process_time() - start
        times += [spent] * (not steps % EPISODE)
        if not (policy or steps % 500) and judged(state, seed) >= BAR:
            policy = steps, spent
        if policy and (good := first_good(returns, times)):
            return good, policy
    return (steps, spent), policy or (steps, spent)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().seeds)
    runs = [(agent(seed), *sac(seed)) for seed in seeds]  # in turns, as a machine's speed wanders
    ours = median(run[0][1] for run in runs)
    for i, name in enumerate(["the agent", "SAC, by its episodes", "SAC, by its policy"]):
        steps, seconds = (median(run[i][part] for run in runs) for part in (0, 1))
        print(f"{name:22}{steps:8,.0f} steps{seconds:7.2f} s; ratio {ours / seconds:.2f} x")


if __name__ == "__main__":
    main()
