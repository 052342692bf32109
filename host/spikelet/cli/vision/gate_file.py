"""Puts a learned gate into a settings file, and keeps whatever else is there."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from spikelet_firmware.vision.gate import ORANGE, gate_finder
from spikelet_shared.errors import SpikeletError

from ...files.text import UNKNOWN, read_text
from ...files.toml_file import TomlFile
from ...simulation.settings import Settings


def gate_text(colour: str, gate: dict[str, Any], earlier: str = "") -> str:
    """The settings `earlier`, with this `task.colour` and `task.gate`."""
    document = tomlkit.parse(earlier)
    task = document.setdefault("task", tomlkit.table())
    task["colour"] = colour
    if "gate" in task:  # key by key, so that its comments stay
        for key in set(task["gate"]) - set(gate):
            del task["gate"][key]
        task["gate"].update(gate)
    else:
        task["gate"] = gate
    return tomlkit.dumps(document)


def with_gate(path: Path, colour: str, gate: dict[str, Any]) -> bytes:
    """What `path` should hold. Only an earlier gate is replaced."""
    if not path.is_file():
        return gate_text(colour, gate).encode()
    try:
        return _merged(path, colour, gate)
    except SpikeletError as error:
        raise SpikeletError(
            f"{path}: it was left as it is ({error}); choose another output file, or leave out -o "
            "and add what is printed under [task] yourself"
        ) from None


def _merged(path: Path, colour: str, gate: dict[str, Any]) -> bytes:
    file = TomlFile.read(path)
    task: dict[str, Any] = file.check(Settings, file.data).task
    gate_finder(task.get("colour", ORANGE))  # anything else there is not ours to replace
    if not isinstance(task.get("gate", {}), dict):
        raise file.error(("task", "gate"), "must be a table")
    data, earlier = path.read_bytes(), read_text(path)
    encoding = "utf-8-sig" if data.startswith(codecs.BOM_UTF8) else "utf-8"
    if b"\0" not in data and UNKNOWN in earlier:
        # A comment in an unknown code page goes through Latin-1 unchanged.
        encoding, earlier = "latin-1", path.read_text("latin-1")
    try:
        text = gate_text(colour, gate, earlier)
        merged = (text.replace("\n", "\r\n") if b"\r" in data else text).encode(encoding)
        intended = {**file.data, "task": {**task, "colour": colour, "gate": gate}}
        if tomllib.loads(text) == intended:
            return merged
    except (TOMLKitError, ValueError):
        pass
    raise SpikeletError("the gate does not fit into the way in which its tables are written")
