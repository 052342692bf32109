"""Short names. MicroPython searches all the names that it knows for each one that it reads."""

import ast
import builtins
from collections.abc import Container
from itertools import product
from string import ascii_letters


def shorten_private(tree: ast.Module, private: Container[str]) -> None:
    """All modules draw on the same few names, so one that extends another's class is left be."""
    nodes = list(ast.walk(tree))
    own = {node.name for node in nodes if isinstance(node, ast.ClassDef)}
    bases = [base for node in nodes if isinstance(node, ast.ClassDef) for base in node.bases]
    if any(_name(base) not in own for base in bases):
        return
    kept = {node.value for node in nodes if isinstance(node, ast.Constant)}
    kept |= {_name(n) for n in nodes if isinstance(n, ast.arg | ast.alias | ast.ExceptHandler)}
    kept |= {
        name for node in nodes if isinstance(node, ast.Global | ast.Nonlocal) for name in node.names
    }
    fields = {ast.Name: "id", ast.Attribute: "attr", ast.FunctionDef: "name", ast.ClassDef: "name"}
    places = [(node, fields[type(node)]) for node in nodes if type(node) in fields]
    used = dict.fromkeys(getattr(*place) for place in places)
    free = ("_" + "".join(word) for size in (1, 2) for word in product(ascii_letters, repeat=size))
    longer = (name for name in used if name in private and name not in kept)
    short = dict(zip(longer, (name for name in free if name not in used), strict=False))
    for node, field in places:
        setattr(node, field, short.get(getattr(node, field), getattr(node, field)))


def shorten_locals(tree: ast.Module, keywords: frozenset[str] | None) -> None:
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
