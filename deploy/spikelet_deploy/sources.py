"""Finds the modules that a robot needs, by following their imports."""

import ast
import re
from collections import Counter
from collections.abc import Container, Iterable, Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

import spikelet_firmware
import spikelet_shared

from . import dialect
from .shrink import strip

PACKAGES = {
    package.__name__: Path(package.__path__[0]) for package in (spikelet_firmware, spikelet_shared)
}
# A task may call these with any keyword.
PUBLIC = tuple(
    f"spikelet_firmware.{name}"
    for name in (
        "agent",
        "circuits",
        "handles",
        "logs",
        "robots.board.robot",
        "robots.ev3.robot",
        "runtime",
        "tasks",
        "vision",
    )
)


@cache
def _vocabulary() -> tuple[frozenset[str], frozenset[str]]:
    """The keywords of all our own calls, and the private names that only one file has."""
    paths = (path for folder in PACKAGES.values() for path in folder.rglob("*.py"))
    texts = [path.read_text("utf-8") for path in paths]
    files = Counter(name for text in texts for name in set(re.findall(r"\b_[a-zA-Z]\w*", text)))
    keywords = re.findall(r"(\w+)=(?!=)", "".join(texts))  # as ruff formats them
    return frozenset(keywords), frozenset(name for name in files if files[name] == 1)


def _shrunk(name: str, package: str, text: str) -> str:
    keywords, private = _vocabulary()
    return strip(text, None if name.startswith(PUBLIC) else keywords, private, package)


def needed(modules: Iterable[str], shrink: bool, left_out: Container[str] = ()) -> dict[str, bytes]:
    """Those of `modules` that are ours and all that they import, by path.

    Modules whose own name is `left_out` are not followed.
    """
    found: dict[str, bytes] = {}
    waiting, seen = list(modules), set()
    while waiting:
        name = waiting.pop()
        top, *inner = name.split(".")
        if top not in PACKAGES or name in seen or any(part in left_out for part in inner):
            continue
        seen.add(name)
        waiting.append(name.rpartition(".")[0])
        base = PACKAGES[top].joinpath(*inner)
        path = _file(base)
        if path.is_file():
            relative = Path(top) / path.relative_to(PACKAGES[top])
            text, package = path.read_text("utf-8"), ".".join(relative.parent.parts)
            text = _shrunk(name, package, text) if shrink else text
            found[relative.as_posix()] = text.encode()
            waiting += imports(text, package)
    return found


def _file(base: Path) -> Path:
    """Of a module. An upgrade may leave a folder of the same name, with only Python's caches."""
    package = base / "__init__.py"
    return package if package.is_file() else base.with_suffix(".py")


def of_task(module: str, own: Iterable[Path]) -> list[Path]:
    """The task's file, and then those of the user's `own` that it needs on the brick."""
    top, *inner = module.split(".")
    if top in PACKAGES:
        base = PACKAGES[top].joinpath(*inner)
        return [_file(base)]
    unreached = {path.stem: path for path in own if path.suffix == ".py"}
    found, names = [], [module]
    for name in names:
        if path := unreached.pop(name, None):
            found.append(path)
            names += dialect.imports(path)
    return found


def imports(text: str, package: str = "") -> Iterator[str]:
    """Each name that `text` imports, be it a module or something in one."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)
