"""Python source for a robot: finds the modules it needs, shrinks ours, and checks the user's."""

import ast
from collections.abc import Iterable, Iterator
from importlib.util import decode_source, resolve_name
from pathlib import Path

import spikelet_firmware
import spikelet_shared
from spikelet_shared import files
from spikelet_shared.errors import SpikeletError

PACKAGES = {
    package.__name__: Path(package.__path__[0]) for package in (spikelet_firmware, spikelet_shared)
}


def needed(modules: Iterable[str], shrink: bool) -> dict[str, bytes]:
    """Those of `modules` that are ours and all that they import, by path."""
    found: dict[str, bytes] = {}
    waiting, seen = list(modules), set()
    while waiting:
        name = waiting.pop()
        top, *inner = name.split(".")
        if top not in PACKAGES or name in seen:
            continue
        seen.add(name)
        waiting.append(name.rpartition(".")[0])
        base = PACKAGES[top].joinpath(*inner)
        path = base / "__init__.py" if base.is_dir() else base.with_suffix(".py")
        if path.is_file():
            relative = Path(top) / path.relative_to(PACKAGES[top])
            text = path.read_text("utf-8")
            text = strip(text) if shrink else text
            found[relative.as_posix()] = text.encode()
            waiting += imports(text, ".".join(relative.parent.parts))
    return found


def imports(text: str, package: str = "") -> Iterator[str]:
    """Each name that `text` imports, be it a module or something in one."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)


def strip(text: str) -> str:
    """Without what only readers and mypy need. Statements keep their lines, for tracebacks."""
    tree = ast.parse(text)
    _Stripper().visit(tree)
    lines = [line for line in ast.unparse(tree).split("\n") if line]
    pairs = zip(_statements(ast.parse("\n".join(lines))), _statements(tree), strict=True)
    wanted = {new.lineno: old.lineno for new, old in pairs}
    out: list[str] = []
    for number, line in enumerate(lines, 1):
        out += [""] * (wanted.get(number, 0) - 1 - len(out))
        code = line.lstrip(" ")
        out.append(" " * ((len(line) - len(code)) // 4) + code)
    return "\n".join(out) + "\n"


def _statements(tree: ast.AST) -> list[ast.stmt]:
    return [node for node in ast.walk(tree) if isinstance(node, ast.stmt)]


class _Stripper(ast.NodeTransformer):
    def visit(self, node: ast.AST) -> ast.AST | list[ast.stmt] | None:
        match node:
            case ast.Expr(value=ast.Constant()):
                return None
            case ast.If(test=ast.Name(id="TYPE_CHECKING"), orelse=[]):
                return None
            case ast.arg():
                node.annotation = None
            case ast.FunctionDef():
                node.returns = None
        self.generic_visit(node)
        if getattr(node, "body", None) == [] and not isinstance(node, ast.Module):
            vars(node)["body"] = [ast.copy_location(ast.Pass(), node)]
        return node


def users_file(path: Path, brick: bool) -> str:
    """The text with LF line ends and no BOM, if the robot's Python can parse it."""
    try:
        text = decode_source(files.read(str(path)))
        for node in ast.walk(ast.parse(text)):
            if brick and (problem := _too_new(node)):
                line = getattr(node, "lineno", 1)
                raise SpikeletError(f"{path}:{line}: the brick's Python has no {problem}")
        if brick:
            ast.parse(text, feature_version=(3, 5))
    except SyntaxError as error:
        raise SpikeletError(f"{path}:{error.lineno or 1}: {error.msg}") from None
    except ValueError:
        raise SpikeletError(f"{path}: this is not UTF-8 text; save it as UTF-8") from None
    return text


def _too_new(node: ast.AST) -> str | None:
    match node:
        case ast.JoinedStr():
            return 'f-strings; write "{}".format(x)'
        case ast.AnnAssign():
            return "variable annotations; use a type comment"
        case ast.NamedExpr():
            return "`:=`; assign on a line of its own"
        case ast.Match():
            return "`match`; use `if`"
        case ast.Dict(keys=keys) if None in keys:
            return "`**` in braces; use update()"
        case ast.List(ctx=ast.Load()) | ast.Tuple(ctx=ast.Load()) | ast.Set():
            if any(isinstance(item, ast.Starred) for item in node.elts):
                return "`*` in a list, tuple or set; join them with +"
    return None
