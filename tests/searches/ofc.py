"""Weights at which MOFC comes to favour StrD1, and LOFC StrD2 (BDM-SNN, Fig. 11)."""

import numpy as np

from spikelet.papers.bdm import hundred_decisions
from spikelet.papers.study import changing

from . import SEEDS, search, short_of

RANGES = {
    "ofc_start": (0.1, 0.6, 0.95),
    "ofc_rate": (0.003, 0.03, 0.3),
    "vta_to_ofc": (8, 30, 100),
}
BUDGET = 96


def misses(seed, **parameters):
    with changing(parameters):
        last = [hundred_decisions((seed + i) % SEEDS)[-1, 3:] for i in range(3)]
    leads = np.array(last) @ [[1, 0], [-1, 0], [0, -1], [0, 1]]
    mofc, lofc = leads.mean(axis=0) - leads.std(axis=0) / 2
    return {"MOFC": 100 * short_of(mofc, 0.01), "LOFC": 100 * short_of(lofc, 0.01)}


if __name__ == "__main__":
    search(misses, RANGES, BUDGET, spread=0.3)
