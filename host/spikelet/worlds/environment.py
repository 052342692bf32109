"""Any Gymnasium environment as a world, and the agent that suits its spaces."""

import re
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from spikelet_firmware.tasks.settings import between, ranges
from spikelet_shared.errors import SpikeletError

from ..spec import Spec
from . import spaces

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
            self._observations, self._read = spaces.observations(self.env.observation_space)
            self._controls = spaces.Controls(self.env.action_space)
        except ValueError as error:
            raise SpikeletError(f"{self._name}: {error}") from None

    def spec(self) -> Spec:
        spec = Spec()
        spec.file.source = self._name
        return spec.agent(observations=self._observations, **self._controls.keys)

    def take_orders_from(self, actions: tuple[Any, ...], motors: int) -> None:
        try:
            self._controls.take_orders_from(actions, motors)
        except ValueError as error:
            raise SpikeletError(f"{self._name}: {error}") from None

    def start(self, episode: int) -> "Environment":
        with _explained(self._name, "its reset failed"):
            first, _ = self.env.reset(seed=None if episode else self._seed)
            self.observation = self._read(first)
        self._return, self._steps, self._ended = 0.0, 0, False
        return self

    def act(self, action: Any) -> tuple[float, bool, bool]:
        try:
            seen, reward, self._ended, cut, _ = self.env.step(self._controls.order(action))
            self.observation = self._read(seen)
        except Exception:
            with _explained(self._name, "its step failed"):  # which is too slow to enter each time
                raise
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
    with _explained(f"gym:{name}", "Gymnasium cannot make it"):
        try:
            return gymnasium.make(name, **arguments)
        except (gymnasium.error.Error, ImportError, TypeError, ValueError, KeyError) as error:
            if _lacking(error) not in ("", name.partition(":")[0].partition(".")[0]):
                raise
            raise SpikeletError(f"gym:{name}: Gymnasium cannot make it: {error}") from None


@contextmanager
def _explained(name: str, doing: str) -> Iterator[None]:
    """An environment is the user's, or a third party's, so its faults get a message too."""
    try:
        yield
    except SpikeletError:
        raise
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        cure = f"see {frame.filename}:{frame.lineno}"
        if isinstance(error, TypeError) and re.search("argument '(seed|options)'", str(error)):
            cure = "write it as Gymnasium asks: def reset(self, *, seed=None, options=None)"
        elif isinstance(error, ValueError) and "unpack" in str(error):
            cure = "reset must return (observation, info), and step five values, as Gymnasium asks"
        elif lacking := _lacking(error):
            cure = f"install it with: pip install {lacking}"
        problem = f"{type(error).__name__}: {error}"
        raise SpikeletError(f"{name}: {doing}: {problem}; {cure}") from error


def _lacking(error: BaseException | None) -> str:
    """The package whose absence lies behind an error, if any."""
    while error and not isinstance(error, ImportError):
        error = error.__cause__ or error.__context__
    return (error.name or "").partition(".")[0] if isinstance(error, ImportError) else ""
