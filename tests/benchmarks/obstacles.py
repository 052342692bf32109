"""First flights past each shape of obstacle: `python -m tests.benchmarks.obstacles [FLIGHTS]`.

Each flight has an untrained network and a seed of its own, from 1000 up.
"""

import sys
from collections import defaultdict
from itertools import product

import numpy as np

from spikelet.simulation.scenarios import find
from spikelet.worlds.drone.obstacle import SHAPES, ObstacleWorld
from spikelet_firmware.runtime import Network

TASKS = ("obstacle", "obstacle-conflict")
FIRST_SEED, FLIGHTS, LEAST_PAST = 1000, 40, 0.8


def main(flights):
    tasks = {name: (find(name).task(), find(name).table()) for name in TASKS}
    results = defaultdict(list)
    for seed, shape, name in product(range(FIRST_SEED, FIRST_SEED + flights), SHAPES, TASKS):
        (run, table), world = tasks[name], ObstacleWorld(seed, shape)
        run(Network(table, seed), world.start(0))
        outcome = [world.outcome()[key] for key in ("success", "collided", "steps")]
        results[name, shape].append(outcome)
        print(seed, shape, name, *outcome, file=sys.stderr)
    met = True
    for (name, shape), outcomes in sorted(results.items()):
        past, collided, moves = np.sum(outcomes, axis=0)
        print(
            f"{name}, {shape}: {past} of {flights} past, "
            f"{collided} collisions, {moves / flights:.1f} moves"
        )
        met &= collided == 0 and past >= LEAST_PAST * flights
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else FLIGHTS))
