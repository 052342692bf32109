"""Counts the instructions of MicroPython on an emulated ARM926, the EV3's processor."""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from spikelet_deploy.sources import PACKAGES
from tests.targets.install import COUNTER, TARGETS

QEMU = TARGETS / "bin" / COUNTER
LIBC = "root/usr/arm-linux-gnueabi"
LIBRARIES = f"{LIBC}/lib:root/usr/lib/arm-linux-gnueabi"


def count(script, *arguments, files=None, **environment):
    """The instructions of a whole process that runs `script`. Those inside Linux are left out.

    It starts in a fresh folder that holds our packages and `files` (bytes, or a path to link to,
    by name). It sees only relative paths and `environment`, so the count is the same anywhere.
    """
    links = {**PACKAGES, "root": TARGETS / "arm926-micropython"}
    environment = {"LD_LIBRARY_PATH": LIBRARIES, "MICROPYPATH": ":.frozen", **environment}
    command = [QEMU, "-cpu", "arm926", "-seed", "1", "-L", LIBC, "-U", "PWD"]
    for name, value in environment.items():
        command += ["-E", f"{name}={value}"]
    command += ["root/usr/bin/micropython", "-X", "heapsize=4M", "-c", script, *map(str, arguments)]
    with TemporaryDirectory() as folder:
        for name, content in (links | (files or {})).items():
            if isinstance(content, bytes):
                Path(folder, name).write_bytes(content)
            else:
                Path(folder, name).symlink_to(content)
        done = subprocess.run(command, cwd=folder, env={}, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"the script failed:\n{done.stdout}{done.stderr}")
    return int(done.stderr.rpartition("instructions:")[2])
