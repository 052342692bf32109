"""The modules, functions and methods that a source uses and the brick does not have."""

import ast
import builtins
import re
import tomllib
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

ALLOW = "# brick: allow"
OURS = ("spikelet_firmware", "spikelet_shared", "ev3dev2")
TYPES = (str, bytes, bytearray, list, tuple, dict, set, int, float)
RANDRANGE = "random.randrange"
NO_STEPS = ("str", "bytes", "bytearray", "tuple")  # only a list can be sliced with a step
NO_KEYWORDS = {"print": "flush", "int": "base", "round": "ndigits", "sum": "start", "zip": "strict"}
CAUGHT = re.compile(r"\b(Import|ModuleNotFound|Attribute|Name)Error\b")
NOT_ON_THE_BRICK = re.compile(r"(typing\.)?TYPE_CHECKING|__name__ == '__main__'")
PROBING = re.compile(r"\bhasattr\(|\bimplementation\b|\bplatform\b")


@cache
def _brick() -> dict[str, Any]:
    tables = tomllib.loads(Path(__file__).with_name("brick.toml").read_text("utf-8"))
    for table in ("modules", "types"):
        tables[table] = {name: set(names.split()) for name, names in tables[table].items()}
    tables["modules"] |= {name: set() for name in tables["empty"].split()}
    tables["modules"] |= dict.fromkeys(tables["unchecked"].split())
    return tables


def missing(path: Path, text: str) -> list[str]:
    lines = text.split("\n")
    tree = ast.parse(text)
    found = sorted(set(_Source(path, tree).problems(tree)))
    return [f"{path}:{line}: {what}" for line, what in found if ALLOW not in lines[line - 1]]


def imported(path: Path, text: str) -> Iterator[str]:
    """The top-level modules that the brick is sure to need for this source."""
    tree = ast.parse(text)
    for node in _Source(path, tree).reached(tree):
        match node:
            case ast.Import(names=names):
                yield from (alias.name.partition(".")[0] for alias in names)
            case ast.ImportFrom(module=str(module), level=0):
                yield module.partition(".")[0]


def _lack(name: str, advice: str = "write it yourself") -> str:
    instead = _brick()["instead"]
    cure = instead.get(name) or instead.get(name.partition(".")[0]) or advice
    return f"the brick has no {name}; {cure}"


def _guards(node: ast.Try) -> bool:
    """A handler of all errors counts only after an import, or it would hide a whole task."""
    caught = " ".join(ast.unparse(h.type) if h.type else "Exception" for h in node.handlers)
    imports = isinstance(node.body[0], ast.Import | ast.ImportFrom)
    return bool(CAUGHT.search(caught) or (imports and "Exception" in caught))


def _spreads_too_freely(call: ast.Call) -> bool:
    """Only the last positional argument may have a `*`, and only one keyword a `**`."""
    early = any(isinstance(argument, ast.Starred) for argument in call.args[:-1])
    return early or sum(keyword.arg is None for keyword in call.keywords) > 1


def _evident_type(node: ast.AST | None) -> str | None:
    match node:
        case ast.Constant(value=value):
            return type(value).__name__
        case ast.Tuple() | ast.List() | ast.Dict() | ast.Set():
            return type(node).__name__.lower()
        case ast.Call(func=ast.Name(id=name)) if name in _brick()["types"]:
            return name
        case ast.Call(func=ast.Attribute(value=ast.Constant(value=str()), attr="format" | "join")):
            return "str"
    return None


