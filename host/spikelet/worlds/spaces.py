"""Gymnasium's spaces as an agent's observations, and as its actions or motors."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from spikelet_shared import limits
from spikelet_shared.learning import MOST_ACTIONS, MOST_MOTORS, MOST_OBSERVATIONS

from ..spec.values import LARGEST

FEW = 9  # whole numbers, of which a motor then has a level for each
Reader = Callable[[Any], list[Any]]


def observations(space: Any) -> tuple[dict[str, dict[str, Any]], Reader]:
    """The spec's observations, and what turns the environment's into a list of them. Those of a
    Dict are named by its keys, and the others x0, x1 and so on."""
    parts, read = _parts(space, "")
    if not 0 < len(parts) <= MOST_OBSERVATIONS:
        raise ValueError(_too_many(len(parts)))
    for _, keys in parts:
        if (count := keys.get("categories", 0)) > limits.POPULATION_SIZE:
            most = f"{limits.POPULATION_SIZE:,}"
            raise ValueError(f"it has {count:,} states, and the agent takes {most} at most")
    return {name or f"x{i}": keys for i, (name, keys) in enumerate(parts)}, read


def _too_many(count: int) -> str:
    most = f"the agent takes 1 to {MOST_OBSERVATIONS}"
    return f"it observes {count:,} numbers, and {most}; wrap it, to keep those that matter"


def _parts(space: Any, name: str) -> tuple[list[tuple[str, dict[str, Any]]], Reader]:
    from gymnasium import spaces

    if isinstance(space, spaces.Dict | spaces.Tuple):
        inner: Any = space.spaces
        named = isinstance(space, spaces.Dict)
        keys = list(inner) if named else range(len(inner))
        found = [_parts(inner[k], f"{name}.{k}".lstrip(".") if named or name else "") for k in keys]
        readers = [(key, read) for key, (_, read) in zip(keys, found, strict=True)]
        every = [part for parts, _ in found for part in parts]
        return every, lambda seen: [x for key, read in readers for x in read(seen[key])]
    starts: Any = 0
    each: list[dict[str, Any]]
    if isinstance(space, spaces.Box):
        if space.low.size > MOST_OBSERVATIONS:
            raise ValueError(_too_many(space.low.size))
        ends = zip(space.low.ravel().tolist(), space.high.ravel().tolist(), strict=True)
        each = [
            {"within": [float(low), float(high)]} if -LARGEST <= low < high <= LARGEST else {}
            for low, high in ends
        ]
    elif isinstance(space, spaces.Discrete | spaces.MultiDiscrete):
        counts = space.n if isinstance(space, spaces.Discrete) else space.nvec
        each, starts = [{"categories": n} for n in np.ravel(counts).tolist()], np.ravel(space.start)
    elif isinstance(space, spaces.MultiBinary):
        each = [{"categories": 2}] * int(np.prod(space.shape))
    else:
        kinds = "a Box, a Discrete, a MultiDiscrete or a MultiBinary, or a Dict or a Tuple of those"
        raise ValueError(f"its observations are a {type(space).__name__}; the agent takes {kinds}")
    names = [f"{name}[{i}]" if name and len(each) > 1 else name for i in range(len(each))]
    parts = list(zip(names, each, strict=True))
    if np.any(starts):
        return parts, lambda seen: (np.asarray(seen, float).ravel() - starts).tolist()
    return parts, lambda seen: np.asarray(seen).ravel().tolist()


class Controls:
    """`keys` are the spec's `actions` or `motors` for a space of actions."""

    def __init__(self, space: Any) -> None:
        from gymnasium import spaces

        self._space, self._orders = space, dict[Any, Any]()
        if isinstance(space, spaces.Discrete):
            if not 2 <= space.n <= MOST_ACTIONS:
                most = f"the agent takes 2 to {MOST_ACTIONS}"
                raise ValueError(f"it has {space.n:,} actions, and {most}")
            self._ends, self.keys = [], dict[str, Any](actions=int(space.n))
            return
        if not isinstance(space, spaces.Box):
            kind = type(space).__name__
            raise ValueError(f"its actions are a {kind}; the agent takes a Discrete or a Box")
        if not 0 < space.low.size <= MOST_MOTORS:
            most = f"the agent takes 1 to {MOST_MOTORS}"
            raise ValueError(f"its action has {space.low.size:,} numbers, and {most}")
        lows, highs = (ends.ravel().astype(float).tolist() for ends in (space.low, space.high))
        self._ends = list(zip(lows, highs, strict=True))
        if not all(-LARGEST <= low <= high <= LARGEST for low, high in self._ends):
            raise ValueError("its actions have no limits; give its action space a low and a high")
        self.keys = {"motors": {f"u{i}": self._motor(*ends) for i, ends in enumerate(self._ends)}}

    def _motor(self, low: float, high: float) -> dict[str, Any]:
        if low == high:  # `order` brings it back within its limits
            return {"range": [low, low + 1 + abs(low)], "levels": 2}
        few = self._space.dtype.kind != "f" and high - low < FEW
        return {"range": [low, high]} | ({"levels": int(high - low) + 1} if few else {})

    def take_orders_from(self, actions: tuple[Any, ...], motors: int) -> None:
        """An agent of the user's own may stand in. For a Box, its actions are then each combination
        of the lowest, middle and highest values."""
        if motors and motors == len(self._ends):
            return
        if self._ends:
            levels = product(*(np.linspace(low, high, 3) for low, high in self._ends))
            orders = [self._array(level) for level in levels]
        else:
            orders = list(range(self._space.start, self._space.start + self._space.n))
        if len(actions) != len(orders):
            needs = f"{len(self._ends)} motors" if self._ends else f"actions = {len(orders)}"
            has = f"{motors} motors" if motors else str(len(actions))
            raise ValueError(f"the environment needs an agent with {needs}, and this one has {has}")
        self._orders = {None: orders[0], **dict(zip(actions, orders, strict=True))}

    def order(self, action: Any) -> Any:
        """An environment must be given an action, so if no neuron fires, it gets the first."""
        if action not in self._orders:
            self._orders[action] = self._array(action or [low for low, _ in self._ends])
        return self._orders[action].copy() if self._ends else self._orders[action]

    def _array(self, values: Any) -> Any:
        space = self._space
        values = np.reshape(values if space.dtype.kind == "f" else np.rint(values), space.shape)
        return np.asarray(np.clip(values, space.low, space.high), space.dtype)
