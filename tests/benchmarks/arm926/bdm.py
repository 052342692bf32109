"""The BDM-SNN workload that runs under emulation: bdm.py ENGINE DECISIONS"""

import sys

from spikelet_firmware.circuits.bdm import Bdm
from spikelet_firmware.runtime import Network


def learn(net, decisions):
    brain = Bdm(net)
    for decision in range(decisions):
        state = decision % brain.states
        brain.reinforce(brain.decide(state) == state % brain.actions)


if __name__ == "__main__":
    learn(Network("bdm.snn", engine=sys.argv[1]), int(sys.argv[2]))
