"""`python -m tests.benchmarks.gate_run [FLIGHTS] [LEARNED.snnw]`

Trains gate-run in simulation, unless the file exists, and then flies it frozen over MAVLink, in
real time, through courses of other seeds.
"""

import sys
from pathlib import Path
from statistics import fmean

import spikelet

TRAINING_SEED, FIRST_SEED = 1000, 2000


def main(flights=20, learned="out/gate-run.snnw"):
    if not Path(learned).exists():
        Path(learned).parent.mkdir(exist_ok=True)
        training = spikelet.simulate("gate-run", seed=TRAINING_SEED, save=learned)["episodes"]
        print("training, gates:", *(one["gates"] for one in training))
        print("training, m/s:", *(one["speed"] for one in training), flush=True)
    flown = []
    for seed in range(FIRST_SEED, FIRST_SEED + int(flights)):
        options = {"load": learned, "learning": False, "mavlink": True}
        flown += spikelet.simulate("gate-run", seed=seed, **options)["episodes"]
        print(seed, {key: value for key, value in flown[-1].items() if key != "path"}, flush=True)
    if flown:
        passed, collided = (sum(one[key] for one in flown) for key in ("success", "collided"))
        speed = fmean(one["speed"] for one in flown)
        print(f"{passed} of {len(flown)} passed, {collided} collided, at {speed:.2f} m/s")


if __name__ == "__main__":
    main(*sys.argv[1:])
