"""A file of each version of each format. Once released, none of them is ever changed."""

from pathlib import Path

from spikelet import Agent
from spikelet_shared import learned, log, snn

FOLDER = Path(__file__).parent
FORMATS = {"snn": snn, "snnlog": log, "snnw": learned}


def golden(suffix, version=1):
    return FOLDER / f"network-{version}.{suffix}"


def steer(net, steps):
    agent = Agent(net)
    for n in range(steps):
        agent.step([n % 7 * 10, n % 5 or None, 50 * n, n % 2], n % 3, (30, 1) if n == 9 else None)
    agent.end(-1)


def teach(net):
    """As the learned state's network was taught."""
    net.run(150)
    if net.machine.learner:
        steer(net, 70)
