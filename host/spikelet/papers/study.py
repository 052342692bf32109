"""What the papers' experiments share: seeds, networks, trials, and figures."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

from ..compiler import compile
from ..files.plotting import figure
from ..simulation.workers import run_trials

Result = TypeVar("Result")
QUICK_SEEDS = 3
_CHANGES: ContextVar[Mapping[str, float | str]] = ContextVar("changes")


@contextmanager
def changing(parameters: Mapping[str, float | str]) -> Iterator[None]:
    """Within this, and in the trials that it starts, the paper's network has these parameters."""
    token = _CHANGES.set(parameters)
    try:
        yield
    finally:
        _CHANGES.reset(token)


def changed(**own: float | str) -> dict[str, float | str]:
    """The user's parameters for the paper's network, and over them an experiment's own."""
    return {**_CHANGES.get({}), **own}


def built(network: str, **own: float | str) -> bytes:
    """The table of the paper's network, with the user's parameters."""
    return _compiled(network, **changed(**own))


@cache
def _compiled(network: str, /, **parameters: float | str) -> bytes:
    return compile(network, **parameters)


def _trial(parameters: Mapping[str, Any], trial: Callable[[Any], Result], case: Any) -> Result:
    with changing(parameters):
        return trial(case)


@dataclass(frozen=True)
class Lesion:
    without: str
    measure: str
    measured: str
    worse: bool  # than the intact network, by more than the interval over paired seeds


@dataclass(eq=False)
class Study:
    first_seed: int
    quick: bool
    folder: Path
    executor: Executor | None = None
    plots: list[Path] = field(default_factory=list)
    lesions: list[Lesion] = field(default_factory=list)

    def seeds(self, count: int, quick: int = QUICK_SEEDS) -> range:
        return range(self.first_seed, self.first_seed + (quick if self.quick else count))

    def over(self, what: str, trial: Callable[[Any], Result], cases: Iterable[Any]) -> list[Result]:
        """`trial` may run in another process, so it and its result must pickle."""
        return run_trials(what, partial(_trial, changed(), trial), list(cases), self.executor)

    def figure(
        self, name: str, title: str, *shape: int, **options: Any
    ) -> AbstractContextManager[Any]:
        self.plots.append(self.folder / f"{name}.png")
        return figure(self.plots[-1], title, *shape, **options)
