"""Makes our own source smaller, for the brick."""

import ast
import io
import tokenize
from functools import cache
from itertools import pairwise

from .constants import fold_constants
from .names import shorten_locals, shorten_private


@cache
def strip(
    text: str,
    keywords: frozenset[str] | None = None,
    private: frozenset[str] = frozenset(),
    package: str = "",
) -> str:
    """Without what only readers and mypy need. Statements keep their lines, for tracebacks.

    Given all the `keywords` that its callers use, other parameters get short names too. So do the
    `private` names, which no other module may know. Given its `package`, constants become numbers.
    """
    tree = ast.parse(text)
    _Stripper().visit(tree)
    if package:
        fold_constants(tree, package)
    shorten_locals(tree, keywords)
    shorten_private(tree, private)
    lines = [line for line in ast.unparse(tree).split("\n") if line]
    pairs = zip(_statements(ast.parse("\n".join(lines))), _statements(tree), strict=True)
    wanted = {new.lineno: old.lineno for new, old in pairs}
    out: list[str] = []
    for number, line in enumerate(lines, 1):
        out += [""] * (wanted.get(number, 0) - 1 - len(out))
        code = line.lstrip(" ")
        out.append(" " * ((len(line) - len(code)) // 4) + code)
    return _without_spaces("\n".join(out) + "\n")


def _without_spaces(text: str) -> str:
    """A space beside an operator or a bracket goes. Most between two operators stay."""
    lines = text.split("\n")
    tokens = [t for t in tokenize.generate_tokens(io.StringIO(text).readline) if t.string.strip()]
    for left, right in reversed(list(pairwise(tokens))):
        (row, end), (next_row, start) = left.end, right.start
        one_operator = (left.type == tokenize.OP) != (right.type == tokenize.OP)
        if row == next_row and (one_operator or left.string in (",", "=")) and right.string != ".":
            lines[row - 1] = lines[row - 1][:end] + lines[row - 1][start:]
    return "\n".join(lines)


def _statements(tree: ast.AST) -> list[ast.stmt]:
    return [node for node in ast.walk(tree) if isinstance(node, ast.stmt)]


class _Stripper(ast.NodeTransformer):
    def visit(self, node: ast.AST) -> ast.AST | list[ast.stmt] | None:
        match node:
            case ast.Expr(value=ast.Constant()):
                return None
            case ast.If(test=ast.Name(id="TYPE_CHECKING"), orelse=[]):
                return None
            case ast.If(test=ast.Name(id="TYPE_CHECKING")):
                node.test = ast.Constant(False)
            case ast.Assign(targets=[ast.Name(id="__all__" | "TYPE_CHECKING")]):
                return None
            case ast.AugAssign(target=ast.Name(id="__all__")):
                return None
            case ast.arg():
                node.annotation = None
            case ast.FunctionDef():
                node.returns = None
        self.generic_visit(node)
        if getattr(node, "body", None) == [] and not isinstance(node, ast.Module):
            vars(node)["body"] = [ast.copy_location(ast.Pass(), node)]
        return node
