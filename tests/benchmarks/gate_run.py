"""`python -m tests.benchmarks.gate_run [COURSES] [SEEDS]`

Trains gate-run from each of so many seeds. Each network then flies frozen through so many new
courses, with the camera's pitch spread from -10 to 10 degrees. It flies the on-board program,
safety layer and all, against the simulated autopilot in simulated time.
"""

import sys
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

import numpy as np

import spikelet
from tests.campaign.flight import Flight
from tests.campaign.plans import Plan

TRAINING_SEED, FIRST_COURSE = 1000, 2000


def fly(learned, seed, pitch):
    with Flight(Plan(seed, height=2.75)).airborne():
        options = {"load": learned, "learning": False, "options": {"world.pitch_deg": pitch}}
        result = spikelet.simulate("gate-run", seed=seed, connect="tcp:127.0.0.1:1", **options)
    (episode,) = result["episodes"]
    if not episode["success"]:
        print(seed, pitch, {key: episode[key] for key in episode if key != "path"}, flush=True)
    return episode


def main(courses=100, seeds=5):
    courses, failed = int(courses), False
    for index in range(int(seeds)):
        with TemporaryDirectory() as folder:
            learned = Path(folder, "gate-run.snnw")
            spikelet.simulate("gate-run", seed=TRAINING_SEED + index, save=learned)
            pitches = enumerate(np.linspace(-10, 10, courses), FIRST_COURSE + index * courses)
            flown = [fly(learned, seed, float(pitch)) for seed, pitch in pitches]
        passed, collided = (sum(one[key] for one in flown) for key in ("success", "collided"))
        speed = fmean(one["speed"] for one in flown)
        print(f"{passed} of {courses} passed, {collided} collided, at {speed:.2f} m/s", flush=True)
        failed |= passed < 0.95 * courses or collided
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
