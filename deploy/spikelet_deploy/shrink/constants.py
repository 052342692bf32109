"""Writes the constants of `spikelet_shared` as numbers, which MicroPython need not look up."""

import ast
from importlib.util import resolve_name
from types import ModuleType

SHARED = "spikelet_shared"  # its integers are formats, and so the same on every Python


def fold_constants(tree: ast.Module, package: str) -> None:
    """An import that is then of no use goes, so no module may hand such a constant on."""
    nodes = list(ast.walk(tree))
    rebound = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    rebound |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    known: dict[str, object] = {}
    imports = []
    for node in tree.body:
        if isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            if base.partition(".")[0] == SHARED:
                imports.append(node)
                names = [alias.name for alias in node.names]
                module = __import__(base, fromlist=names)
                known |= {a.asname or a.name: getattr(module, a.name) for a in node.names}
    known = {name: one for name, one in known.items() if name not in rebound and _folds(one)}
    _Folder(known).visit(tree)
    used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    folded = known.keys() - used
    for node in imports:
        node.names = [alias for alias in node.names if (alias.asname or alias.name) not in folded]
        if not node.names:
            tree.body.remove(node)


def _folds(value: object) -> bool:
    ours = isinstance(value, ModuleType) and value.__name__.startswith(SHARED)
    return ours or type(value) is int


class _Folder(ast.NodeTransformer):
    def __init__(self, known: dict[str, object]) -> None:
        self._known = known

    def visit(self, node: ast.AST) -> ast.AST:
        value = None
        match node:
            case ast.Name(id=name):
                value = self._known.get(name)
            case ast.Attribute(value=ast.Name(id=name), attr=attribute, ctx=ast.Load()):
                if isinstance(module := self._known.get(name), ModuleType):
                    value = getattr(module, attribute)
        if type(value) is not int:
            return self.generic_visit(node)
        number = ast.Constant(abs(value))
        return ast.UnaryOp(ast.USub(), number) if value < 0 else number
