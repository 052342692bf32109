"""Folds what is known of a board into our modules, since each name there costs about 40 bytes."""

import ast
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from contextlib import suppress
from pathlib import PurePosixPath

ON_A_BOARD = {
    "sys.implementation.name == 'cpython'": False,
    "sys.implementation.name != 'cpython'": True,
    "sys.platform != 'linux'": True,
    "sys.platform not in ('linux', 'darwin')": True,
}
SMALLER = {
    "CHUNK_BYTES": 512,
    "RECORD_BYTES": 200,
}  # pieces, since a board's heap has no large ones


def fold(texts: Mapping[str, str], kept: Container[str]) -> dict[str, str]:
    """Without other platforms' branches, and with whole numbers in place of their names.

    `texts` are all the modules, by path. Names that are `kept` can still be imported.
    """
    trees = {path: _Pruner().visit(ast.parse(text)) for path, text in texts.items()}
    modules = {PurePosixPath(path.removesuffix("/__init__.py")).stem for path in texts}
    numbers = _numbers(list(trees.values()), modules)
    numbers |= SMALLER
    folder = _Folder({name: value for name, value in numbers.items() if name not in kept})
    return {path: ast.unparse(folder.visit(tree)) for path, tree in trees.items()}


def _numbers(trees: list[ast.Module], modules: Container[str]) -> dict[str, int]:
    """The names in capitals that stand for one whole number, wherever they are."""
    definitions, tops = defaultdict(list), set()
    for name, value in (pair for tree in trees for node in tree.body for pair in _defined(node)):
        definitions[name.id].append(ast.unparse(value))
        tops.add(name)
    for node in (node for tree in trees for node in ast.walk(tree)):
        match node:
            case ast.Name(id=other, ctx=ast.Store()) if node not in tops:
                definitions.pop(other, None)
            case ast.Attribute(attr=other) if ast.unparse(node.value) not in modules:
                definitions.pop(other, None)
            case ast.alias(name=other, asname=str()) | ast.Constant(value=str(other)):
                definitions.pop(other, None)
    numbers: dict[str, int] = {}
    for _ in range(4):  # each round finds those that build on the last
        for constant, sources in definitions.items():
            with suppress(NameError):
                values = [eval(source, {"__builtins__": {}}, numbers) for source in sources]
                if all(type(value) is int and value == values[0] for value in values):
                    numbers[constant] = values[0]
    return numbers


def _defined(node: ast.stmt) -> Iterator[tuple[ast.Name, ast.expr]]:
    match node:
        case ast.Assign(targets=[ast.Tuple(elts=names)], value=ast.Tuple(elts=values)):
            pairs = zip(names, values, strict=True)
        case ast.Assign(
            targets=[ast.Tuple(elts=names)], value=ast.Call(func=ast.Name(id="range"), args=[_])
        ):
            pairs = zip(names, [ast.Constant(i) for i in range(len(names))], strict=True)
        case ast.Assign(targets=[name], value=value):
            pairs = zip([name], [value], strict=True)
        case _:
            return
    yield from ((n, value) for n, value in pairs if isinstance(n, ast.Name) and n.id.isupper())


class _Pruner(ast.NodeTransformer):
    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        truth = ON_A_BOARD.get(ast.unparse(node.test))
        return node if truth is None else (node.body if truth else node.orelse) or [ast.Pass()]


class _Folder(ast.NodeTransformer):
    def __init__(self, numbers: Mapping[str, int]) -> None:
        self._numbers = numbers

    def visit(self, node: ast.AST) -> ast.AST:
        numbers = self._numbers
        match node:
            case ast.Name(id=name, ctx=ast.Load()) | ast.Attribute(attr=name) if name in numbers:
                return ast.parse(str(numbers[name]), mode="eval").body
            case ast.Name(id=name) if name in numbers:  # beside others, in an assignment
                node.id = "_"
            case ast.ImportFrom():
                node.names = [alias for alias in node.names if alias.name not in numbers]
                return node if node.names else ast.Pass()
        return self.generic_visit(node)
