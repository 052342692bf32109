"""The kinds of value in a spec. Wherever a number may stand, so may an expression."""

from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, PlainValidator, ValidationInfo

from .expressions import evaluate

Floats = NDArray[np.float64]
LARGEST = 1e12


@dataclass(frozen=True)
class Uniform:
    """A value drawn for each neuron or synapse, from the spec's seed."""

    low: float
    high: float


def number(value: Any, info: ValidationInfo) -> float:
    if isinstance(value, str):
        value = evaluate(value, info.context or {})
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError("must be a number")
    if not -LARGEST <= value <= LARGEST:  # type: ignore[operator]
        raise ValueError(f"must be a finite number within {LARGEST:g} of zero")
    return float(value)


def whole(value: Any, info: ValidationInfo) -> int:
    result = number(value, info)
    if not result.is_integer():
        raise ValueError(f"must be a whole number, not {result:g}")
    return int(result)


def interval(value: Any, info: ValidationInfo) -> tuple[float, float]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("must be [low, high]")
    low, high = (number(end, info) for end in value)
    if low > high:
        raise ValueError(f"{low:g} is above {high:g}; write [low, high]")
    return low, high


def values(value: Any, info: ValidationInfo) -> Floats | Uniform:
    """One number, a list or matrix of them, or { uniform = [low, high] }."""
    if isinstance(value, dict):
        if set(value) != {"uniform"}:
            raise ValueError("must be a number, a list, or { uniform = [low, high] }")
        return Uniform(*interval(value["uniform"], info))
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiu":
        number(np.abs(value).max(initial=0), info)
        return value.astype(np.float64)
    if not isinstance(value, list | tuple):
        return np.array(number(value, info))
    if not any(isinstance(row, list | tuple) for row in value):
        return np.fromiter((number(one, info) for one in value), np.float64, len(value))
    if not all(isinstance(row, list | tuple) and len(row) == len(value[0]) for row in value):
        raise ValueError("the rows differ in length")
    flat = np.fromiter((number(one, info) for row in value for one in row), np.float64)
    return flat.reshape(len(value), len(value[0]))


def lowest(value: Floats | Uniform) -> float:
    return value.low if isinstance(value, Uniform) else float(value.min(initial=LARGEST))


def not_negative(value: Any, info: ValidationInfo) -> Floats | Uniform:
    result = values(value, info)
    if lowest(result) < 0:
        raise ValueError("must not be negative")
    return result


Number = Annotated[float, BeforeValidator(number)]
Whole = Annotated[int, BeforeValidator(whole)]
Interval = Annotated[tuple[float, float], PlainValidator(interval)]
Values = Annotated[Floats | Uniform, PlainValidator(values)]
NotNegative = Annotated[Floats | Uniform, PlainValidator(not_negative)]
ZERO = np.array(0.0)
