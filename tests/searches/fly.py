"""A mushroom body that needs its dopamine gate (DrosDecMa, Figs. 3c and 5)."""

import numpy as np

from spikelet import Network, compile
from spikelet.papers.drosdecma import arena
from spikelet.papers.drosdecma.arena import BLUE, GREEN, INVERTED, UPRIGHT, dilemma, pattern
from spikelet_firmware.circuits.drosdecma import Fly

from . import search, short_of

RANGES = {
    "gain_start": (8, 17, 30),
    "gain_cap": (40, 110, 200),
    "gain_rate": (0.15, 0.42, 1),
    "kc_to_apl": (2, 7, 24),
    "apl_bias": (1.3, 3.5, 10),
    "apl_to_kc": (10, 32, 80),
    "apl_ms": (40, 130, 400),
    "mbon_bias": (0.7, 1.05, 1.4),
}
BUDGET = 480


def misses(seed, **parameters):
    net = Network(compile(arena.GATED, **parameters), seed)
    fly = Fly(net)
    fly.train(pattern(UPRIGHT, GREEN, 0.8), pattern(INVERTED, BLUE, 0.8))

    def clarity(da_ms, intensities=(0.8, 1.2)):
        pis = [fly.preference(*dilemma(ci), "non-linear", da_ms) for ci in intensities]
        return np.mean(pis * np.sign(1 - np.array(intensities)))

    def spikes(cues, circuit):
        return np.mean([arena.first_spikes(net, cues, circuit) for _ in range(4)], axis=0)

    def share(counts):
        return counts[0] / max(counts.sum(), 1)

    alone, both = (spikes([10, 9, 0, 0, 0], one) for one in ("apl-only", "non-linear"))
    blunt, sharp = (share(spikes([10, 9, 8, 7, 0], one)) for one in ("apl-only", "non-linear"))
    return {
        "100 ms decides": 10 * short_of(clarity(100, (0.8, 1.2) * 2), 0.94),
        "70 ms decides": 3 * short_of(clarity(70, (0.8, 1.2) * 2), 0.94),
        "closer cues": short_of(clarity(100, (0.9, 1.1)), 0.9),
        "none is worse": short_of(0.3, abs(clarity(0, (0.8, 1.2) * 2))),
        "10 ms is worse": short_of(0.4, abs(clarity(10, (0.8, 1.2) * 2))),
        "300 ms is worse": short_of(0.5, abs(clarity(300))),
        "APL alone leaves both trains": short_of(alone[1], 8) / 20,
        "APL alone does not amplify": 5 * short_of(0.62, share(alone)),
        "both amplify": 5 * short_of(share(both), 0.72),
        "the order of Fig. 3c": 2 * (short_of(blunt, 0.37) + short_of(sharp, blunt + 0.15)),
    }


if __name__ == "__main__":
    search(misses, RANGES, BUDGET, spread=0.06)
