"""Installs the project as a stranger would, and runs it away from the checkout.

Run it with `make installs`. A wheel, the sdist and the last commit each go into a new venv, which
runs `spikelet demo` with numpy 1.x and with 2.x. pip's and zig's caches are shared.
"""

import json
import os
import subprocess
import sys
import tarfile
import time
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

from firmware.build_kernels import TARGETS

PROJECT = Path(__file__).resolve().parents[1]
PACKAGES = ("shared", "firmware", "deploy", "host")
KERNELS = {f"spikelet_firmware/engines/native/kernels/{name}" for name in [*TARGETS, "plan.h"]}
NUMPYS = ("2", "1") if sys.version_info < (3, 13) else ("2",)  # 1.x ends with Python 3.12
TOUR = (
    "sim colour-match --episodes 1 --log run.snnlog",
    "report run.snnlog -o run.html",
    "new ev3 rover",
    "new drone flyer",
    "bundle ev3 colour-match -o bundle",
    "bundle ev3 rover -o rover-bundle",
    "crosstest cpg",
)


def run(*command, cwd):
    hidden = ("CI", "PYTHONDONTWRITEBYTECODE", "PYTHONPATH", "SPIKELET_TARGETS", "VIRTUAL_ENV")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    words = [str(word) for word in command]
    done = subprocess.run(words, cwd=cwd, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(words)} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def expect(holds, complaint):
    if not holds:
        sys.exit(complaint)


def build(folder):
    """The wheel and the sdist, which must hold what git tracks and nothing else."""
    run(sys.executable, "-m", "hatchling", "build", "--directory", folder, cwd=PROJECT)
    wheel, sdist = next(folder.glob("*.whl")), next(folder.glob("*.tar.gz"))
    listing = run(
        "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=PROJECT
    )
    sources = {name for name in listing.split("\0") if (PROJECT / name).is_file()}
    code = {name.split("/", 1)[1] for name in sources if name.startswith(PACKAGES)}
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    odd = packed ^ (code - {"build_kernels.py"} | KERNELS)
    expect(not odd, f"the wheel lacks, or should not hold: {sorted(odd)}")
    with tarfile.open(sdist) as archive:
        odd = {name.split("/", 1)[1] for name in archive.getnames()} ^ (sources | {"PKG-INFO"})
    expect(not odd, f"the sdist lacks, or should not hold: {sorted(odd)}")
    return wheel, sdist


def try_out(name, source, folder):
    folder.mkdir()
    run(sys.executable, "-m", "venv", "venv", cwd=folder)
    python, spikelet = folder / "venv/bin/python", folder / "venv/bin/spikelet"
    for major in NUMPYS:
        began = time.monotonic()
        # The second time, pip keeps the project, and finds an OpenCV that suits the older numpy.
        wanted = source if major == NUMPYS[0] else "spikelet"
        run(python, "-m", "pip", "install", "--no-compile", wanted, f"numpy=={major}.*", cwd=folder)
        run(python, "-m", "pip", "check", cwd=folder)
        work = folder / f"Zoé's numpy {major}"
        work.mkdir()
        run(spikelet, "demo", cwd=work)
        engine = json.loads(run(spikelet, "run", "cpg", "--ticks", 9, "--json", cwd=work))["engine"]
        expect(engine == "native", f"{name}: the {engine} engine ran, not the kernel")
        for command in TOUR if name == "wheel" else ():
            run(spikelet, *command.split(), cwd=work)
        probe = "import cv2, numpy; print('numpy', numpy.__version__, 'OpenCV', cv2.__version__)"
        versions = run(python, "-c", probe, cwd=work).strip()
        print(f"{name}: passed with {versions}, in {time.monotonic() - began:.0f} s", flush=True)


def main(names):
    with TemporaryDirectory(prefix="spikelet-") as temporary:
        folder = Path(temporary)
        wheel, sdist = build(folder / "dist")
        sources = {"wheel": wheel, "sdist": sdist, "git": f"git+{PROJECT.as_uri()}"}
        for name in names or sources:
            try_out(name, sources[name], folder / name)


if __name__ == "__main__":
    main(sys.argv[1:])
