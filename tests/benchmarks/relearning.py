"""`python -m tests.benchmarks.relearning`: whether `learn` makes a follower of a random drive."""

from pathlib import Path
from tempfile import TemporaryDirectory

import spikelet
from spikelet.cli.logs import PASSES
from spikelet.replays.relearning import relearn, student
from spikelet.simulation import projects, scenarios

SEEDS = range(100, 110)  # the rates were chosen on 0 to 10
AT_RANDOM = {"parameters": {"explore": 1}, "options": {"world.seconds": 300}}


def laps(folder, seed):
    """Those of the random drive, and then those of a minute with what was learned from it."""
    project, log, weights = folder / "rover", folder / "random.snnlog", folder / "learned.snnw"
    drive = spikelet.simulate(project, seed=seed, episodes=1, log=log, **AT_RANDOM)
    net = student(scenarios.find(project).table(), 0, None)
    for _ in range(PASSES):
        relearn(net, log)
    net.save(weights)
    frozen = spikelet.simulate(project, seed=seed, episodes=1, load=weights, learning=False)
    return [run["episodes"][0]["laps"] for run in (drive, frozen)]


def main():
    with TemporaryDirectory() as name:
        list(projects.create("ev3", Path(name) / "rover", True))
        results = [laps(Path(name), seed) for seed in SEEDS]
    for what, counts in zip(("At random", "Frozen"), zip(*results, strict=True), strict=True):
        print(f"{what}: {sum(map(bool, counts))} of {len(counts)} lap the oval; laps {counts}")


if __name__ == "__main__":
    main()
