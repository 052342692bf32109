"""Makes our own source smaller, for the brick."""

import ast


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
