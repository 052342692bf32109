"""The kinds of value in a spec. Wherever a number may stand, so may an expression."""

from dataclasses import dataclass, replace
from math import sqrt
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


@dataclass(frozen=True)
class Normal:
    """The same from a normal distribution. A draw below `lowest` is raised to it."""

    mean: float
    sd: float
    lowest: float = -np.inf


Drawn = Uniform | Normal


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


def normal(value: Any, info: ValidationInfo) -> Normal:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("must be { normal = [mean, sd] }")
    mean, sd = (number(one, info) for one in value)
    if sd < 0:
        raise ValueError(f"the sd is {sd:g}, and must not be negative")
    return Normal(mean, sd)


def values(value: Any, info: ValidationInfo) -> Floats | Drawn:
    """One number, a list or matrix of them, or a distribution."""
    if isinstance(value, dict):
        if set(value) == {"normal"}:
            return normal(value["normal"], info)
        if set(value) != {"uniform"}:
            raise ValueError(
                "must be a number, a list, { uniform = [low, high] } or { normal = [mean, sd] }"
            )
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
    inner = np.asarray(values([one for row in value for one in row], info))
    return inner.reshape(len(value), len(value[0]), *inner.shape[1:])


def lowest(value: Floats | Drawn) -> float:
    if isinstance(value, Normal):
        return value.mean
    return value.low if isinstance(value, Uniform) else float(value.min(initial=LARGEST))


def not_negative(value: Any, info: ValidationInfo) -> Floats | Drawn:
    result = values(value, info)
    if lowest(result) < 0:
        raise ValueError("must not be negative")
    return replace(result, lowest=0.0) if isinstance(result, Normal) else result


def noise(value: Any, info: ValidationInfo) -> float | Normal:
    if isinstance(value, dict):
        if set(value) == {"white"}:  # the mean of sigma xi(t) over a tick
            return Normal(0.0, _amplitude(value["white"], info) / sqrt(number("dt_ms", info)))
        if set(value) != {"normal"}:
            forms = "{ normal = [mean, sd] } or { white = sigma }"
            raise ValueError(f"must be a number, for uniform noise, {forms}")
        return normal(value["normal"], info)
    return _amplitude(value, info)


def _amplitude(value: Any, info: ValidationInfo) -> float:
    if (amplitude := number(value, info)) < 0:
        raise ValueError("must not be negative")
    return amplitude


Number = Annotated[float, BeforeValidator(number)]
Whole = Annotated[int, BeforeValidator(whole)]
Interval = Annotated[tuple[float, float], PlainValidator(interval)]
Noise = Annotated[float | Normal, PlainValidator(noise)]
Values = Annotated[Floats | Drawn, PlainValidator(values)]
NotNegative = Annotated[Floats | Drawn, PlainValidator(not_negative)]
ZERO = np.array(0.0)
