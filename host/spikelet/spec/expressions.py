"""Arithmetic on named values, such as "states * actions". It is parsed, never executed."""

import ast
import operator
import re
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any
from unicodedata import normalize

import numpy as np

from ..files.text import suggest

_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_EXTREMES = {"max": np.maximum, "min": np.minimum}
_LONGEST = 200


def names_in(text: str) -> list[str]:
    """The parameters that an expression needs, spelt as `ast` spells them."""
    return re.findall(r"(?<![\w.])[^\W\d]\w*\b(?!\s*\()", normalize("NFKC", text[:_LONGEST]))


def evaluate(text: str, parameters: Mapping[str, Any]) -> Any:
    """A number, or an array if a parameter is one. Raises ValueError with a reason."""
    hint = "use numbers, parameters, + - * / //, brackets, abs, min and max"

    def value(node: ast.AST) -> Any:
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
            case ast.Call(func=ast.Name(id="abs"), args=[operand], keywords=[]):
                return abs(value(operand))
            case ast.Call(func=ast.Name(id="max" | "min" as name), args=[_, _, *_], keywords=[]):
                return reduce(_EXTREMES[name], map(value, node.args))
        raise ValueError(f'cannot work out "{text}"; {hint}')

    if len(text) > _LONGEST:
        raise ValueError(f"an expression may have {_LONGEST} characters at most")
    try:
        with np.errstate(all="ignore", divide="raise"):
            return value(ast.parse(text.strip(), mode="eval").body)
    except SyntaxError:
        raise ValueError(f'cannot work out "{text}"; {hint}') from None
    except (ZeroDivisionError, FloatingPointError):
        raise ValueError(f'"{text}" divides by zero') from None
