"""ARM926 instructions of a whole `line-follow` cycle, with the real ev3dev2 over a fake brick.

The sensor reads what it read in a simulated run of the same network, so the task does the same.
"""

from pathlib import Path

import numpy as np

from spikelet import Network, RoverWorld
from spikelet.simulation.scenarios import find
from tests.benchmarks.arm926.brick import _run

TRACK = Path(__file__).with_name("track.py")
FIRST, LAST = 1000, 2000  # cycles; the earlier ones are cheaper, because it searches in many


def reflections(cycles):
    scenario, seen = find("line-follow"), []
    robot = RoverWorld(0, "oval", seconds=cycles * 0.04 + 1).start(0)
    read = robot.reflection
    robot.reflection = lambda: seen.append(read()) or seen[-1]
    scenario.task()(Network(scenario.table()), robot)
    return "".join(f"{value:<3}" for value in seen)


def cycle():
    """The mean, with sensors, motors, learning, log and saving; and each cycle's own count."""
    script = TRACK.read_text().replace("READINGS", reflections(LAST))
    short, long = (_run(script, n, task="line-follow") for n in (FIRST, LAST))
    assert ".snnw" in long[2], "nothing was learned"
    return round((sum(long[0]) - sum(short[0])) / (LAST - FIRST)), long[1][FIRST - LAST :]


if __name__ == "__main__":
    mean, each = cycle()
    print(f"mean {mean:,}")
    if each:
        print(f"median {np.median(each):,.0f}\nworst {max(each):,}")
