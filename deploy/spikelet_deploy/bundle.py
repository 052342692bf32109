"""A bundle: a folder with all that a robot needs to run one task. Its bytes are repeatable."""

import hashlib
import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from spikelet_firmware.memory import Memory
from spikelet_firmware.program.self_test import exercise
from spikelet_shared import __version__, snn
from spikelet_shared.errors import SpikeletError
from spikelet_shared.files import explain, read

from . import dialect, libraries, service, sources, uses, wheels
from .payload import Payload


@dataclass(frozen=True)
class Platform:
    """How one kind of robot's bundle differs from another's."""

    interpreters: tuple[str, ...]  # best first
    engines: tuple[str, ...]
    brick: bool  # MicroPython 1.9.4 or Python 3.5 as they come, and not a Pi with a venv


PLATFORMS = {
    "ev3": Platform(
        interpreters=("micropython", "pybricks-micropython", "python3"),
        engines=("native", "python"),
        brick=True,
    ),
    "drone": Platform(
        interpreters=("python3",), engines=("native", "vector", "python"), brick=False
    ),
}

# Python puts main.py's folder first on its path, so no search path has to be set. Links are
# resolved, so that a run stays with its own release when `current` moves on.
_LAUNCH = """#!/bin/sh
# launch DATA_DIR run|self-test|doctor|calibrate|bench [ARGUMENTS]
here=$(CDPATH= cd -P -- "$(dirname -- "$0")" && pwd) || exit 2
python=$SPIKELET_PYTHON
for name in INTERPRETERS; do
    [ -n "$python" ] || python=$(command -v "$name")
done
case ${python##*/} in
    "") echo "spikelet: no Python here; install one of: INTERPRETERS" >&2; exit 2 ;;
    *micropython*)
        # A run's heap is measured for a 32-bit processor.
        if [ "$2" = run ] && "$python" -c 'import sys; sys.exit(sys.maxsize >> 31 & 1)'; then
            exec "$python" -X heapsize=HEAPK "$here/main.py" "$@"
        fi
        exec "$python" -X heapsize=4M "$here/main.py" "$@" ;;
    *) exec "$python" "$here/main.py" "$@" ;;
esac
"""

# It runs in the bundle's folder, so that settings can name the project's files.
_LAUNCH_IN_VENV = """#!/bin/sh
# launch DATA_DIR run|self-test|doctor|calibrate|bench [--dry-run|--take-off]
case $1 in /* | "") ;; *) data=$PWD/$1; shift; set -- "$data" "$@" ;; esac
CDPATH= cd -P -- "$(dirname -- "$0")" || exit 2
python=${SPIKELET_PYTHON:-$PWD/venv/bin/python}
command -v "$python" > /dev/null || { echo "spikelet: no venv; deploy, or run setup" >&2; exit 2; }
exec "$python" "$PWD/main.py" "$@"
"""

MOST_HEAP_KB = 4096
PROGRAM_KB = 500  # of heap, for the program's code and objects, and for its garbage
GARBAGE_KB = 216  # of that; the rest is for what comes while chores hold the collector off

EXECUTABLE = ("launch", "setup")

_MAIN = """import sys

from spikelet_firmware.program.main import main

sys.exit(main(sys.argv))
"""


def build(
    payload: Payload,
    computer: wheels.Computer = wheels.BOOKWORM,
    say: Callable[[str], None] = lambda line: None,
) -> dict[str, bytes]:
    """The bundle's files, by relative path. `computer` matters only for a drone.

    Wheels have their own list of checksums, because a deploy sends them only when they are new.
    """
    platform = PLATFORMS.get(payload.robot)
    if platform is None:
        raise SpikeletError(f'no bundle for "{payload.robot}"; choose from: {", ".join(PLATFORMS)}')
    files = {"main.py": _MAIN.encode(), "manifest.json": b"", "network.snn": payload.table}
    fetched = {}
    if platform.brick:
        launch = _LAUNCH.replace("INTERPRETERS", " ".join(platform.interpreters))
        files["launch"] = launch.replace("HEAP", str(heap_kb(payload))).encode()
    else:
        fetched = {f"wheels/{name}": data for name, data in wheels.fetch(computer, say).items()}
        unit_name, unit = service.unit(payload.name)
        files[f"systemd/{unit_name}"] = unit.encode()
        files["launch"] = _LAUNCH_IN_VENV.encode()
        files["setup"] = libraries.SETUP.encode()
        files["WHEELSUMS"] = sums(fetched)
    if payload.earlier_table:
        files["earlier.snn"] = payload.earlier_table
    if payload.learned:
        files["learned.snnw"] = payload.learned
    ours = ["program.main", f"robots.{payload.robot}.robot"]
    ours += [f"engines.{engine}" for engine in platform.engines]
    modules = [payload.module, *(f"spikelet_firmware.{name}" for name in ours)]
    for path in payload.files:
        if path.name in (*files, "systemd", "venv", "wheels") or path.stem in sources.PACKAGES:
            raise SpikeletError(f"{path}: the bundle needs this name for itself; rename the file")
        if path.suffix == ".py":
            text = dialect.users_file(path, platform.brick)
            modules += sources.imports(text)
            files[path.name] = text.encode()
        else:
            files[path.name] = read(str(path))
    calls = []
    if platform.brick:
        reached = sources.of_task(payload.module, payload.files)
        dialect.refuse_lacks(path for path in reached if path in payload.files)
        calls = uses.calls(reached, payload.task_settings)
    files["manifest.json"] = manifest(payload, calls)
    files |= sources.needed(modules, platform.brick, unused(files, platform.brick))
    for kernel in ["arm926"] if platform.brick else wheels.KERNELS[computer.arch]:
        name = f"engines/native/kernels/{kernel}.so"
        files[f"spikelet_firmware/{name}"] = read(str(sources.PACKAGES["spikelet_firmware"] / name))
    files = dict(sorted(files.items()))
    return files | {"SHA256SUMS": sums(files)} | fetched


