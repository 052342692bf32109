"""ARM926 instructions of each `line-follow` cycle, with the real ev3dev2 over a fake brick.

The sensor reads what it read in a simulated run of the same network, so the task does the same.
An hour is long enough to meet every garbage collection, save and new part of the log.
"""

import argparse
from pathlib import Path

import numpy as np

from spikelet import Network, RoverWorld
from spikelet.simulation.scenarios import find
from tests.benchmarks.arm926.brick import _run

TRACK = Path(__file__).with_name("track.py")
CYCLES_A_MINUTE = 1500


def reflections(cycles):
    scenario, seen = find("line-follow"), []
    robot = RoverWorld(0, "peanut", seconds=cycles * 0.04 + 1).start(0)
    read = robot.reflection
    robot.reflection = lambda: seen.append(read()) or seen[-1]
    scenario.task()(Network(scenario.table()), robot)
    return "".join(f"{value:<3}" for value in seen).encode()


def cycles(count, own=None):
    """Each cycle's count, and the mean of the disk's process for each."""
    more = {"readings": reflections(count)}
    totals, each, stored = _run(TRACK.read_text(), task="line-follow", more=more, own=own)
    assert ".snnw" in stored, "nothing was learned"
    forked = totals[0] - (totals[1] - sum(each))  # it inherits the count of the launch
    return np.array(each[2:]), max(forked, 0) / count


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--micropython", help="the path of another, built for armel")
    chosen = parser.parse_args()
    each, disk = cycles(round(chosen.minutes * CYCLES_A_MINUTE), chosen.micropython)
    print(f"mean {each.mean():,.0f}, and {disk:,.0f} in the disk's process")
    print(f"median {np.median(each):,.0f}\nworst {each.max():,}, in cycle {each.argmax():,}")
    print(f"{np.sum(each > 1_000_000)} of {len(each):,} cycles took over a million")


if __name__ == "__main__":
    main()
