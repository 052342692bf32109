"""The keys of ensembles, which stand for values, and of the connections that compute with them."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo

from spikelet_shared import limits

from .schema import Positive, Strict
from .values import Floats, Interval, Number, Whole, interval, number, values

MOST_NEURONS = 1000  # in one least-squares problem
MOST_VALUES = 1000  # of one connection's function

Fraction = Annotated[Number, Field(ge=0, le=1)]


def _intercepts(value: Any, info: ValidationInfo) -> tuple[float, float]:
    low, high = interval(value, info)
    if not -1 <= low < 1 or high > 1:
        raise ValueError("must be fractions of the radius, from -1 to 1, and start below 1")
    return low, high


class Ensemble(Strict):
    """Neuron i takes I = gain_i (encoder_i . x / radius - intercept_i) + its threshold current."""

    size: Annotated[Whole, Field(ge=1, le=MOST_NEURONS)]  # for each dimension
    dimensions: Annotated[Whole, Field(ge=1, le=limits.POPULATION_SIZE)] = 1
    model: Literal["lif", "hh"] = "lif"
    radius: Positive = 1.0
    encoders: Literal["both", "positive", "negative", "mixed"] = "both"
    intercepts: Annotated[tuple[float, float], PlainValidator(_intercepts)] = (-1.0, 1.0)
    max_rates_hz: Interval = (100.0, 200.0)
    sodium: Fraction = 1.0
    potassium: Fraction = 1.0


@dataclass(frozen=True)
class Sum:
    """Each dimension of the target gets the sum of all the function's values, times `factor`."""

    factor: float


def _transform(value: Any, info: ValidationInfo) -> Floats | Sum:
    if isinstance(value, dict) and set(value) == {"sum"}:
        return Sum(number(value["sum"], info))
    result = None if isinstance(value, dict) else values(value, info)
    if not isinstance(result, np.ndarray) or result.ndim not in (0, 2):
        raise ValueError("must be a number, a matrix or { sum = factor }")
    return result


def _function(value: Any) -> tuple[str, ...]:
    texts = value if isinstance(value, list | tuple) else [value]
    if not texts or not all(isinstance(text, str) for text in texts):
        raise ValueError('must be an expression in quotes, such as "x * x", or a list of them')
    return tuple(texts)


class Connection(Strict):
    """Adds transform * function(x), decoded from the source's spikes, to the target's value."""

    source: str = Field(alias="from")
    target: str = Field(alias="to")
    name: str | None = None  # default: "from->to"
    function: Annotated[tuple[str, ...], PlainValidator(_function)] = ("x",)
    transform: Annotated[Floats | Sum, PlainValidator(_transform)] = np.array(1.0)
    synapse_ms: Positive = 5.0
    bounds: Interval | None = None  # makes the decoders plastic
