"""Settings for a task, its robot and its simulated world: keyword arguments, kept in TOML."""

import inspect
import tomllib
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, JsonValue

from spikelet_firmware.tasks.settings import check, one_of
from spikelet_shared.errors import SpikeletError

from ..files.text import suggest
from ..files.toml_file import TomlFile

SECTIONS = ("task", "robot", "world")


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    task: dict[str, JsonValue] = Field(default_factory=dict)
    robot: dict[str, JsonValue] = Field(default_factory=dict)
    world: dict[str, JsonValue] = Field(default_factory=dict)

    def changed(self, path: str | Path | None, options: Mapping[str, Any]) -> "Settings":
        """These, then a file's, then options such as {"task.reward": "touch"}.

        A table replaces an earlier one whole. The option "task.gate.kind" changes one of its keys.
        """
        layers = [self]
        if path:
            file = TomlFile.read(Path(path))
            layers.append(file.check(Settings, file.data))
        merged = {
            section: {k: v for layer in layers for k, v in getattr(layer, section).items()}
            for section in SECTIONS
        }
        for key, value in options.items():
            section, _, name = key.partition(".")
            if section not in SECTIONS or not name:
                raise SpikeletError(f'option "{key}": write task.NAME, robot.NAME or world.NAME')
            parsed = _parsed(value) if isinstance(value, str) else value
            table, dot, inner = name.partition(".")
            if dot and isinstance(known := merged[section].get(table), dict):
                name, parsed = table, {**known, inner: parsed}
            merged[section][name] = parsed
        return TomlFile(merged, "options").check(Settings, merged)


def _parsed(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def checked_call(
    function: Callable[..., Any], leading: int, section: str, values: Mapping[str, Any]
) -> Callable[..., Any]:
    """Bind settings to the parameters after `leading` ones, if names, kinds and ranges agree."""
    known = _parameters(function, leading)
    allowed = getattr(function, "ranges", {})
    for name in allowed.keys() - known.keys():
        raise SpikeletError(f"@ranges: {section}.{name} is no setting{suggest(name, known)}")
    for name, value in values.items():
        if name not in known:
            raise SpikeletError(f"{section}.{name}: no such setting{suggest(name, known)}")
        wanted = _kind(known[name].default)
        if wanted and wanted != _kind(value) and not _may_vary(function, name, value):
            raise SpikeletError(f"{section}.{name}: must be {wanted}, not {value!r}")
        if get_origin(hint := known[name].annotation) is Literal:
            check({name: one_of(*get_args(hint))}, values, section)
    check(allowed, values, section)
    return partial(function, **values)


def _may_vary(function: Callable[..., Any], name: str, value: Any) -> bool:
    """Whether a world takes [low, high] for this number. It then checks the two itself."""
    return isinstance(value, list) and name in getattr(function, "VARYING", ())


def _parameters(function: Callable[..., Any], leading: int) -> dict[str, inspect.Parameter]:
    """A class that takes `**settings` is taken to hand them on to its base class."""
    known = dict(list(inspect.signature(function).parameters.items())[leading:])
    rest = [name for name, one in known.items() if one.kind is one.VAR_KEYWORD]
    if rest and isinstance(function, type):
        del known[rest[0]]
        return _parameters(function.__mro__[1], leading) | known
    return known


def _kind(value: Any) -> str | None:
    match value:
        case bool():
            return "true or false"
        case int() | float():
            return "a number"
        case str():
            return "text"
        case list() | tuple():
            return "a list"
    return None
