"""Quick ganglia for the games, which choose well only with all their channels (Fig. 9 C).

No game is played. The ganglia choose in random states, by the values that a bird has learned.
So few choices seldom show a rare mistake: check what is found on some thousands.
"""

import numpy as np

from spikelet import Network, compile
from spikelet_firmware.circuits.ganglia import Ganglia
from spikelet_firmware.tasks import flappy
from spikelet_firmware.vision.flappy import Sight
from tests.released import RELEASED

from . import search, short_of

LEARNED = RELEASED / "0754857" / "learned" / "flappy-gym.snnw"
RANGES = {
    "contrast": (0.5, 1.5, 6),
    "excitation_ms": (2, 4, 20),
    "inhibition_ms": (2, 4, 12),
    "gpi_hz": (20, 36, 80),
    "release": (0.05, 0.25, 0.8),
    "evidence": (1, 6, 20),
    "settle_ms": (20, 40, 80),
}
BUDGET = 240


def choices(seed, count, settle_ms, **parameters):
    """The share that are right, the mean loss of Q by those that are not, and the ms of each."""
    net = Network(compile("flappy", pixels=1, **parameters), seed)
    net.load(LEARNED)
    ganglia = Ganglia(net, settle_ms=settle_ms, most_ms=flappy.MOST_MS)
    losses = []
    for d, speed in np.random.default_rng(seed).normal(0, (25, 8), (count, 2)):
        action = ganglia.decide(flappy.state(Sight(d, speed, 0, 50, 33)))
        losses.append(max(ganglia.values) - ganglia.values[action])
    return np.mean(np.equal(losses, 0)), np.mean(losses), net.ticks / count


def misses(seed, **parameters):
    right, loss, ms = choices(seed, 200, **parameters)
    missed = {"right": 5 * (1 - right), "loss": 10 * loss, "quick": short_of(60, ms) / 200}
    for channel in ("sodium", "potassium"):
        right, _, _ = choices(seed, 40, **parameters, **{channel: 0.5})
        # Always taking the first action is right about a quarter of the time, and a toss half.
        missed[f"{channel} matters"] = 2 * short_of(0.6 if channel == "sodium" else 0.35, right)
    return missed


if __name__ == "__main__":
    search(misses, RANGES, BUDGET)
