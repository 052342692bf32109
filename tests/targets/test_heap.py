"""The runtime, a network, its circuit and the recorder fit 1 MB of MicroPython's heap."""

import os
import subprocess
from pathlib import Path

import pytest

from spikelet import compile
from tests.targets import interpreter

ROOT = Path(__file__).parents[2]
PROGRAM = """\
import gc, sys
from spikelet_firmware.runtime import Network
net = Network(sys.argv[1], engine=sys.argv[2])
with net.record(sys.argv[1] + "log"):
    {}
    net.save(sys.argv[1] + ".learned")
    gc.collect()
    print(gc.mem_alloc(), net.ticks)
"""
USES = {
    "cpg": """from spikelet_firmware.circuits.cpg import Cpg
    cpg = Cpg(net)
    for cycle in range(1100):
        cpg.cycle(cycle // 100 % 3, cycle % 90 == 0)""",
    "bdm": """from spikelet_firmware.circuits.bdm import Bdm
    bdm = Bdm(net)
    for step in range(4):
        bdm.step(step, step % 2)""",
}


def run(name, engine, network, heap, folder):
    (folder / "net.snn").write_bytes(compile(network))
    (folder / "main.py").write_text(PROGRAM.format(USES[network]))
    command = interpreter(name), "-X", f"heapsize={heap}", folder / "main.py"
    return subprocess.run(
        [*command, folder / "net.snn", engine],
        env=os.environ | {"MICROPYPATH": f"{ROOT}/shared:{ROOT}/firmware"},
        capture_output=True,
        text=True,
        timeout=300,
    )


@pytest.mark.parametrize("network", USES)
@pytest.mark.parametrize(
    ("name", "engine"),
    [("micropython", "python"), ("arm926-micropython", "python"), ("arm926-micropython", "native")],
)
def test_a_megabyte_is_enough(name, engine, network, tmp_path):
    process = run(name, engine, network, "1M", tmp_path)
    assert process.returncode == 0, process.stdout + process.stderr
    used, ticks = map(int, process.stdout.split())
    print(f"{network} on {name}/{engine}: {used / 1024:.0f} KB in use")
    assert used < 1 << 20 and ticks > 0


@pytest.mark.parametrize("name", ["micropython", "arm926-micropython"])
def test_the_limit_is_real(name, tmp_path):
    process = run(name, "python", "bdm", "64K", tmp_path)
    assert "MemoryError" in process.stdout + process.stderr
