"""The searches behind the papers' tuned parameters. docs/measurements/papers.md lists them.

Each is a script, such as `python -m tests.searches.fly`, and no part of `make test`.
"""

import sys
from time import process_time

import cma
import numpy as np

from spikelet import SpikeletError

SEEDS = 1000  # the searches draw from the seeds below this, and `reproduce` starts at it
REFUSED = 100  # the cost of a setting that does not compile


def short_of(value, least):
    return max(least - value, 0)


def search(misses, ranges, budget, spread=0.15):
    """Minimise the sum of `misses(seed, **parameters)` by CMA-ES, in `budget` evaluations.

    `misses` gives how far each aim is missed, by name. `ranges` has each parameter's (low, start,
    high), on a log scale. Every generation has a new seed, so that no setting wins by its luck.
    The first argument of the script, if any, seeds the search.
    """
    low, start, high = np.log(list(ranges.values())).T
    rng = np.random.default_rng(int(sys.argv[1]) if sys.argv[1:] else 0)
    options = {"bounds": [0, 1], "popsize": 16, "verbose": -9, "seed": rng.integers(1, 2**31)}
    strategy = cma.CMAEvolutionStrategy((start - low) / (high - low), spread, options)

    def setting(point):
        values = np.exp(low + point * (high - low))
        return {name: float(f"{value:.3g}") for name, value in zip(ranges, values, strict=True)}

    def cost(point, seed):
        try:
            return sum(misses(seed, **setting(point)).values())
        except SpikeletError:
            return REFUSED

    while strategy.countevals < budget:
        points, seed = strategy.ask(), int(rng.integers(SEEDS))
        costs = [cost(point, seed) for point in points]
        strategy.tell(points, costs)
        spent = f"{strategy.countevals} settings, {process_time():.0f} s"
        print(f"{spent}: median {np.median(costs):.3f}, least {min(costs):.3f}", flush=True)
    found = setting(strategy.result.xfavorite)
    print(*(f"{name} = {value:g}" for name, value in found.items()), sep="\n")
    missed = misses(int(rng.integers(SEEDS)), **found)
    print("missed:", {name: round(float(miss), 3) for name, miss in missed.items() if miss})
