"""Every key of a spec. One class per primitive, with its equation as its docstring."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, PlainValidator, StrictBool, ValidationInfo

from spikelet_shared import limits
from spikelet_shared.table import ALPHA, DELTA, EXPONENTIAL

from ..files.text import suggest
from .values import ZERO, Interval, NotNegative, Number, Values, Whole, number, values, whole

Positive = Annotated[Number, Field(ge=1e-6)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", arbitrary_types_allowed=True, frozen=True)


class Population(Strict):
    size: Annotated[Whole, Field(ge=1, le=limits.POPULATION_SIZE)]
    model: str


class Neurons(Population):
    """I = bias + input + synaptic currents + a fresh uniform draw from +-noise each tick."""

    bias: Values = ZERO
    noise: Annotated[Number, Field(ge=0)] = 0.0


class IntegrateAndFire(Neurons):
    """dv/dt = I, per ms. At v >= v_threshold it fires; without a threshold it never does."""

    v_rest: Number = 0.0
    v_threshold: Values | None = None
    v_reset: Values | None = None  # default: v_rest
    v_init: Values | None = None  # default: v_rest
    v_floor: Values | None = None
    reset: Literal["to-value", "subtract"] = "to-value"  # subtract keeps the overshoot
    refractory_ms: NotNegative = ZERO
    input_range: Positive | None = None  # the largest |I| to make room for


class Lif(IntegrateAndFire):
    """tau dv/dt = v_rest - v + I, solved exactly with I held over each tick."""

    tau_ms: NotNegative


class Izhikevich(Neurons):
    """dv/dt = 0.04 v^2 + 5 v + 140 - u + I, du/dt = a (b v - u); at 30 mV, v = c and u += d."""

    a: NotNegative = np.array(0.02)
    b: Values = np.array(0.2)
    c: Values = np.array(-65.0)
    d: Values = np.array(8.0)
    v_init: Values = np.array(-65.0)  # u starts at b v


class FullHodgkinHuxley(Neurons):
    """C dv/dt = I - 120 sodium m^3 h (v - 115) - 36 potassium n^4 (v + 12) - 0.3 (v - 10.613), with
    v in mV from rest and C = 1. It fires as v rises through 60. Only the reference runs it."""

    sodium: NotNegative = np.array(1.0)  # the fraction of channels that are not blocked
    potassium: NotNegative = np.array(1.0)


class HodgkinHuxley(FullHodgkinHuxley):
    """The same with C = 0.02, and one step of 0.02 ms for each tick of 1 ms. I is held within -8
    to 60. At 60 mV it fires, and v and the gates go back to rest."""

    refractory_ms: NotNegative = np.array(2.0)


class Source(Population):
    """Fires at rate_hz plus its input, in spikes per tick: evenly, or as a Poisson process."""

    rate_hz: NotNegative = ZERO
    pattern: Literal["regular", "poisson"] = "regular"


MODELS: dict[str, type[Population]] = {
    "lif": Lif,
    "if": IntegrateAndFire,
    "izhikevich": Izhikevich,
    "hh": HodgkinHuxley,
    "hh-full": FullHodgkinHuxley,
    "source": Source,
}


@dataclass(frozen=True)
class Connect:
    rule: str
    offset: int = 0
    probability: float = 0.0
    pairs: NDArray[np.int64] | None = None


RULES = ("all", "one-to-one", "others", "blocks", "cycle")


def _connect(value: Any, info: ValidationInfo) -> Connect:
    if isinstance(value, str):
        if value not in RULES:
            raise ValueError(f'no rule "{value}"{suggest(value, RULES)}')
        return Connect(value)
    key, argument = _only_item(value, ("probability", "cycle", "pairs"))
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
    (exponential), or a bump that peaks at `weight` after about tau (alpha)."""

    kind: int = DELTA
    tau_ms: float = 0.0


def _synapse(value: Any, info: ValidationInfo) -> Synapse:
    if value == "delta":
        return Synapse()
    kinds = {"exponential_ms": EXPONENTIAL, "alpha_ms": ALPHA}
    if isinstance(value, str):
        raise ValueError('must be "delta", { exponential_ms = tau } or { alpha_ms = tau }')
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


class Projection(Strict):
    source: str = Field(alias="from")
    target: str = Field(alias="to")
    name: str | None = None  # default: "from->to"
    connect: Annotated[Connect, PlainValidator(_connect)] = Connect("all")
    weight: Values
    synapse: Annotated[Synapse, PlainValidator(_synapse)] = Synapse()
    delay_ms: Annotated[Number, Field(ge=0)] = 0.0  # rounded to whole ticks, and at least one
    graded: StrictBool = False  # each tick acts as a spike of weight * (the source's v - v_rest)
    bounds: Interval | None = None  # makes the weights plastic
    stdp: Stdp | None = None


class Document(Strict):
    dt_ms: Positive = 1.0
    seed: Annotated[Whole, Field(ge=0, le=limits.SEED)] = 0
    parameters: dict[str, Any] = Field(default_factory=dict)
    populations: dict[str, dict[str, Any]] = Field(min_length=1, max_length=limits.POPULATIONS)
    projections: list[dict[str, Any]] = Field(default_factory=list, max_length=limits.PROJECTIONS)
