"""A user's own robot: a folder with project.toml, a network, task.py and world.py."""

import shutil
import sys
from importlib import import_module, invalidate_caches
from importlib.util import decode_source
from pathlib import Path
from typing import Any, Literal, cast

import tomlkit
from pydantic import PositiveInt

from spikelet_deploy import dialect, sources
from spikelet_shared import files, limits
from spikelet_shared.errors import SpikeletError

from ..files.output import make_folder
from ..files.toml_file import TomlFile
from .settings import Settings

FILE = "project.toml"
TEMPLATES = Path(__file__).parent / "templates"
BOARD_AGENT = {"tilings": 16, "cells": 512, "memory": 256, "replay": 4}


class Project(Settings):
    kind: Literal["ev3", "drone", "board"]
    network: str = "network.toml"
    episodes: PositiveInt = 1


def read(folder: Path) -> Project:
    file = TomlFile.read(folder / FILE)
    return file.check(Project, file.data)


def create(kind: str, folder: Path, agent: bool = False, example: str | None = None) -> list[Path]:
    """An agent's template, or an example, holds only the files that differ from the plain one's.

    A board's is the EV3's agent again, with less memory.
    """
    if example and kind != "ev3":
        raise SpikeletError(
            f"the examples are for the EV3: spikelet new ev3 DIR --example {example}"
        )
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise SpikeletError(f"{folder}: this is not an empty folder; choose a new one")
    make_folder(folder)
    layers = [TEMPLATES / kind, *([TEMPLATES / "agent" / kind] if agent else [])]
    layers += [TEMPLATES / "examples" / example] if example else []
    if kind == "board":
        layers = [TEMPLATES / "ev3", TEMPLATES / "agent/ev3", TEMPLATES / "board"]
    sources = {path.name: path for layer in layers for path in layer.iterdir() if path.is_file()}
    written = [Path(shutil.copyfile(sources[name], folder / name)) for name in sorted(sources)]
    if kind == "board":
        network = tomlkit.parse(
            (folder / "network.toml").read_text().replace("the brick", "a board")
        )
        cast(Any, network["agent"]).update(BOARD_AGENT)
        (folder / "network.toml").write_text(tomlkit.dumps(network), newline="\n")
    return written


def robot_files(folder: Path) -> list[Path]:
    """The project's modules that go to the robot: all but the world."""
    _source(folder, "task")
    _check_encodings(folder)
    return sorted(path for path in folder.glob("[!.]*.py") if path.name != "world.py")


def lacks(folder: Path) -> list[str]:
    """What the brick's Python would stumble over, if this is the folder of an EV3's project,
    or what a board's wiring lacks."""
    project = read(folder) if (folder / FILE).is_file() else None
    if project and project.kind == "board":
        from spikelet_deploy.board import bundle

        return bundle.lacks("task", robot_files(folder), project.task)
    if not project or project.kind != "ev3":
        return []
    needed = sources.of_task("task", robot_files(folder))
    return [line for path in needed for line in dialect.lacks(path)]


def load(folder: Path, module: str, name: str) -> Any:
    """Import one of the project's modules afresh, as the robot would, and take `name` from it."""
    path = _source(folder, module)
    _check_encodings(folder)
    own = [source.stem for source in folder.glob("*.py")]
    shadowed = {stem: sys.modules.pop(stem) for stem in own if stem in sys.modules}
    sys.path.insert(0, str(folder.resolve()))
    invalidate_caches()
    try:
        found = getattr(import_module(module), name, None)
    except SyntaxError as error:
        raise SpikeletError(f"{error.filename}:{error.lineno}: {error.msg}") from None
    finally:
        sys.path.pop(0)
        for stem in own:  # so that two projects' modules never mix
            sys.modules.pop(stem, None)
        sys.modules.update(shadowed)
    if found is None:
        raise SpikeletError(f"{path}: it must define `{name}`")
    return found


def ranged_task(folder: Path) -> Any:
    """`run`, if it has ranges. Other tasks are not imported, since they may need the robot."""
    try:
        return b"@ranges" in _source(folder, "task").read_bytes() and load(folder, "task", "run")
    except Exception:  # the bundle or the robot's self-test names a fault; `run` checks its ranges
        return None


def _check_encodings(folder: Path) -> None:
    """Python's own errors for these name neither the file nor the cure."""
    for path in sorted(folder.glob("[!.]*.py")):
        try:
            readable = "\0" not in decode_source(files.read(str(path), limits.TEXT_BYTES))
        except (SyntaxError, UnicodeDecodeError):
            readable = False
        if not readable:
            raise SpikeletError(f"{path}: Python cannot read its encoding; save it as UTF-8")


def _source(folder: Path, module: str) -> Path:
    path = folder / f"{module}.py"
    if not path.is_file():
        raise SpikeletError(f"{path}: a project needs this file")
    return path
