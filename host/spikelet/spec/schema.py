"""A spec's keys, but for each neuron model's own. A class's docstring is its equation."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, PlainValidator, StrictBool, ValidationInfo

from spikelet_shared import limits
from spikelet_shared.table import ALPHA, DELTA, EXPONENTIAL

from ..files.text import suggest
from .convolution import Window, window
from .values import ZERO, Interval, NotNegative, Number, Values, Whole, number, values, whole

Positive = Annotated[Number, Field(ge=1e-6)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", arbitrary_types_allowed=True, frozen=True)


class Population(Strict):
    size: Annotated[Whole, Field(ge=1, le=limits.POPULATION_SIZE)]
    model: str


@dataclass(frozen=True)
class Connect:
    rule: str
    offset: int = 0
    probability: float = 0.0
    pairs: NDArray[np.int64] | None = None
    window: Window | None = None


RULES = ("all", "one-to-one", "others", "blocks", "cycle")


def _connect(value: Any, info: ValidationInfo) -> Connect:
    if isinstance(value, str):
        if value not in RULES:
            raise ValueError(f'no rule "{value}"{suggest(value, RULES)}')
        return Connect(value)
    key, argument = _only_item(value, ("probability", "cycle", "pairs", "convolution", "pooling"))
    if key in ("convolution", "pooling"):
        return Connect(key, window=window(key, argument, info))
    if key == "cycle":
        return Connect(key, offset=whole(argument, info))
    if key == "probability":
        probability = number(argument, info)
        if not 0 <= probability <= 1:
            raise ValueError(f"the probability {probability:g} is not between 0 and 1")
        return Connect(key, probability=probability)
    pairs = values(argument, info)
    if not isinstance(pairs, np.ndarray) or (pairs.size and pairs.shape[1:] != (2,)):
        raise ValueError("pairs must be a list of [source, target]")
    if (pairs % 1).any():
        raise ValueError("pairs must hold whole numbers")
    return Connect(key, pairs=pairs.astype(np.int64).reshape(-1, 2))


@dataclass(frozen=True)
class Synapse:
    """What a spike adds to I: `weight` for one tick (delta), `weight` that then decays
    (exponential), or a bump that peaks at `weight` after about tau (alpha). A jump is the delta
    that adds `weight` to v."""

    kind: int = DELTA
    tau_ms: float = 0.0
    jumps: bool = False


def _synapse(value: Any, info: ValidationInfo) -> Synapse:
    kinds = {"exponential_ms": EXPONENTIAL, "alpha_ms": ALPHA}
    if isinstance(value, str):
        if value in ("delta", "jump"):
            return Synapse(jumps=value == "jump")
        raise ValueError('must be "delta", "jump", { exponential_ms = tau } or { alpha_ms = tau }')
    key, argument = _only_item(value, tuple(kinds))
    tau_ms = number(argument, info)
    if tau_ms <= 0:
        raise ValueError(f"{key} must be above 0")
    return Synapse(kinds[key], tau_ms)


def _only_item(value: Any, keys: tuple[str, ...]) -> tuple[str, Any]:
    if not isinstance(value, dict) or len(value) != 1:
        raise ValueError(f"must be a name, or a table with just one of: {', '.join(keys)}")
    ((key, argument),) = value.items()
    if key not in keys:
        raise ValueError(f'unknown key "{key}"{suggest(key, keys)}')
    return key, argument


class Stdp(Strict):
    """A spike that arrives dt before its target fires adds potentiation exp(-dt / tau_plus).
    One that arrives dt after it takes away depression exp(-dt / tau_minus)."""

    potentiation: Number
    depression: Number = 0.0
    tau_plus_ms: Positive = 20.0
    tau_minus_ms: Positive = 20.0
    pairing: Literal["all", "nearest"] = "all"
    window_ms: Positive | None = None  # default: five of the longer tau
    forget_ms: Positive | None = None  # a weight that is idle this long goes back to its start
    soft_bounds: StrictBool = False  # scales a change by the share of the bounds left ahead of it
    eligibility_ms: Positive | None = None  # changes go into a trace with this tau, for rewards
    eligibility_limit: Annotated[Number, Field(gt=0)] | None = None  # of that trace
    whole_steps: StrictBool = False  # rounds each change, however small, for speed


class Dopamine(Strict):
    """Each spike of a population adds its amount, times its eligibility, to each weight."""

    source: str = Field(alias="from")
    amount: Values


class Projection(Strict):
    source: str = Field(alias="from")
    target: str = Field(alias="to")
    name: str | None = None  # default: "from->to"
    connect: Annotated[Connect, PlainValidator(_connect)] = Connect("all")
    weight: Values
    synapse: Annotated[Synapse, PlainValidator(_synapse)] = Synapse()
    delay_ms: NotNegative = ZERO  # rounded to whole ticks, and at least one
    graded: StrictBool = False  # each tick acts as a spike of weight * (the source's v - v_rest)
    bounds: Interval | None = None  # makes the weights plastic
    stdp: Stdp | None = None
    dopamine: Dopamine | None = None


class Document(Strict):
    dt_ms: Positive = 1.0
    seed: Annotated[Whole, Field(ge=0, le=limits.SEED)] = 0
    parameters: dict[str, Any] = Field(default_factory=dict)
    populations: dict[str, dict[str, Any]] = Field(min_length=1, max_length=limits.POPULATIONS)
    projections: list[dict[str, Any]] = Field(default_factory=list, max_length=limits.PROJECTIONS)
