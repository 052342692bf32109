"""The keys of an agent: what it observes, what it can do, and how it learns."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field, PlainValidator, ValidationInfo

from spikelet_shared import limits
from spikelet_shared.learning import MOST_ACTIONS, MOST_MEMORY, MOST_TILINGS

from .schema import Positive, Strict
from .values import Number, Whole, interval, whole

MOST_LEVELS = 16  # of a motor
KINDS = ("range", "within", "angle", "categories")
LEARNING = ("horizon", "trace", "rate", "explore", "tilings", "cells", "memory", "replay", "grids")
SETTABLE = (*LEARNING, "bins")  # as if they were parameters

Choices = tuple[str, ...] | tuple[int, ...]
Bins = Annotated[Whole, Field(ge=1, le=1000)]


def _choices(value: Any, info: ValidationInfo, most: int, least: int) -> Choices:
    """A list of names, or how many there are."""
    listed = isinstance(value, list | tuple)
    count = len(value) if listed else whole(value, info)
    if not least <= count <= most:
        raise ValueError(f"there must be {least} to {most:,}, not {count:,}")
    if not listed:
        return tuple(range(count))
    if not all(isinstance(name, str) and name for name in value):
        raise ValueError("must be a list of names in quotes, or how many there are")
    if len(set(value)) < count:
        twice = next(name for name in value if value.count(name) > 1)
        raise ValueError(f'"{twice}" is there twice')
    return tuple(value)


def _actions(value: Any, info: ValidationInfo) -> Choices:
    return _choices(value, info, MOST_ACTIONS, 2)


def _categories(value: Any, info: ValidationInfo) -> Choices:
    return _choices(value, info, limits.POPULATION_SIZE, 1)


def _range(value: Any, info: ValidationInfo) -> tuple[float, float]:
    low, high = interval(value, info)
    if low == high:
        raise ValueError("low must be below high")
    return low, high


class Observation(Strict):
    """With none of `KINDS`, it is a number of which nothing is known."""

    range: Annotated[tuple[float, float] | None, PlainValidator(_range)] = None
    within: Annotated[tuple[float, float] | None, PlainValidator(_range)] = None  # loose limits
    angle: Positive | None = None  # one whole turn
    categories: Annotated[Choices | None, PlainValidator(_categories)] = None
    bins: Bins | None = None


class Motor(Strict):
    range: Annotated[tuple[float, float], PlainValidator(_range)]
    levels: Annotated[Whole, Field(ge=2, le=MOST_LEVELS)] | None = None  # evenly spaced


def _power_of_two(value: int) -> int:
    if value & value - 1:
        raise ValueError(f"must be a power of two, such as {1 << value.bit_length() - 1:,}")
    return value


PowerOfTwo = Annotated[Whole, AfterValidator(_power_of_two)]


class Agent(Strict):
    """Keys that are None get the defaults of the firmware's `learner/design.py`."""

    observations: dict[str, Any] = Field(min_length=1)
    actions: Annotated[Choices | None, PlainValidator(_actions)] = None
    motors: dict[str, Any] | None = None
    horizon: Annotated[Number, Field(ge=1, le=10_000)] | None = None  # steps
    trace: Annotated[Number, Field(ge=0.25, le=1000)] | None = None  # steps
    rate: Annotated[Number, Field(gt=0, le=1)] | None = None
    explore: Annotated[Number, Field(ge=0, le=1)] | None = None
    tilings: Annotated[PowerOfTwo, Field(ge=1, le=MOST_TILINGS)] | None = None
    cells: Annotated[PowerOfTwo, Field(ge=2, le=limits.POPULATION_SIZE + 1)] | None = None
    memory: Annotated[Whole, Field(ge=4, le=MOST_MEMORY)] | None = None  # steps
    replay: Annotated[Whole, Field(ge=0, le=256)] | None = None  # steps
    bins: Bins | None = None  # of each observation that has none of its own
    grids: Annotated[Whole, Field(ge=1, le=64)] | None = None  # of weights from release 0.1
