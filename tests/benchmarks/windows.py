"""Flights through the harder window worlds: `python -m tests.benchmarks.windows [WORLD...]`.

A world is one of `WORLDS` or `OTHERS`, or a folder of photographs for the backdrop. Each of 25
untrained networks, from seed 1000, flies once from each corner. Pitches run from -10° to 10°.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from spikelet import simulate
from spikelet_firmware.robots.camera.calibration import solve
from spikelet_firmware.robots.camera.chessboard import gather
from tests.pictures import chessboards

SEEDS = range(1000, 1025)
WORLDS = {
    "default": (),
    "pitch": ("pitch_deg",),
    "breeze": ("breeze_m",),
    "noise": ("noise",),
    "together": ("pitch_deg", "breeze_m", "noise"),
}


HOOP = {"kind": "round", "colour": "#eb6e14"}
OTHERS = {
    "hoop": {"task.gate": HOOP},
    "board": {"task.gate": {"kind": "board", "colour": "#30a040"}},
    "fisheye": {"world.fisheye": True, "world.view_deg": 130},
    "narrower": {"world.view_deg": 35, "task.view_deg": 70},
    "wider": {"world.view_deg": 70, "task.view_deg": 35},
}
WRONG_VIEWS = "narrower", "wider"


def flights(world, folder, seeds=SEEDS):
    fixed = OTHERS.get(world, {})
    if world == "fisheye":  # calibrated as a user would, from pictures through that lens
        views = gather(((chessboards.photograph(n),) for n in range(30)), False, lambda _: None)
        (path := Path(folder, "camera.json")).write_text(solve(views, print).text())
        fixed = {**fixed, "world.calibration": str(path)}
    for seed, pitch in zip(seeds, np.linspace(-10, 10, len(seeds)).tolist(), strict=True):
        values = {"pitch_deg": pitch, "breeze_m": 0.05, "noise": 25, "backdrop": world}
        options = fixed or {f"world.{key}": values[key] for key in WORLDS.get(world, ["backdrop"])}
        yield from simulate("window", seed=seed, episodes=4, options=options)["episodes"]


def main(worlds, seeds=SEEDS):
    failed = False
    for world in worlds:
        with TemporaryDirectory() as folder:
            outcomes = list(flights(world, folder, seeds))
        through, collided = (sum(each[key] for each in outcomes) for key in ("success", "collided"))
        named = sum("task.view_deg" in each.get("ended", "") for each in outcomes)
        print(
            f"{world}: {through} of {len(outcomes)} through, {collided} collided, "
            f"{named} stopped for the view",
            flush=True,
        )
        least = 0.99 if world == "default" else 0.9 if world in WORLDS else 0.95
        met = named == len(outcomes) if world in WRONG_VIEWS else through >= least * len(outcomes)
        failed |= collided > 0 or not met
    return failed


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or [*WORLDS, *OTHERS]))