def heap_kb(payload: Payload) -> int:
    """MicroPython sweeps its whole heap in one cycle, so a small one keeps that cycle short.

    Only a project's author knows what its task needs, and says so in `robot.spare_kb`. A built-in
    task without an agent makes little garbage, and starts sooner in a large heap.
    """
    table, spare_kb = snn.decode(payload.table), payload.robot_settings.get("spare_kb") or 0
    if not spare_kb and (payload.files or not table.learner):
        return MOST_HEAP_KB
    network = 3 * len(payload.table) + Memory(table).total_bytes()
    return min(PROGRAM_KB + (network + network // 4 >> 10) + round(spare_kb), MOST_HEAP_KB)


def unused(files: Mapping[str, bytes], brick: bool) -> list[str]:
    """The modules that only another platform imports, or a kind of table that is not here."""
    tables = []
    for data in files.values():
        with suppress(SpikeletError):
            tables.append(snn.decode(data))
    projections = [projection for table in tables for projection in table.projections]
    rules = [projection.stdp for projection in projections if projection.stdp]
    used = {  # by a module's own name, in whichever folder
        "learner": any(table.about for table in tables),
        # A drone's gate detector has a module of this name too.
        "learning": any(table.about for table in tables) or not brick,
        "upgrade": any(table.has_earlier_agent() for table in tables),
        "writing": any(table.has_earlier_agent() for table in tables),
        "cortex_m": False,
        "fallback": not brick,
        "shortcuts": not brick,
        "exact_stdp": any(rule.exact for rule in rules),
        "convolution": any(projection.convolution for projection in projections),
    }
    return [name for name, needed in used.items() if not needed]


def sums(files: Mapping[str, bytes]) -> bytes:
    lines = (f"{hashlib.sha256(data).hexdigest()}  {name}\n" for name, data in files.items())
    return "".join(lines).encode()


def manifest(payload: Payload, calls: list[uses.Call]) -> bytes:
    facts = {
        "name": payload.name,
        "robot": payload.robot,
        "module": payload.module,
        "task_settings": payload.task_settings,
        "robot_settings": payload.robot_settings,
        "self_test": exercise(payload.table)["state_hash"],
        "uses": calls,
        "version": __version__,
    }
    if payload.robot == "ev3" and heap_kb(payload) < MOST_HEAP_KB:
        facts["garbage_bytes"] = GARBAGE_KB << 10
    try:
        text = json.dumps(facts, indent=1, sort_keys=True, ensure_ascii=False, allow_nan=False)
    except (TypeError, ValueError) as error:
        raise SpikeletError(f"a setting cannot go to the robot: {error}") from None
    return text.encode() + b"\n"


def write(files: Mapping[str, bytes], folder: str | Path) -> None:
    """Make `folder` whole or not at all. It may replace only a bundle, or an empty folder."""
    target = Path(folder).resolve()
    try:
        if target.exists() and (stranger := _stranger(target)):
            raise SpikeletError(f"{folder}: {stranger} is not part of a bundle; name a new folder")
        target.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".bundle-", dir=target.parent) as scratch:
            new, old = Path(scratch, "new"), Path(scratch, "old")
            for name, data in files.items():
                (new / name).parent.mkdir(parents=True, exist_ok=True)
                (new / name).write_bytes(data)
                if name in EXECUTABLE:
                    (new / name).chmod(0o755)
            try:
                if target.exists():
                    target.rename(old)
                new.rename(target)
            finally:
                if old.exists() and not target.exists():
                    old.rename(target)
    except OSError as error:
        raise explain(str(folder), "write", error) from None


def _stranger(folder: Path) -> str | None:
    """Something that would be lost with `folder`, such as a run's data."""
    if not folder.is_dir():
        return folder.name
    listing, own = folder / "SHA256SUMS", set()
    signs = [("launch", "network.snn"), ("spikelet/current.py",)]  # the second is a board's
    if listing.is_file() and any(all((folder / n).is_file() for n in names) for names in signs):
        lines = listing.read_text("utf-8", "replace").splitlines()
        if (folder / "WHEELSUMS").is_file():
            lines += (folder / "WHEELSUMS").read_text("utf-8", "replace").splitlines()
        own = {listing, *(folder / line.partition("  ")[2] for line in lines)}
    for path in folder.rglob("*"):
        if not path.is_dir() and path not in own and path.parent.name != "__pycache__":
            return str(path.relative_to(folder))
    return None
