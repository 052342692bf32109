"""Instructions of the kernels alone, on each ARM: python -m tests.benchmarks.arm926.kernels

The host lays the networks out and warms them up, so the emulator runs little but their ticks.
"""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

from spikelet import Network
from spikelet.compiler import compile
from spikelet_firmware.engines import native
from tests.benchmarks.arm926.counts import emulate

KERNELS = {"ev3": "arm926.so", "pi": "armhf-wide.so", "pi64": "aarch64.so"}
WARM_UP, TICKS = 100, 384
RUN = """
import sys
if sys.implementation.name == "cpython":
    import ctypes
    from os import getppid as lap
    advance, hold = ctypes.CDLL("./kernel.so").spikelet_advance, ctypes.create_string_buffer
else:
    import ffi
    lap = ffi.open("libc.so.6").func("i", "getppid", "")
    advance, hold = ffi.open("./kernel.so").func("i", "spikelet_advance", "ppppiii"), bytearray
networks, clock, ticks = map(int, sys.argv[1:])
for n in range(networks):
    a, b, c, d = [hold(open("%d.%d" % (n, i), "rb").read()) for i in range(4)]
    lap()
    advance(a, b, c, d, clock, ticks, -1)
    lap()
"""


def counted(tables, target, kernel=None):
    """Each table's instructions per tick."""
    files = {"kernel.so": Path(kernel or native.FOLDER + KERNELS[target])}
    for n, table in enumerate(tables):
        net = Network(table, engine="native")
        net.run(WARM_UP)
        for i, group in enumerate(net.machine.populations):  # another kernel has other blocks
            net.machine.engine.wake(i, 0, group.size)
        files |= {f"{n}.{i}": bytes(buffer) for i, buffer in enumerate(net.machine.engine.buffers)}
    said = emulate(RUN, len(tables), WARM_UP, TICKS, files=files, target=target).stderr
    laps = re.findall(r"lap: (\d+)", said)[1::2]
    assert len(laps) == len(tables), "the counter is out of date; run `make targets`"
    return [int(lap) / TICKS for lap in laps]


def cuba(target, kernel=None):
    return round(counted([compile("cuba")], target, kernel)[0])


def main():
    from firmware import build_kernels

    with TemporaryDirectory() as folder:
        build_kernels.build("scalar.so", "aarch64-linux-gnu", "baseline", 1, Path(folder))
        scalar = cuba("pi64", Path(folder, "scalar.so"))
    vectors = cuba("pi64")
    print("CUBA, 4,000 neurons, instructions a tick")
    print(f"aarch64 {vectors:,}; without vectors {scalar:,}, or {scalar / vectors:.2f} x as many")
    print(f"armhf {cuba('pi'):,}")


if __name__ == "__main__":
    main()
