"""What a new installation does first: show its help, and find an engine."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import spikelet_firmware

EVERY_HELP = """
import sys
from spikelet.cli import spikelet

for command in [[], *([name] for name in spikelet.commands)]:
    assert spikelet.main([*command, "--help"], "spikelet", standalone_mode=False) == 0
print(*sys.modules, file=sys.stderr)
"""
HEAVY = {"cv2", "dronekit", "h5py", "matplotlib", "numpy", "paramiko", "plotly", "pydantic"}
RUN = ("run", "cpg", "--ticks", "200", "--json")


def python(*arguments, **environment):
    command = [sys.executable, "-c", *arguments]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def test_help_imports_nothing_heavy():
    done = python(EVERY_HELP)
    assert done.returncode == 0 and "Usage: spikelet demo" in done.stdout, done.stderr
    assert HEAVY.intersection(done.stderr.split()) == set()


@pytest.mark.parametrize("fault", ["absent", "foreign"])
def test_without_a_kernel_another_engine_takes_over_and_says_so(fault, cli, tmp_path):
    copy = Path(shutil.copytree(spikelet_firmware.__path__[0], tmp_path / "spikelet_firmware"))
    kernels = copy / "engines/native/kernels"
    ev3s = (kernels / "arm926.so").read_bytes()
    for kernel in kernels.iterdir():
        if fault == "absent":
            kernel.unlink()
        else:
            kernel.write_bytes(ev3s)
    main = "from spikelet.cli import main; main()"

    done = python(main, *RUN, PYTHONPATH=str(tmp_path))
    (notice,) = done.stderr.splitlines()
    assert "no kernel suits this machine" in notice and "the vector engine takes over" in notice
    result, usual = json.loads(done.stdout), cli(*RUN).json
    assert (result["engine"], usual["engine"]) == ("python", "native")  # for so small a network
    assert result["state_hash"] == usual["state_hash"]

    done = python(main, *RUN, "--engine", "native", PYTHONPATH=str(tmp_path))
    assert done.returncode == 2 and "no kernel suits this machine" in done.stderr
