"""Makes our own source smaller, for the brick."""

import ast
import builtins
import io
import tokenize
from functools import cache
from itertools import pairwise
from string import ascii_letters


@cache
def strip(text: str, keywords: frozenset[str] | None = None) -> str:
    """Without what only readers and mypy need. Statements keep their lines, for tracebacks.

    Given all the `keywords` that its callers use, other parameters get short names too.
    """
    tree = ast.parse(text)
    _Stripper().visit(tree)
    _shorten_locals(tree, keywords)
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


def _shorten_locals(tree: ast.Module, keywords: frozenset[str] | None) -> None:
    """Renames `self` and local variables, which no caller and no traceback can see."""
    classes = [node.body for node in tree.body if isinstance(node, ast.ClassDef)]
    functions = [
        n for body in (tree.body, *classes) for n in body if isinstance(n, ast.FunctionDef)
    ]
    inside = {node for function in functions for part in function.body for node in ast.walk(part)}
    outer = {_name(node) for node in ast.walk(tree) if node not in inside and _binds(node)}
    for function in functions:
        nodes = list(ast.walk(function))
        if any(isinstance(node, ast.ClassDef | ast.Global | ast.Nonlocal) for node in nodes):
            continue
        variables = [node for node in nodes if isinstance(node, ast.Name)]
        parameters = {node.arg for node in ast.walk(function.args) if isinstance(node, ast.arg)}
        unnamed = {"self"} if keywords is None else parameters - keywords
        own = {node.id for node in variables if _binds(node)} | unnamed
        kept = {_name(node) for node in nodes if not isinstance(node, ast.Name | ast.arg)}
        kept |= {node.arg for node in nodes if isinstance(node, ast.arg)} - unnamed
        own -= kept | outer | set(dir(builtins))
        used = set(map(_name, nodes))
        free = (letter for letter in ascii_letters if letter not in used)
        longer = dict.fromkeys(node.id for node in variables if node.id in own and node.id[1:])
        short = dict(zip(longer, free, strict=False))
        for node in nodes:
            if isinstance(node, ast.Name | ast.arg) and _name(node) in short:
                setattr(node, node._fields[0], short[_name(node)])


def _name(node: ast.AST) -> str:
    match node:
        case ast.alias(name=name, asname=other):
            return other or name.partition(".")[0]
        case ast.Name(id=name) | ast.arg(arg=name) | ast.ExceptHandler(name=str(name)):
            return name
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return name
    return ""


def _binds(node: ast.AST) -> bool:
    if isinstance(node, ast.Name):
        return isinstance(node.ctx, ast.Store)
    return isinstance(node, ast.alias | ast.FunctionDef | ast.ClassDef)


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
            case ast.arg():
                node.annotation = None
            case ast.FunctionDef():
                node.returns = None
        self.generic_visit(node)
        if getattr(node, "body", None) == [] and not isinstance(node, ast.Module):
            vars(node)["body"] = [ast.copy_location(ast.Pass(), node)]
        return node
