"""A TOML document that is checked against pydantic models, with errors that name the line."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from spikelet_shared.errors import SpikeletError

from .text import read_text, suggest

Place = tuple[str | int, ...]
Model = TypeVar("Model", bound=BaseModel)

_KEY = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_DOTTED = rf"{_KEY}(?:\s*\.\s*{_KEY})*"
_HEADER = re.compile(rf"\s*(\[\[?)\s*({_DOTTED})\s*\]\]?\s*(?:#.*)?$")
_ASSIGNMENT = re.compile(rf"\s*({_DOTTED})\s*=")


class TomlFile:
    def __init__(self, data: dict[str, Any], source: str, text: str = "") -> None:
        self.data = data
        self.source = source
        self._text = text

    @classmethod
    def read(cls, path: Path) -> Self:
        text = read_text(path)
        try:
            return cls(tomllib.loads(text), str(path), text)
        except (ValueError, RecursionError) as error:
            found = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", str(error))
            last = text.rstrip().count("\n") + 1
            where, cause = (f"{found[2]}:{found[3]}", found[1]) if found else (last, error)
            raise SpikeletError(f"{path}:{where}: not valid TOML: {cause}") from None

    def error(self, place: Place, problem: str) -> SpikeletError:
        line = self._line_of(place)
        path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)
        where = f"{self.source}:{line}" if line else self.source
        return SpikeletError(": ".join(filter(None, (where, path.lstrip("."), problem))))

    def check(
        self, model: type[Model], data: Any, place: Place = (), context: Mapping[str, float] = {}
    ) -> Model:
        try:
            return model.model_validate(data, context=dict(context))
        except ValidationError as failure:
            # A misspelt key is also a missing one, and the misspelling is the better clue.
            error = min(failure.errors(), key=lambda e: e["type"] != "extra_forbidden")
        inner = tuple(error["loc"])
        match error["type"]:
            case "extra_forbidden":
                problem = "unknown key" + suggest(str(inner[-1]), _keys(model, inner[:-1]))
            case "missing":
                problem = "this key is missing"
            case "model_type" | "dict_type":
                problem = "must be a table"
            case "value_error":
                problem = error["msg"].removeprefix("Value error, ")
            case _:
                problem = re.sub(r"^\w+ should", "must", error["msg"])
                problem = problem.replace(" after validation", "")
        raise self.error(place + inner, problem)

    def _line_of(self, place: Place) -> int | None:
        """The line of the deepest header or key on the way to `place`."""
        best, depth = None, 0
        table: Place = ()
        counts: dict[Place, int] = {}
        for number, line in enumerate(self._text.split("\n"), 1):
            if header := _HEADER.match(line):
                table = ()
                names = _names(header[2])
                for i, name in enumerate(names):
                    table += (name,)
                    if header[1] == "[[" and i == len(names) - 1:
                        counts[table] = counts.get(table, -1) + 1
                    if table in counts:
                        table += (counts[table],)
                here = table
            elif assignment := _ASSIGNMENT.match(line):
                here = table + _names(assignment[1])
            else:
                continue
            shared = min(len(here), len(place))
            if shared > depth and here[:shared] == place[:shared]:
                best, depth = number, shared
        return best


def _names(dotted: str) -> Place:
    return tuple(name.strip("\"'") for name in re.findall(_KEY, dotted))


def _keys(model: type[BaseModel], inner: Place) -> list[str]:
    for name in inner:
        annotation = model.model_fields[str(name)].annotation
        model = next(t for t in (annotation, *get_args(annotation)) if hasattr(t, "model_fields"))
    return [field.alias or name for name, field in model.model_fields.items()]
