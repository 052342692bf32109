"""Refuses a user's source on the host if the robot's Python could not parse it."""

import ast
from importlib.util import decode_source
from pathlib import Path

from spikelet_shared import files
from spikelet_shared.errors import SpikeletError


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
