"""The interpreters that `crosstest` knows, and where it looks for them."""

import os
import shutil
import sys
import sysconfig
from pathlib import Path

HOST = "cpython"
EXPORTED_C = "cortex-m-c"  # no interpreter: it builds and runs what `export-c` writes
ENGINES = {  # by interpreter, the slowest first so that they start first
    "arm926-python": ("python", "native"),
    "arm926-micropython": ("python", "native"),
    "armhf-python": ("python", "vector", "native"),
    "aarch64-python": ("python", "vector", "native"),
    "cortex-m-micropython": ("native",),
    EXPORTED_C: ("native",),
    "micropython-1.10": ("python",),
    "micropython-ulab": ("python", "vector"),
    "micropython": ("python",),
    HOST: ("python", "vector", "native"),
}
# The first is slower even than qemu, and takes minutes over a network as large as `cuba`. No
# microcontroller has room for that.
LARGEST_LOG_BYTES = {"micropython-1.10": 100_000, "cortex-m-micropython": 100_000}


def find(interpreter: str) -> Path | None:
    if interpreter == HOST:
        return Path(sys.executable)
    folders = [
        os.environ.get("SPIKELET_TARGETS"),
        Path.cwd() / ".targets/bin",
        Path(__file__).resolve().parents[3] / ".targets/bin",  # the checkout, if run from one
        os.environ.get("PATH"),
        sysconfig.get_path("scripts"),
    ]
    found = shutil.which(interpreter, path=os.pathsep.join(str(one) for one in folders if one))
    return Path(found).absolute() if found else None


def all_required() -> bool:
    """In CI a missing interpreter is a failure."""
    return bool(os.environ.get("CI"))
