"""`colour-match` on the emulated ARM926, with a card that takes 150 ms to sync.

A busy host makes overruns of its own, so this also counts the syncs that a cycle waited for.
"""

import json
import os
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from spikelet.simulation.scenarios import find
from spikelet_deploy import bundle
from tests.brick import FakeBrick
from tests.brick.card import slow_card
from tests.targets.install import TARGETS

CYCLES = 2000


def run(folder):
    """The right LED is rewarded, so that learning is saved as well as the log."""
    bundle.write(bundle.build(find("colour-match").payload("ev3")), folder / "it")
    brick, status = FakeBrick(folder / "brick"), folder / "data/status.json"
    environment = {**os.environ, **brick.environment(), **slow_card(folder)}
    environment["SPIKELET_PYTHON"] = str(TARGETS / "bin/arm926-micropython")
    brick.show("red")
    report, before = {}, None
    with subprocess.Popen(["it/launch", "data", "run"], cwd=folder, env=environment) as program:
        while report.get("cycles", 0) < CYCLES:
            assert program.poll() is None
            brick.light(80 if brick.led() == "red" else 5)
            time.sleep(0.05)
            report = (status.exists() and json.loads(status.read_text())["robot"]) or {}
            if report and before is None:
                before = len((folder / "syncs").read_text().split())
        syncs = (folder / "syncs").read_text().split()[before:]
        (folder / "data/stop").touch()
    assert (folder / "data/learned.snnw").exists()
    print("{overruns} overruns in {cycles} cycles; the worst took {worst_ms} ms".format(**report))
    print(f"{len(syncs)} syncs, {syncs.count(str(program.pid))} of them in the control loop")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        run(Path(scratch))
