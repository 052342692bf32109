"""What the papers' experiments share: seeds, figures and verdicts."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..plotting import figure
from ..progress import bar

Result = TypeVar("Result")
QUICK_SEEDS = 3


@dataclass(frozen=True)
class Claim:
    claim: str
    paper: str
    measured: str
    verdict: str


def judge(claim: str, paper: str, measured: str, holds: object, tuned: bool = False) -> Claim:
    """`tuned` says that parameters were searched for with this very claim as the aim."""
    verdict = "not-reproduced" if not holds else "tuned" if tuned else "reproduced"
    return Claim(claim, paper, measured, verdict)


def with_interval(samples: Any, digits: int = 1) -> str:
    """The mean and its 95% confidence interval."""
    return f"{np.mean(samples):.{digits}f} +- {interval(samples):.{digits}f}"


def interval(samples: Any) -> float:
    return float(1.96 * np.std(samples, ddof=1) / np.sqrt(np.size(samples)))


@dataclass
class Study:
    first_seed: int
    quick: bool
    folder: Path
    plots: list[Path] = field(default_factory=list)

    def seeds(self, count: int) -> range:
        return range(self.first_seed, self.first_seed + (QUICK_SEEDS if self.quick else count))

    def over(self, what: str, trial: Callable[[Any], Result], cases: Iterable[Any]) -> list[Result]:
        return [trial(case) for case in bar(what, cases)]

    def figure(
        self, name: str, title: str, *shape: int, **options: Any
    ) -> AbstractContextManager[Any]:
        self.plots.append(self.folder / f"{name}.png")
        return figure(self.plots[-1], title, *shape, **options)
