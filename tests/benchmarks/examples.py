"""The three example projects, minute by minute: `python -m tests.benchmarks.examples`."""

import argparse
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

from spikelet import simulate
from spikelet.simulation.projects import create

FIRST_SEED = 5000  # they were tuned on seeds below 100
MEASURES = {"walls": ("driven_m", "bumps"), "beacon": ("reached",), "crawler": ("crawled_m",)}


def minutes(folder, seed, count):
    return simulate(folder, seed=seed, episodes=count)["episodes"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--examples", nargs="+", default=list(MEASURES))
    chosen = parser.parse_args()
    seeds = range(chosen.first_seed, chosen.first_seed + chosen.seeds)
    for name in chosen.examples:
        with TemporaryDirectory() as folder:
            create("ev3", Path(folder), example=name)
            runs = [minutes(folder, seed, 15) for seed in seeds]
        for minute in 1, 5, 15:
            then = [run[minute - 1] for run in runs]
            figures = [f"{key} {mean(one[key] for one in then):.1f}" for key in MEASURES[name]]
            successes = sum(one["success"] for one in then)
            print(f"{name:8} minute {minute:2}: {successes} of {len(runs)} succeed;", *figures)


if __name__ == "__main__":
    main()
