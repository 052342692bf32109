"""Code that runs on the EV3 must parse on its Python 3.5 and MicroPython 1.9.4."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import mpy_cross
import pytest

from spikelet import crosstest
from spikelet.simulation.scenarios import BUILT_IN, find
from spikelet_deploy import bundle

ROOT = Path(__file__).parents[2]
FIRMWARE = ROOT / "firmware/spikelet_firmware"
FOR_EVERY_ROBOT = ("circuits", "engines", "logs", "program")


def module_name(path):
    return ".".join(path.relative_to(FIRMWARE.parent).with_suffix("").parts)


MODULES = {module_name(path).removesuffix(".__init__"): path for path in FIRMWARE.rglob("*.py")}


def imports(node, package):
    """The names that running this code may import."""
    match node:
        case ast.If(test=ast.Name(id="TYPE_CHECKING")):
            return
        case ast.Import(names=names):
            yield from (alias.name for alias in names)
        case ast.ImportFrom(module=module, names=names, level=level):
            base = resolve_name("." * level + (module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in names)
    for child in ast.iter_child_nodes(node):
        yield from imports(child, package)


def with_imports(names):
    """The firmware's files that these modules need, their packages included."""
    found, waiting = set(), list(names)
    while waiting:
        name = waiting.pop()
        waiting += name.rsplit(".", 1)[:-1]
        path = MODULES.get(name)
        if path and path not in found:
            found.add(path)
            waiting += imports(ast.parse(path.read_text()), module_name(path).rpartition(".")[0])
    return found


def brick_code():
    """All of shared; the firmware's top level, its folders for every robot, its EV3 modules and EV3
    tasks, and whatever those import; and the scripts that the host hands to a brick."""
    roots = [scenario.module for scenario in BUILT_IN.values() if scenario.robot == "ev3"]
    for name, path in MODULES.items():
        folder = path.relative_to(FIRMWARE).parts[0]
        if path.parent == FIRMWARE or folder in FOR_EVERY_ROBOT or "ev3" in name:
            roots.append(name)
    scripts = [ROOT / "host/spikelet/simulation/templates/ev3/task.py", crosstest.SCRIPT]
    return sorted({*(ROOT / "shared").rglob("*.py"), *with_imports(roots), *scripts})


def complaints(*command):
    process = subprocess.run(command, capture_output=True, text=True)
    return [process.stdout + process.stderr] if process.returncode else []


def python_3_5(paths, _):
    vermin = Path(sys.executable).with_name("vermin")
    return complaints(vermin, "-t=3.5-", "--violations", "--no-tips", "-p=1", *paths)


def micropython_1_9_4(paths, folder):
    compiler = mpy_cross.mpy_cross, "-o", folder / "out.mpy"
    return [complaint for path in paths for complaint in complaints(*compiler, path)]


GATES = pytest.mark.parametrize("gate", [python_3_5, micropython_1_9_4])


@GATES
def test_brick_code_passes(gate, tmp_path):
    assert gate(brick_code(), tmp_path) == []


@GATES
@pytest.mark.parametrize("line", ['text = f"{n}"', "count: int = n"])
def test_newer_syntax_is_rejected(gate, line, tmp_path):
    old, new = tmp_path / "old.py", tmp_path / "new.py"
    old.write_text('n = 1\ntext = "{}".format(n)\n')
    new.write_text(f"n = 1\n{line}\n")
    assert not gate([old], tmp_path)
    assert gate([old, new], tmp_path)


def test_all_of_a_bundle_is_checked():
    files = bundle.build(find("colour-match").payload("ev3"))
    sent = {name for name in files if name.startswith("spikelet_") and name.endswith(".py")}
    assert sent <= {"/".join(path.relative_to(ROOT).parts[1:]) for path in brick_code()}


def test_the_rule_tells_the_brick_from_the_drone():
    paths = brick_code()
    for name in ("logs/playback", "engines/python/__init__", "program/main", "robots/ev3/doctor"):
        assert FIRMWARE / f"{name}.py" in paths
    assert FIRMWARE / "tasks/window.py" not in paths
    assert FIRMWARE / "vision/box.py" in with_imports(["spikelet_firmware.tasks.window"])
