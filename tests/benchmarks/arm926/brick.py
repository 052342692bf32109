"""ARM926 instructions of the colour-match bundle, with the real ev3dev2 over a fake brick."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from spikelet.simulation.scenarios import find
from spikelet_deploy import bundle
from spikelet_firmware.robots.ev3.rig import PERIOD_CYCLES
from tests.benchmarks.arm926.counts import count
from tests.brick import FakeBrick

WORLD = Path(__file__).with_name("world.py")
LAUNCH = 'import sys; sys.argv[:] = ["./main.py", "data", "run"]; import main'


def _count(script, *arguments, **robot_settings):
    """The instructions of `script` in a fresh bundle, and the bytes it stored, by suffix."""
    payload = find("colour-match").payload("ev3")
    payload = replace(payload, robot_settings={**payload.robot_settings, **robot_settings})
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        bundle.write(bundle.build(payload), folder)
        library, stand_ins = FakeBrick(folder / "brick").environment()["MICROPYPATH"].split(":")
        (folder / "data").mkdir()
        files = {path.name: path for path in folder.iterdir()}
        files |= {"lib": library, "stand_ins": stand_ins}
        search = ":lib:stand_ins:.frozen"
        total = count(script, *arguments, files=files, FAKE_SYS="brick", MICROPYPATH=search)
        return total, {p.suffix: p.stat().st_size for p in (folder / "data").rglob("*.snn*")}


def cycle(cycles=9 * PERIOD_CYCLES):
    """The mean over three turns of the carousel, with rewards, LEDs, log, status and saving."""
    (short, _), (long, written) = (_count(WORLD.read_text(), n) for n in (1, 1 + cycles))
    assert ".snnw" in written, "nothing was learned"
    return round((long - short) / cycles)


def launch():
    """A whole run of one cycle, its ending included, less the import of ev3dev2."""
    library = _count("import ev3dev2")[0] - _count("pass")[0]
    return _count(LAUNCH, cycles=1)[0] - library


if __name__ == "__main__":
    print(f"cycle {cycle():,}\nlaunch {launch():,}")
