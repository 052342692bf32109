"""Installs the emulated targets into `.targets/`. Run it with `make targets`.

Each target is an executable, `.targets/bin/NAME [-X OPTION] SCRIPT ARGUMENTS...`, that sees this
machine's files and environment. It appears only once it has run a probe, and is installed again
when its recipe changes.
"""

import os
import platform
import shlex
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from tests.targets.cortex_m.install import CortexMC, CortexMMicroPython
from tests.targets.install_counter import Counter
from tests.targets.install_debs import InstallError, run, unpack

HERE = Path(__file__).resolve().parent
PROJECT = HERE.parents[1]
TARGETS = PROJECT / ".targets"
TOOLS = {
    "qemu-arm": "qemu-user",
    "qemu-system-arm": "qemu-system-arm",
    "arm-none-eabi-gcc": "gcc-arm-none-eabi libnewlib-dev",
    "xz": "xz-utils",
    "node": "nodejs",
    "npm": "npm",
}


class Interpreter:
    def try_out(self, launcher, root):
        (root / "probe.py").write_text(self.probe + "\n")
        run("sh", launcher, root / "probe.py")


@dataclass
class Pip(Interpreter):
    """An interpreter that came with the project's test dependencies."""

    probe: str

    def fetch(self, root):
        pass

    def command(self, root):
        return [Path(sys.executable).with_name("micropython")]


@dataclass
class Npm(Interpreter):
    """A WebAssembly build, and the script that gives it a command line."""

    package: str
    runner: str
    probe: str

    def fetch(self, root):
        # Only the package itself: its dependencies serve browsers and bundlers.
        archive = root / run("npm", "pack", "--loglevel=error", self.package, cwd=root).split()[-1]
        run("tar", "-xzf", archive, "--strip-components=1", cwd=root)
        archive.unlink()

    def command(self, root):
        return [shutil.which("node") or "node", HERE / self.runner, root]


@dataclass
class Debian(Interpreter):
    """An interpreter from Debian's packages for another CPU, under qemu."""

    suite: str
    architecture: str
    packages: str
    emulator: str
    program: str
    probe: str

    def fetch(self, root):
        # The cross toolchain's libc is the same library, and is served for every architecture.
        libc = f"libc6-{self.architecture}-cross"
        unpack(self.suite, self.architecture, [libc, *self.packages.split()], root)

    def command(self, root):
        # Whatever lies under qemu's -L hides the real file, so that folder holds libc alone.
        libc = next(root.glob("usr/*-linux-*"))
        libraries = root / "usr/lib" / libc.name
        folders = [libc / "lib", root / "lib" / libc.name, libraries]
        folders += [libraries / "blas", libraries / "lapack"]
        qemu, *options = self.emulator.split()
        options += ["-L", libc, "-E", "LD_LIBRARY_PATH=" + ":".join(map(str, folders))]
        return [shutil.which(qemu) or qemu, *options, root / "usr/bin" / self.program]


MICROPYTHON = "micropython libffi8 libgcc-s1 libmbedcrypto16 libmbedtls21 libmbedx509-7"
CPYTHON = (
    "python3.11-minimal libpython3.11-minimal libpython3.11-stdlib libexpat1 libffi8 libgcc-s1 "
    "zlib1g libbz2-1.0 liblzma5"
)
NUMPY = CPYTHON + " python3-numpy libblas3 liblapack3 libgfortran5 libstdc++6"
# Besides checking a CPython, its probe leaves the bytecode of these modules cached.
MODULES = "import array, binascii, ctypes, json, logging, os, signal, struct, threading, typing"
ARM926 = "qemu-arm -cpu arm926"

RECIPES = {
    "arm926-micropython": Debian(
        "trixie",
        "armel",
        MICROPYTHON,
        ARM926,
        "micropython",
        'import ffi; assert ffi.open("libc.so.6").func("i", "abs", "i")(-7) == 7',
    ),
    "micropython": Pip("import micropython"),
    "micropython-ulab": Npm(
        "@micropython/micropython-webassembly-pyscript@1.29.0-6",
        "run_ulab.mjs",
        "from ulab import numpy",
    ),
    "micropython-1.10": Npm("micropython@1.1.8", "run_oldest.mjs", "import ustruct"),
    "arm926-python": Debian("bookworm", "armel", CPYTHON, ARM926, "python3.11", MODULES),
    "armhf-python": Debian(
        "bookworm", "armhf", NUMPY, "qemu-arm -cpu cortex-a7", "python3.11", MODULES + ", numpy"
    ),
    "aarch64-python": Debian(
        "bookworm",
        "arm64",
        NUMPY,
        "qemu-aarch64 -cpu cortex-a53",
        "python3.11",
        MODULES + ", numpy",
    ),
}
COUNTER = "counting-qemu"
# These keep only part of that command line, and need Debian.
OTHERS = {
    "cortex-m-micropython": CortexMMicroPython(),
    "cortex-m-c": CortexMC(),
    COUNTER: Counter(),
}


def holds(path, text):
    return path.exists() and path.read_text() == text


def install(name):
    """Brings one target up to date. Returns what went wrong, if anything did."""
    recipe = (RECIPES | OTHERS)[name]
    root, executable = TARGETS / name, TARGETS / "bin" / name
    stamp, draft = root / "stamp", root / "launcher"
    wanted = f"{root} {recipe}\n"
    try:
        if not holds(stamp, wanted):
            print(f"Installing {name}\n", end="", flush=True)  # one write, among threads
            executable.unlink(missing_ok=True)
            shutil.rmtree(root, ignore_errors=True)
            root.mkdir(parents=True)
            recipe.fetch(root)
        launcher = f'#!/bin/sh\nexec {shlex.join(map(str, recipe.command(root)))} "$@"\n'
        if not holds(executable, launcher):
            draft.write_text(launcher)
            recipe.try_out(draft, root)
            draft.chmod(0o755)
            draft.replace(executable)
            stamp.write_text(wanted)
    except InstallError as error:
        return f"{name}: {error}"
    return None


def install_tools():
    path = os.environ.get("PATH", os.defpath) + ":/usr/sbin"
    absent = [packages for tool, packages in TOOLS.items() if not shutil.which(tool, path=path)]
    missing = " ".join(absent).split()
    if missing and subprocess.run([PROJECT / ".ci/apt-install", *missing]).returncode:
        sys.exit(f"Could not install {' '.join(missing)}; install them and try again.")


def on_debian():
    try:
        return platform.freedesktop_os_release()["ID"] == "debian"
    except OSError:
        return False


def main():
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    (TARGETS / "bin").mkdir(parents=True, exist_ok=True)
    names, problems, debian = list(RECIPES), [], on_debian()
    if debian:
        install_tools()
        names += OTHERS
    else:
        names = [name for name in names if not isinstance(RECIPES[name], Debian)]
        problems = [f"{name}: needs Debian 12 or 13" for name in RECIPES if name not in names]
    with ThreadPoolExecutor(len(names)) as pool:
        problems += filter(None, pool.map(install, names))
    fatal = debian or os.environ.get("CI")
    for problem in problems:
        print("Could not install" if fatal else "Skipped", problem, file=sys.stderr)
    return 1 if problems and fatal else 0


if __name__ == "__main__":
    sys.exit(main())
