"""Counts the instructions of MicroPython on an emulated ARM926, the EV3's processor, and
those of the Pi's kernels."""

import argparse
import json
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from spikelet import Network
from spikelet.compiler import compile
from spikelet_deploy.sources import PACKAGES
from tests.benchmarks.arm926 import bdm
from tests.targets.install import COUNTER, TARGETS
from tests.targets.install_counter import Counter

QEMU = TARGETS / "bin" / COUNTER
QEMU_64 = Counter().command(TARGETS / COUNTER, "qemu-aarch64")
RECORD = Path(__file__).with_name("counts.json")
DECISIONS = 1, 15  # the difference is one decision in each state
MACHINES = {  # an installed target, its processor and its ABI, and how to start it
    "ev3": ("arm926-micropython", "arm926", "arm-linux-gnueabi", "micropython -X heapsize=4M"),
    "pi": ("armhf-python", "cortex-a7", "arm-linux-gnueabihf", "python3.11 -BS"),
    "pi64": ("aarch64-python", "cortex-a53", "aarch64-linux-gnu", "python3.11 -BS"),
}


def emulate(script, *arguments, files=None, target="ev3", python=None, **environment):
    """Runs `script` to its end, and returns the finished process.

    It starts in a fresh folder that holds our packages and `files` (bytes, or a path to link to,
    by name). It sees only relative paths and `environment`, so the count is the same anywhere.
    `python` is another command for the interpreter.
    """
    installed, cpu, abi, usual = MACHINES[target]
    links = {**PACKAGES, "root": TARGETS / installed}
    libraries = f"root/usr/{abi}/lib:root/usr/lib/{abi}:root/lib/{abi}"
    fixed = {"LD_LIBRARY_PATH": libraries, "MICROPYPATH": ":.frozen", "PYTHONHASHSEED": 0}
    command = QEMU_64 if target == "pi64" else [QEMU]
    command = [*command, "-cpu", cpu, "-seed", "1", "-L", f"root/usr/{abi}", "-U", "PWD"]
    for name, value in (fixed | environment).items():
        command += ["-E", f"{name}={value}"]
    command += [*(python or f"root/usr/bin/{usual}").split(), "-c", script, *map(str, arguments)]
    with TemporaryDirectory() as folder:
        for name, content in (links | (files or {})).items():
            if isinstance(content, bytes):
                Path(folder, name).write_bytes(content)
            else:
                Path(folder, name).symlink_to(content)
        done = subprocess.run(command, cwd=folder, env={}, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"the script failed:\n{done.stdout}{done.stderr}")
    return done


def count(script, *arguments, **options):
    """The instructions of a whole process. Those inside Linux are left out."""
    return int(emulate(script, *arguments, **options).stderr.rpartition("instructions:")[2])


def bdm_tick(engine):
    """Deciding and learning in every state by turns, everything included, per tick."""
    table = compile("bdm", states=14, actions=4)
    ticks = []
    for decisions in DECISIONS:
        net = Network(table)
        bdm.learn(net, decisions)
        ticks.append(net.ticks)
    script, files = Path(bdm.__file__).read_text(), {"bdm.snn": table}
    short, long = (count(script, engine, decisions, files=files) for decisions in DECISIONS)
    return round((long - short) / (ticks[1] - ticks[0]))


def colour_match(measure):
    from tests.benchmarks.arm926 import brick  # which imports this module

    return getattr(brick, measure)()


def cuba_tick(target):
    from tests.benchmarks.arm926 import kernels  # which imports this module

    return kernels.cuba(target)


class Measure(NamedTuple):
    what: str
    target: int | None
    count: Callable[[], int]


MEASURES = {
    "bdm_native": Measure("BDM-SNN 14x4 tick, native", 10_000, partial(bdm_tick, "native")),
    "bdm_python": Measure("BDM-SNN 14x4 tick, python", 600_000, partial(bdm_tick, "python")),
    "cycle": Measure("colour-match cycle", 150_000, partial(colour_match, "cycle")),
    "launch": Measure("launch to first cycle", 260_000_000, partial(colour_match, "launch")),
    "cuba_armhf": Measure("CUBA 4,000 tick, armhf", None, partial(cuba_tick, "pi")),
    "cuba_aarch64": Measure("CUBA 4,000 tick, aarch64", None, partial(cuba_tick, "pi64")),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", action="store_true", help="make these the counts to keep to")
    record = parser.parse_args().record
    if not QEMU.exists():
        parser.error("the emulator is not installed; run `make targets`")
    counts = {}
    print(f"{'Instructions':30}{'counted':>14}{'target':>14}")
    for name, measure in MEASURES.items():
        counts[name], target = measure.count(), f"{measure.target:,}" if measure.target else ""
        print(f"{measure.what:30}{counts[name]:14,}{target:>14}", flush=True)
    if record:
        RECORD.write_text(json.dumps(counts, indent=2) + "\n")


if __name__ == "__main__":
    main()
