"""ARM926 instructions of the colour-match bundle, with the real ev3dev2 over a fake brick."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from spikelet.simulation.scenarios import find
from spikelet_deploy import bundle
from spikelet_firmware.robots.ev3.rig import PERIOD_CYCLES
from tests.benchmarks.arm926.counts import emulate
from tests.brick import FakeBrick

WORLD = Path(__file__).with_name("world.py")
LAUNCH = 'import sys; sys.argv[:] = ["./main.py", "data", "run"]; import main'


def _run(script, *arguments, task="colour-match", more=None, own=None, **robot_settings):
    """Runs `script` in a fresh bundle. Returns the instructions of each process, with the disk's
    first; those of each cycle; and the suffixes of what it stored.

    It also gets the files `more`. `own` is another MicroPython for armel, in a folder with
    its library.
    """
    payload = find(task).payload("ev3")
    payload = replace(payload, robot_settings={**payload.robot_settings, **robot_settings})
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        bundle.write(bundle.build(payload), folder)
        library, stand_ins = FakeBrick(folder / "brick").environment()["MICROPYPATH"].split(":")
        (folder / "data").mkdir()
        files = {path.name: path for path in folder.iterdir()}
        files |= {"lib": library, "stand_ins": stand_ins, **(more or {})}
        heap = f"-X heapsize={bundle.heap_kb(payload)}K"
        python = f"{own or 'root/usr/bin/micropython'} {heap}"
        search = f":lib:{Path(own).parent}:stand_ins" if own else ":lib:stand_ins:.frozen"
        places = {"FAKE_SYS": "brick", "MICROPYPATH": search}
        said = emulate(script, *arguments, files=files, python=python, **places).stderr
        totals, laps = (re.findall(rf"{word}: (\d+)", said) for word in ("instructions", "lap"))
        stored = {path.suffix for path in (folder / "data").rglob("*.snn*")}
        return list(map(int, totals)), list(map(int, laps[1:])), stored


@cache
def _carousel(cycles):
    totals, laps, stored = _run(WORLD.read_text(), cycles)
    assert cycles == 1 or ".snnw" in stored, "nothing was learned"
    return sum(totals), laps


def cycle(cycles=9 * PERIOD_CYCLES):
    """The mean over three turns of the carousel, with rewards, LEDs, log, status and saving.

    It includes the work of the process that writes to the disk.
    """
    return round((_carousel(1 + cycles)[0] - _carousel(1)[0]) / cycles)


def worst_cycle(cycles=9 * PERIOD_CYCLES):
    """The most from one sleep to the next."""
    laps = _carousel(1 + cycles)[1]
    assert laps, "the counter is out of date; run `make targets`"
    return max(laps)


def launch():
    """A whole run of one cycle, its ending included, less the import of ev3dev2.

    The disk's process is left out, since the first cycle does not wait for it.
    """
    library = _run("import ev3dev2")[0][-1] - _run("pass")[0][-1]
    return _run(LAUNCH, cycles=1)[0][-1] - library


if __name__ == "__main__":
    print(f"cycle {cycle():,}\nworst {worst_cycle():,}\nlaunch {launch():,}")
