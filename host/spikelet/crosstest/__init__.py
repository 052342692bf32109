"""Records logs here, and replays them with every engine on every interpreter at hand."""

import math
import os
import shutil
import signal
import subprocess
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import spikelet_firmware
import spikelet_shared

from ..compiler import compile
from ..progress import bar
from ..spec.files import NETWORKS, built_in_networks
from .exported import write_exports
from .logs import Recording, record, record_generated
from .targets import ENGINES, EXPORTED_C, LARGEST_LOG_BYTES, find

SCRIPT = Path(__file__).with_name("script.py")
GENERATED = 16
NOT_INSTALLED = "not installed"
TIMEOUT_S = 1200  # for one interpreter, with all its engines and logs
HEAP = "heapsize=128M"  # MicroPython's default holds the brick's networks, not large ones


@dataclass(frozen=True)
class Target:
    """How one engine fared on one interpreter. A crash or a time-out `differs`."""

    name: str
    status: str  # "identical", "differs" or "missing"
    cause: str | None = None


def crosstest(net: str | None = None) -> tuple[list[Recording], list[Target]]:
    """Check `net`, or else every built-in network and some generated ones."""
    with TemporaryDirectory(prefix="spikelet-") as name:
        folder = Path(name)
        recordings = prepare(folder, net)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            results = pool.map(lambda one: check(one, folder, recordings), ENGINES)
            by_interpreter = list(bar("replaying", results, total=len(ENGINES), unit="interpreter"))
    return recordings, [target for targets in reversed(by_interpreter) for target in targets]


def prepare(folder: Path, net: str | None = None) -> list[Recording]:
    """Fill a folder with logs and the code that replays them.

    The code is copied because the host's site-packages, with its numpy, must stay out of sight.
    """
    for package in (spikelet_shared, spikelet_firmware):
        caches = shutil.ignore_patterns("__pycache__")
        shutil.copytree(package.__path__[0], folder / package.__name__, ignore=caches)
    shutil.copy(SCRIPT, folder)
    if net is not None:
        return [record(net, compile(net), folder / "net.snnlog")]
    return [
        record(name, compile(NETWORKS / f"{name}.toml"), folder / f"{name}.snnlog")
        for name in built_in_networks()
    ] + [record_generated(seed, folder / f"{seed}.snnlog") for seed in range(GENERATED)]


def check(interpreter: str, folder: Path, recordings: Sequence[Recording]) -> list[Target]:
    """Replay a prepared folder in one process, with each of the interpreter's engines."""
    engines = ENGINES[interpreter]
    executable = find(interpreter)
    if executable is None:
        return [Target(f"{interpreter}/{e}", "missing", NOT_INSTALLED) for e in engines]
    if interpreter == EXPORTED_C:
        return [_check_exports(executable, folder, recordings)]
    largest = LARGEST_LOG_BYTES.get(interpreter, math.inf)
    too_large = [one for one in recordings if one.path.stat().st_size > largest]
    recordings = [one for one in recordings if one not in too_large]
    left_out = "too large, so left out: " + ", ".join(one.name for one in too_large)
    if not recordings:
        return [Target(f"{interpreter}/{e}", "missing", left_out) for e in engines]
    command = [str(executable), *(["-X", HEAP] if "micropython" in interpreter else [])]
    command += [str(folder / SCRIPT.name), ",".join(engines), *(str(r.path) for r in recordings)]
    printed, ending = _run(command, folder)
    rows = [line.split("\t") for line in printed.splitlines()]
    answers = {(row[0], row[1]): (row[2], row[3]) for row in rows if len(row) == 4}

    def judge(engine: str) -> Target:
        name = f"{interpreter}/{engine}"
        for recording in recordings:
            status, detail = answers.get((engine, str(recording.path)), ("differs", ending))
            if status == "missing":
                return Target(name, status, detail)
            if status != "identical":
                return Target(name, "differs", f"{recording.name}: {detail}")
            if detail != recording.state_hash:
                return Target(name, "differs", f"{recording.name}: the last state hash differs")
        return Target(name, "identical", left_out if too_large else None)

    return [judge(engine) for engine in engines]


def _check_exports(executable: Path, folder: Path, recordings: Sequence[Recording]) -> Target:
    name, exports = f"{EXPORTED_C}/native", write_exports(recordings)
    printed, ending = _run([str(executable), *map(str, exports)], folder)
    for recording, export in zip(recordings, exports, strict=True):
        if f"{export}\t0" not in printed.splitlines():
            cause = "its results or its last state differ" if f"{export}\t1" in printed else ending
            return Target(name, "differs", f"{recording.name}: {cause}")
    return Target(name, "identical")


def _run(command: list[str], folder: Path) -> tuple[str, str]:
    """What a process printed, and how it ended."""
    paths = {"PYTHONPATH": str(folder), "MICROPYPATH": str(folder)}
    try:
        process = subprocess.run(
            command,
            cwd=folder,  # where qemu would leave a core file
            env=os.environ | paths | {"PYTHONUNBUFFERED": "1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=TIMEOUT_S,
        )
    except subprocess.TimeoutExpired as error:
        return (error.stdout or b"").decode(errors="replace"), f"no answer in {TIMEOUT_S} s"
    except OSError as error:
        return "", f"cannot start {command[0]}: {error.strerror}"
    printed, code = process.stdout.decode(errors="replace"), process.returncode
    ending = f"killed ({signal.strsignal(-code)})" if code < 0 else f"ended with status {code}"
    remarks = [line.strip() for line in printed.splitlines() if line.strip() and "\t" not in line]
    errors = [line for line in remarks if "Error" in line] or remarks  # Node's stack comes last
    return printed, f"{ending}: {errors[-1][:200]}" if errors else ending
