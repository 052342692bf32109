"""Any Gymnasium environment as a world, and the agent that suits its spaces."""

import sys
from collections.abc import Callable
from itertools import product
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from spikelet_firmware.tasks.settings import between, ranges
from spikelet_shared import limits
from spikelet_shared.errors import SpikeletError

from ..spec import Spec
from ..spec.agent import LEARNING, MOST_ACTIONS, defaults
from ..spec.values import LARGEST

MOST_NUMBERS, MOST_CONTROLS = 6, 2  # in a Box of observations, and of actions
LEVELS = 3  # of each continuous action: its limits and their middle
MOST_STEPS = 1000  # of an episode, in an environment that has no time limit


class Environment:
    """`arguments` go to `gymnasium.make`. `most_steps` replaces the environment's time limit."""

    @ranges("world", most_steps=between(0), arguments=(lambda v: isinstance(v, dict), "a table"))
    def __init__(
        self, seed: int, id: str = "", arguments: dict[str, Any] | None = None, most_steps: int = 0
    ) -> None:
        self._seed, self._name = seed, f"gym:{id}"
        self.env = _make(id, arguments or {}, int(most_steps))
        limited = self.env.spec and self.env.spec.max_episode_steps
        self._most_steps = None if limited else MOST_STEPS
        try:
            self._observations, self._read = _observations(self.env.observation_space)
            self._actions = _actions(self.env.action_space)
        except ValueError as error:
            raise SpikeletError(f"{self._name}: {error}") from None
        self.action_count = len(self._actions)
        self._copied = isinstance(self._actions[0], np.ndarray)  # in case a step changes it

    def spec(self) -> Spec:
        """The agent's keys are parameters, for `--set` and `--sweep`."""
        numbers = [name for name, keys in self._observations.items() if "categories" not in keys]
        parameters = defaults(len(numbers))
        if not numbers:
            del parameters["bins"]
        observations = self._observations | {
            name: self._observations[name] | {"bins": "bins"} for name in numbers
        }
        spec = Spec(**parameters)
        spec.file.source = self._name
        learning = {key: key for key in LEARNING}
        return spec.agent(observations=observations, actions=self.action_count, **learning)

    def start(self, episode: int) -> "Environment":
        first, _ = self.env.reset(seed=None if episode else self._seed)
        self.observation = self._read(first)
        self._return, self._steps, self._ended = 0.0, 0, False
        return self

    def act(self, action: int) -> tuple[float, bool, bool]:
        chosen = self._actions[action]
        seen, reward, self._ended, cut, _ = self.env.step(chosen.copy() if self._copied else chosen)
        self.observation = self._read(seen)
        reward = float(reward) if isinstance(reward, float | int) else self._number(reward)
        if isfinite(reward):
            self._return += reward
        self._steps += 1
        return reward, self._ended, cut or self._steps == self._most_steps

    def _number(self, reward: Any) -> float:
        """None becomes NaN, which the agent passes over."""
        try:
            return float(np.asarray(reward, float).item())
        except (TypeError, ValueError):
            message = f"{self._name}: a reward must be one number, not {reward!r}"
            raise SpikeletError(message) from None

    def outcome(self) -> dict[str, Any]:
        return {"return": self._return, "steps": self._steps, "terminated": bool(self._ended)}


def _make(name: str, arguments: dict[str, Any], most_steps: int) -> Any:
    try:
        import gymnasium
    except ImportError as error:
        cure = "install it with: pip install 'spikelet[gym]'"
        raise SpikeletError(f"gym:{name} needs Gymnasium ({error}); {cure}") from None
    if not name:
        raise SpikeletError("gym: needs an environment's id, as in gym:CartPole-v1")
    if ":" in name and str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))  # where a module of the user's own is likely to be
    if most_steps:
        arguments = arguments | {"max_episode_steps": most_steps}
    try:
        return gymnasium.make(name, **arguments)
    except (gymnasium.error.Error, ImportError, TypeError, ValueError, KeyError) as error:
        raise SpikeletError(f"gym:{name}: Gymnasium cannot make it: {error}") from None


def _observations(space: Any) -> tuple[dict[str, dict[str, Any]], Callable[[Any], list[Any]]]:
    """The spec's observations, and what turns the environment's into a list of them."""
    from gymnasium import spaces

    if isinstance(space, spaces.Box):
        if not 0 < space.low.size <= MOST_NUMBERS:
            raise ValueError(
                f"it observes {space.low.size:,} numbers, and the agent takes 1 to {MOST_NUMBERS}, "
                "since each one multiplies its cells; wrap it, to keep those that matter"
            )
        ends = zip(space.low.ravel().tolist(), space.high.ravel().tolist(), strict=True)
        numbers = {
            f"x{i}": {"within": [float(low), float(high)]} if _limited(low, high) else {}
            for i, (low, high) in enumerate(ends)
        }
        return numbers, lambda seen: np.asarray(seen).ravel().tolist()
    counts, starts = _discrete(space, "observations")
    if np.prod(counts, dtype=float) > limits.POPULATION_SIZE:
        states = f"{np.prod(counts, dtype=float):,.0f} states"
        raise ValueError(f"it has {states}, and the agent takes {limits.POPULATION_SIZE:,} at most")
    categories = {f"x{i}": {"categories": count} for i, count in enumerate(counts)}
    return categories, lambda seen: (np.asarray(seen, float).ravel() - starts).tolist()


def _limited(low: float, high: float) -> bool:
    return -LARGEST <= low < high <= LARGEST


def _discrete(space: Any, what: str) -> tuple[list[int], list[int]]:
    """The number of values of each part, and the first of them."""
    from gymnasium import spaces

    if isinstance(space, spaces.MultiDiscrete):
        return space.nvec.ravel().tolist(), space.start.ravel().tolist()
    parts: Any = space.spaces if isinstance(space, spaces.Tuple) else [space]
    if not parts or not all(isinstance(part, spaces.Discrete) for part in parts):
        kind = type(space).__name__
        raise ValueError(f"its {what} are a {kind}; the agent takes a Discrete or a Box")
    return [int(part.n) for part in parts], [int(part.start) for part in parts]


def _actions(space: Any) -> list[Any]:
    """What each of the agent's actions is to the environment."""
    from gymnasium import spaces

    if isinstance(space, spaces.Discrete):
        if not 2 <= space.n <= MOST_ACTIONS:
            raise ValueError(f"it has {space.n:,} actions, and the agent takes 2 to {MOST_ACTIONS}")
        return list(range(space.start, space.start + space.n))
    if not isinstance(space, spaces.Box):
        kind = type(space).__name__
        raise ValueError(f"its actions are a {kind}; the agent takes a Discrete or a Box")
    if not 0 < space.low.size <= MOST_CONTROLS:
        raise ValueError(
            f"its action has {space.low.size:,} numbers, and the agent takes 1 to {MOST_CONTROLS}, "
            f"since each one multiplies its action neurons by {LEVELS}"
        )
    ends = list(zip(space.low.ravel().tolist(), space.high.ravel().tolist(), strict=True))
    if not all(-LARGEST <= low <= high <= LARGEST for low, high in ends):
        raise ValueError("its actions have no limits; give its action space a low and a high")
    levels = product(*(np.linspace(low, high, LEVELS) for low, high in ends))
    return [np.array(level).astype(space.dtype).reshape(space.shape) for level in levels]
