"""Finds on the host what the robot's Python would stumble over in a user's source."""

from collections.abc import Iterable
from pathlib import Path

from spikelet_shared.errors import SpikeletError

from .library import ALLOW, imported, missing
from .syntax import users_file

__all__ = ["imports", "lacks", "refuse_lacks", "users_file"]


def lacks(path: Path) -> list[str]:
    """A line for each thing in this file that the brick lacks: where, what, and what to use."""
    try:
        return missing(path, users_file(path, brick=True))
    except SpikeletError as error:
        return [str(error)]


def imports(path: Path) -> list[str]:
    """The modules that this file needs on the brick. `lacks` speaks of a file that is no Python."""
    try:
        return list(imported(path, users_file(path, brick=True)))
    except SpikeletError:
        return []


def refuse_lacks(paths: Iterable[Path]) -> None:
    if found := [line for path in paths for line in lacks(path)]:
        first = "the task would fail on the brick, whose Python is MicroPython 1.9.4"
        last = f"If your brick can run one of these lines, end it with `{ALLOW}`."
        raise SpikeletError("\n".join([first, *found, last]))
