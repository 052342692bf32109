"""Overruns of `colour-match` on the emulated ARM926, with a quick card and with a slow one."""

import json
import os
import subprocess
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from spikelet.simulation.scenarios import find
from spikelet_deploy import bundle
from tests.brick import FakeBrick
from tests.brick.card import slow_card
from tests.targets.install import TARGETS

CYCLES = 2000


def run(folder, slow):
    """The right LED is rewarded, so that learning is saved as well as the log."""
    payload = find("colour-match").payload("ev3")
    bundle.write(bundle.build(replace(payload, robot_settings={"cycles": CYCLES})), folder / "it")
    brick = FakeBrick(folder / "brick")
    environment = {**os.environ, **brick.environment(), **(slow_card(folder) if slow else {})}
    environment["SPIKELET_PYTHON"] = str(TARGETS / "bin/arm926-micropython")
    brick.show("red")
    with subprocess.Popen(["it/launch", "data", "run"], cwd=folder, env=environment) as program:
        while program.poll() is None:
            brick.light(80 if brick.led() == "red" else 5)
            time.sleep(0.05)
    assert (folder / "data/learned.snnw").exists()
    return json.loads((folder / "data/status.json").read_text())["robot"]


if __name__ == "__main__":
    for name in ("quick", "slow"):
        with TemporaryDirectory() as scratch:
            report = "{overruns} overruns in {cycles} cycles; the worst took {worst_ms} ms"
            print(f"{name} card:", report.format(**run(Path(scratch), name == "slow")))
