"""examples/distal_reward.py on ten seeds, and on two with traces too short to meet a reward."""

import runpy
from pathlib import Path

import numpy as np

EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "examples/distal_reward.py"))


def trial(seed, eligibility_ms):
    net = EXAMPLE["network"](seed, eligibility_ms)
    history = EXAMPLE["experiment"](net, seed)
    weights = np.array(net.weights(EXAMPLE["PLASTIC"]))
    print(
        f"seed {seed}, traces of {eligibility_ms} ms: {history[-1]:.2f} after {len(history)} s "
        f"(highest {max(history):.2f}); mean weight {weights.mean():.2f}, "
        f"{(weights > 0.9 * EXAMPLE['BOUND']).sum()} of {len(weights)} near the bound",
        flush=True,
    )


if __name__ == "__main__":
    for seed in range(101, 111):
        trial(seed, 1000)
    for seed in 101, 102:
        trial(seed, 1)
