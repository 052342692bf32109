"""Small agents in a made-up world, and what they did there, for tests of what shows them."""

import numpy as np

import spikelet

SMALL = {"cells": 2048, "tilings": 32, "memory": 1024, "horizon": 2, "trace": 1}
OBSERVATIONS = {"light": [0, 100], "tilt": [-1, 1]}


def spec(observations=OBSERVATIONS, **keys):
    keys = keys if "motors" in keys else {"actions": ["left", "right"]} | keys
    return spikelet.Spec(dt_ms=40).agent(observations=observations, **SMALL | keys)


def taught(path, steps=900, told=()):
    """Left is rewarded in the dark and right in the light. It never meets a bright tilt.

    Returns the network, and each step's readings, action, value of each action, and reward.
    """
    net = spikelet.Network(spec())
    agent, rng, done, reward = spikelet.Agent(net), np.random.default_rng(1), [], 0
    with net.record(path):
        for number in range(1, steps + 1):
            light = int(rng.integers(100))
            readings = [light, round(rng.uniform(-1, 0 if light > 60 else 1), 2)]
            action = agent.step(readings, reward, "left" if number in told else None)
            reward = 1 if (action == "left") == (light < 50) else -0.5
            done.append((readings, action, list(net.machine.learner.values.view[:2]), reward))
        agent.end(reward)
    return net, done


def frozen_choice(net, *steps):
    """What a frozen copy chooses in the last of an episode's first steps."""
    agent = spikelet.Agent(net)
    agent.freeze()
    agent.cut()
    return [agent.step(readings) for readings in steps][-1]
