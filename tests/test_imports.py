"""Imports run one way: host, deploy, firmware, shared. Lazy and string-named ones count too."""

import ast
import re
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
