"""The keys of an agent: what it observes, what it can do, and how it learns."""

from typing import Annotated, Any

from pydantic import Field, PlainValidator, ValidationInfo

from spikelet_shared import limits

from .schema import Positive, Strict
from .values import Number, Whole, interval, whole

MOST_ACTIONS = 64  # each pair of them takes a neuron
KINDS = ("range", "within", "angle", "categories")
LEARNING = ("horizon", "trace", "rate", "explore", "grids")
BINS = (1, 16, 8, 6, 3, 3, 2)  # by default, for an agent that observes so many numbers

Choices = tuple[str, ...] | tuple[int, ...]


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
    bins: Annotated[Whole, Field(ge=1, le=1000)] | None = None


class Agent(Strict):
    """Each step, every eligible weight changes by rate / grids * error * its trace.

    Keys that are None get their `defaults`."""

    observations: dict[str, Any] = Field(min_length=1)
    actions: Annotated[Choices, PlainValidator(_actions)]
    horizon: Annotated[Number, Field(ge=1, le=10_000)] | None = None  # steps
    trace: Annotated[Number, Field(ge=0.25, le=1000)] | None = None  # steps
    rate: Annotated[Number, Field(gt=0, le=1)] | None = None
    explore: Annotated[Number, Field(ge=0, le=1)] | None = None
    grids: Annotated[Whole, Field(ge=1, le=64)] | None = None


def defaults(numbers: int) -> dict[str, Any]:
    """For an agent with so many observations that are not categories.

    Categories alone share no cells and change wholly with each step, so one grid, a lower rate and
    a shorter trace suit them.
    """
    usual = {"horizon": 100.0, "explore": 0.002, "bins": BINS[min(numbers, len(BINS) - 1)]}
    if not numbers:
        return usual | {"grids": 1, "rate": 0.15, "trace": 1.5}
    return usual | {"grids": 8 if numbers < 5 else 16, "rate": 0.3, "trace": 4.5}
