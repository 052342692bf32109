"""Imports run one way: host, deploy, firmware, shared. Lazy and string-named ones count too."""

import ast
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
LAYERS = {  # from the top
    "tests": "tests",
    "host": "spikelet",
    "deploy": "spikelet_deploy",
    "firmware": "spikelet_firmware",
    "shared": "spikelet_shared",
}
IMPORTERS = ("__import__", "import_module", "resolve_name", "_module")
# In any text: an import statement, as in a script for another process, or a module's dotted name.
# The bare word is left out, because it is also the command's name.
NAMED = re.compile(
    r"(?:\bimport |\bfrom (?=[\w.]+ import )|-m )(\w+)"
    r"|^(spikelet\w*)[.:](?:\w|$)"
    r"|\b(spikelet_\w+)",
    re.MULTILINE,
)


def imported(source):
    """The line and the top-level package of each import, wherever it stands."""
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Expr(value=ast.Constant()):  # a docstring runs nothing
                node.value.value = None
                continue
            case ast.Import():
                names = [alias.name for alias in node.names]
            case ast.ImportFrom(level=0):
                names = [node.module]
            case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)) if name in IMPORTERS:
                names = [part.value for part in ast.walk(node) if is_text(part)]
            case _ if is_text(node):
                names = [found[found.lastindex] for found in NAMED.finditer(node.value)]
            case _:
                continue
        yield from ((node.lineno, re.split("[.:]", name)[0]) for name in names)


def is_text(node):
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


@pytest.mark.parametrize("layer", list(LAYERS)[1:])
def test_no_layer_imports_one_above_it(layer):
    above = list(LAYERS.values())[: list(LAYERS).index(layer)]
    paths = sorted((ROOT / layer).rglob("*.py"))
    assert ROOT / layer / LAYERS[layer] / "__init__.py" in paths
    upward = [
        f"{path.relative_to(ROOT)}:{line}: {package}"
        for path in paths
        for line, package in imported(path.read_text("utf-8"))
        if package in above
    ]
    assert upward == []


@pytest.mark.parametrize(
    "source",
    [
        "import os, spikelet.spec as spec",
        "def later():\n    from spikelet import compile",
        "if TYPE_CHECKING:\n    from spikelet.spec import Spec",
        "__import__('spikelet')",
        "importlib.import_module('.spec', package='spikelet')",
        "name = f'spikelet.{module}'",
        "check = 'spikelet.simulation.settings:checked_call'",
        "script = 'import sys; from spikelet.cli import main'",
        "command = 'python3 -m spikelet demo'",
    ],
)
def test_each_way_of_importing_is_seen(source):
    assert "spikelet" in {package for _, package in imported(source)}


def test_the_commands_name_is_no_import():
    assert not list(imported("say('spikelet: run `spikelet deploy`'); cache = Path('spikelet')"))


# Each package's floors, from the top. A part may import its own floor and those below.
FLOORS = {
    "host": [
        "__main__ testing",
        "cli",
        "__init__",
        "papers bench",
        "replays report crosstest",
        "simulation",
        "worlds",
        "arrays",
        "reference nir pictures export_c",
        "compiler logs",
        "models",
        "spec",
        "files progress",
    ],
    "firmware": [
        "tasks",
        "robots",
        "program",
        "agent circuits vision",
        "runtime handles inputs",
        "logs",
        "engines learner machine memory plasticity system __init__",
    ],
}


def modules(layer):
    """Each module's path, by its name. Templates are a user's code, and not part of a package."""
    found = {}
    for path in (ROOT / layer / LAYERS[layer]).rglob("*.py"):
        parts = path.relative_to(ROOT / layer).with_suffix("").parts
        if "templates" not in parts:
            found[".".join(parts).removesuffix(".__init__")] = path
    return found


def import_graph(layer):
    """The modules of its own package that each one imports: lazily and for types too."""
    paths, graph = modules(layer), {}
    for name, path in paths.items():
        package = name if path.stem == "__init__" else name.rpartition(".")[0]
        graph[name] = set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), package)
                inner = {f"{base}.{alias.name}" for alias in node.names}
                graph[name] |= {each if each in paths else base for each in inner}
        graph[name] &= paths.keys() - {name}
    return graph


def part(module):
    return [*module.split("."), "__init__"][1]


@pytest.mark.parametrize("layer", FLOORS)
def test_no_part_imports_a_floor_above_it(layer):
    depth = {name: i for i, floor in enumerate(FLOORS[layer]) for name in floor.split()}
    graph = import_graph(layer)
    assert set(map(part, graph)) == set(depth), "give each part a floor"
    upward = [
        f"{module} imports {other}"
        for module, others in graph.items()
        for other in others
        if depth[part(other)] < depth[part(module)]
    ]
    assert upward == []


@pytest.mark.parametrize("layer", list(LAYERS)[1:])
def test_no_modules_import_each_other_in_a_circle(layer):
    graph = import_graph(layer)
    assert any(graph.values())
    TopologicalSorter(graph).prepare()  # its error lists the circle


def test_few_host_modules_stand_outside_folders():
    assert len(list((ROOT / "host/spikelet").glob("*.py"))) <= 5
