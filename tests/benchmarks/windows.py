"""Flights through the harder window worlds: `python -m tests.benchmarks.windows [WORLD...]`.

A world is one of `WORLDS`, or a folder of photographs for the backdrop. Each of 25 untrained
networks, from seed 1000, flies once from each corner. Pitches run evenly from -10° to 10°.
"""

import sys

import numpy as np

from spikelet import simulate

SEEDS = range(1000, 1025)
WORLDS = {
    "default": (),
    "pitch": ("pitch_deg",),
    "breeze": ("breeze_m",),
    "noise": ("noise",),
    "together": ("pitch_deg", "breeze_m", "noise"),
}


def flights(world):
    for seed, pitch in zip(SEEDS, np.linspace(-10, 10, len(SEEDS)).tolist(), strict=True):
        values = {"pitch_deg": pitch, "breeze_m": 0.05, "noise": 25, "backdrop": world}
        options = {f"world.{name}": values[name] for name in WORLDS.get(world, ["backdrop"])}
        yield from simulate("window", seed=seed, episodes=4, options=options)["episodes"]


def main(worlds):
    failed = False
    for world in worlds:
        outcomes = list(flights(world))
        through, collided = (sum(each[key] for each in outcomes) for key in ("success", "collided"))
        print(f"{world}: {through} of {len(outcomes)} through, {collided} collided", flush=True)
        least = 0.99 if world == "default" else 0.9 if world in WORLDS else 0.95
        failed |= collided > 0 or through < least * len(outcomes)
    return failed


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or WORLDS))
