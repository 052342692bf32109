"""Arithmetic on named parameters, such as "states * actions". It is parsed, never executed."""

import ast
import operator
from collections.abc import Callable, Mapping

from ..text import suggest

_OPERATORS: dict[type[ast.AST], Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_LONGEST = 200


def evaluate(text: str, parameters: Mapping[str, float]) -> float:
    """Raises ValueError with a reason."""
    hint = "use numbers, parameters, + - * / // and brackets"

    def value(node: ast.AST) -> float:
        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                return float(number)
            case ast.Name(id=name) if name in parameters:
                return parameters[name]
            case ast.Name(id=name):
                raise ValueError(f'no parameter "{name}"{suggest(name, parameters)}')
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](value(left), value(right))
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](value(operand))
        raise ValueError(f'cannot work out "{text}"; {hint}')

    if len(text) > _LONGEST:
        raise ValueError(f"an expression may have {_LONGEST} characters at most")
    try:
        return value(ast.parse(text.strip(), mode="eval").body)
    except SyntaxError:
        raise ValueError(f'cannot work out "{text}"; {hint}') from None
    except ZeroDivisionError:
        raise ValueError(f'"{text}" divides by zero') from None
