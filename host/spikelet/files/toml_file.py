"""A TOML document that is checked against pydantic models, with errors that name the line."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from spikelet_shared.errors import SpikeletError

from .text import CODE_PAGE, UNKNOWN, read_text, suggest

Place = tuple[str | int, ...]
Model = TypeVar("Model", bound=BaseModel)

_QUICKER = '; in a spec, large arrays load at once as { file = "weights.npy" }'
_KEY = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_DOTTED = rf"{_KEY}(?:\s*\.\s*{_KEY})*"
_HEADER = re.compile(rf"\s*(\[\[?)\s*({_DOTTED})\s*\]\]?\s*(?:#.*)?$")
_ASSIGNMENT = re.compile(rf"\s*({_DOTTED})\s*=")
_TOO_DEEP = re.compile(rf"(?:\.[ \t]*{_KEY}[ \t]*){{32}}")  # tomllib's memory goes as its square
_TEXT_OR_COMMENT = re.compile(r""""[^"]*"|'[^']*'|#.*""")
_SLIPS = {  # in a line whose strings are emptied
    "[\u2018-\u201f«»]": 'use straight quotes ("), not curly ones',
    "[\u2010-\u2015\u2212]": "use a plain minus sign (-), not a dash",
    UNKNOWN: f"it {CODE_PAGE}",
    r"^\s*```": "delete the lines of backticks",
    r"^\s*(;|//)": "start a comment with #",
    r"^[^=]*:": "write key = value",
    r"=\s*[-+]?[\d.]+,\d": "write numbers as 0.5 and 1000, without a comma",
    r"[=,\[\s][-+]?\.\d|\d\.(?!\w)": "put a digit on each side of the point, as in 0.5",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"=\s*(?!true|false)[A-Za-z]": 'put text and arithmetic in quotes, as in "lif"',
    r"=\s*[-+]?[\d.]+\s*[A-Za-z%]+\s*$": "leave out the unit",
}


class TomlFile:
    def __init__(self, data: dict[str, Any], source: str, text: str = "") -> None:
        self.data = data
        self.source = source
        self._text = text

    @classmethod
    def read(cls, path: Path) -> Self:
        text = read_text(path, _QUICKER)
        try:
            if _TOO_DEEP.search(text):
                raise ValueError("a key has too many dotted parts")
            file = cls(tomllib.loads(text), str(path), text)
            if UNKNOWN in text:
                file._refuse_unknown(file.data, ())
        except (ValueError, RecursionError) as error:
            lines = text.split("\n")
            found = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", str(error))
            line = int(found[2]) if found else text.rstrip().count("\n") + 1
            where, cause = (f"{line}:{found[3]}", found[1]) if found else (line, error)
            cure = _cure(lines[line - 1][:1000])
            raise SpikeletError(f"{path}:{where}: not valid TOML: {cause}{cure}") from None
        return file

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

    def _refuse_unknown(self, value: Any, place: Place) -> None:
        """A comment may be in any code page, but a key or a string may not."""
        if isinstance(value, dict | list):
            for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
                self._refuse_unknown(key, (*place, key))
                self._refuse_unknown(inner, (*place, key))
        elif isinstance(value, str) and UNKNOWN in value:
            raise self.error(place, CODE_PAGE)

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


def _cure(line: str) -> str:
    """The end of a message about a line that is not TOML."""
    bare = _TEXT_OR_COMMENT.sub(lambda found: "" if found[0][0] == "#" else '""', line)
    for slip, cure in _SLIPS.items():
        if re.search(slip, bare):
            return f"; {cure}"
    if odd := re.search(r"[^\t -~]", bare):
        name = unicodedata.name(odd[0], "a control character").lower()
        cure = "put the name in quotes" if odd[0].isalpha() else "retype it"
        return f"; it has U+{ord(odd[0]):04X} ({name}), so {cure}"
    return "; write a path with / in place of \\" if re.search(r'"[^"]*\\', line) else ""


def _names(dotted: str) -> Place:
    return tuple(name.strip("\"'") for name in re.findall(_KEY, dotted))


def _keys(model: type[BaseModel], inner: Place) -> list[str]:
    for name in inner:
        annotation = model.model_fields[str(name)].annotation
        model = next(t for t in (annotation, *get_args(annotation)) if hasattr(t, "model_fields"))
    return [field.alias or name for name, field in model.model_fields.items()]