class _Source:
    def __init__(self, path: Path, tree: ast.Module) -> None:
        neighbours = list(path.parent.glob("*.py"))
        self._own = {other.stem for other in neighbours} - {"world"}
        words = b" ".join(other.read_bytes() for other in neighbours if other.is_file())
        self._methods = set(re.findall(r"def (\w+)", words.decode("utf-8", "replace")))
        self._imported: dict[str, str] = {}  # a name here, and its dotted name
        self._starred: dict[str, str] = {}  # the same, for those that no import spells out
        self._types: dict[str, set[str | None]] = {}  # of each other name that is bound
        values: dict[ast.AST, ast.AST | None] = {}
        for node in ast.walk(tree):  # an assignment comes before its target
            match node:
                case ast.Import(names=names):
                    for alias in names:
                        top = alias.name.partition(".")[0]
                        self._imported[alias.asname or top] = alias.name if alias.asname else top
                case ast.ImportFrom(module=str(module), names=[ast.alias(name="*")]):
                    if _brick()["modules"].get(module) is not None and module not in self._own:
                        self._starred |= {n: f"{module}.{n}" for n in _public(module)}
                        self._imported = self._starred | self._imported
                case ast.ImportFrom(module=module, names=names):
                    self._imported |= {a.asname or a.name: f"{module}.{a.name}" for a in names}
                case ast.Assign(targets=targets, value=value):
                    values |= dict.fromkeys(targets, value)
                case ast.arguments(args=arguments, defaults=defaults):
                    values |= dict(zip(reversed(arguments), reversed(defaults), strict=False))
                case (
                    ast.Name(id=name, ctx=ast.Store())
                    | ast.arg(arg=name)
                    | ast.FunctionDef(name=name)
                    | ast.ClassDef(name=name)
                    | ast.ExceptHandler(name=str(name))
                ):
                    self._types.setdefault(name, set()).add(_evident_type(values.get(node)))

    def reached(self, node: ast.AST) -> Iterator[ast.AST]:
        """All within `node`, but for annotations, guarded code and fallbacks for other Pythons."""
        yield node
        children = list(ast.iter_child_nodes(node))
        match node:
            case ast.If() | ast.IfExp() if PROBING.search(ast.unparse(node.test)):
                children = []
            case ast.If() if NOT_ON_THE_BRICK.fullmatch(ast.unparse(node.test)):
                children = [*node.orelse]
            case ast.Try() if _guards(node):
                fails = any(any(self.problems(statement)) for statement in node.body)
                children = [*(node.handlers if fails else node.orelse), *node.finalbody]
            case ast.FunctionDef():
                children = [child for child in children if child is not node.returns]
            case ast.arg():
                children = []
        for child in children:
            yield from self.reached(child)

    def problems(self, within: ast.AST) -> Iterator[tuple[int, str]]:
        for node in self.reached(within):
            for problem in self._problems(node):
                if problem:
                    yield getattr(node, "lineno", 1), problem

    def _problems(self, node: ast.AST) -> Iterator[str | None]:
        match node:
            case ast.Import(names=names):
                yield from (self._module(alias.name) for alias in names)
            case ast.ImportFrom(module=str(module), names=names, level=0):
                for alias in names:
                    yield self._module(module) or self._member(f"{module}.{alias.name}")
            case ast.Attribute(ctx=ast.Load()) if dotted := self._dotted(node):
                yield self._member(dotted)
            case ast.Name(id=name, ctx=ast.Load()) if name not in self._types:
                if name in self._imported:
                    if self._imported[name] == self._starred.get(name):
                        yield self._member(self._starred[name])
                elif hasattr(builtins, name) and not name.startswith("_"):
                    yield None if name in _brick()["modules"]["builtins"] else _lack(name)
            case ast.Call() if _spreads_too_freely(node):
                yield _lack("argument after a `*`, or second `**`", "join them before the call")
            case ast.Call(func=ast.Name(id=name), keywords=keywords) if name in NO_KEYWORDS:
                own = name in self._types or name in self._imported
                if not own and NO_KEYWORDS[name] in [keyword.arg for keyword in keywords]:
                    yield _lack(f"{name}({NO_KEYWORDS[name]}=)", "give the value without its name")
            case ast.Call(func=function) if self._dotted(function) == "collections.deque":
                if len(node.args) > 1 or node.keywords:
                    yield _lack("deque(maxlen=)")
            case ast.Call(func=function, args=[_, _, _]) if self._dotted(function) == RANDRANGE:
                yield _lack("randrange with a step")
            case ast.Call(
                func=ast.Attribute(attr="startswith" | "endswith" as name), args=[ast.Tuple()]
            ):
                yield _lack(f"{name} of a tuple")
            case ast.Call(func=ast.Attribute(value=owner, attr=name)) if not self._dotted(owner):
                yield self._method(self._type(owner), name)
            case ast.Subscript(value=value, slice=ast.Slice(step=ast.expr() as step)):
                if (kind := self._type(value)) in NO_STEPS and ast.unparse(step) != "1":
                    yield _lack(f"slice of a {kind} with a step", "use reversed() or a list")

    def _dotted(self, node: ast.AST) -> str | None:
        match node:
            case ast.Name(id=name) if name not in self._types:
                return self._imported.get(name)
            case ast.Attribute(value=value, attr=name) if owner := self._dotted(value):
                return f"{owner}.{name}"
        return None

    def _type(self, node: ast.AST) -> str | None:
        if isinstance(node, ast.Name):
            kinds = self._types.get(node.id, set())
            return next(iter(kinds)) if len(kinds) == 1 else None
        return _evident_type(node)

    def _module(self, name: str) -> str | None:
        if name.partition(".")[0] in (*OURS, *self._own) or name in _brick()["modules"]:
            return None
        cure = _brick()["instead"].get(name.partition(".")[0], "do without it in the task")
        return f"the brick has no module {name}; {cure}"

    def _member(self, dotted: str) -> str | None:
        module, _, name = dotted.rpartition(".")
        names = None if module in self._own else _brick()["modules"].get(module)
        if names is None or name in (*names, "*") or dotted in _brick()["modules"]:
            return None
        return _lack(dotted)

    def _method(self, kind: str | None, name: str) -> str | None:
        has = _brick()["types"]
        for each in TYPES:
            if hasattr(each, name) and not name.startswith("_"):
                if kind == each.__name__:
                    return None if name in has[kind] else _lack(f"{kind}.{name}")
                nowhere = all(name not in names for names in (*has.values(), self._methods))
                if kind not in has and nowhere:
                    return _lack(f"{each.__name__}.{name}")
        return None


def _public(module: str) -> list[str]:
    try:
        return [name for name in dir(import_module(module)) if not name.startswith("_")]
    except ImportError:  # it is MicroPython's own
        return []
