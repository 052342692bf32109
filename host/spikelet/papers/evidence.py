"""The rule for a verdict, and the intervals that it rests on."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

OURS = "not tested"  # in place of what the paper says, for a claim of our own
Z = 1.96


class Basis(NamedTuple):
    """Why a claim could have failed, or why it could not."""

    text: str
    tuned: bool = False


CONTROL, INTERVAL = Basis("control"), Basis("interval")


def tuned(what: str) -> Basis:
    """`what` was set, or searched for, so that this very claim would hold."""
    return Basis(what, True)


@dataclass(frozen=True)
class Claim:
    claim: str
    paper: str
    measured: str
    verdict: str
    basis: str
    whose: str  # "paper" or "ours"


def judge(claim: str, paper: str, measured: str, holds: object, basis: Basis) -> Claim:
    """A claim is reproduced only with a control or an interval, and no parameter set to meet it."""
    verdict = "not-reproduced" if not holds else "tuned" if basis.tuned else "reproduced"
    return Claim(claim, paper, measured, verdict, basis.text, "ours" if paper == OURS else "paper")


def interval(samples: Any) -> float:
    """Half the width of the mean's 95% confidence interval, by Student's t."""
    freedom = np.size(samples) - 1
    if freedom < 1:
        return np.inf
    t = Z + 2.4 / freedom + 3 / freedom**2 + 3.2 / freedom**3  # within 0.02 from three samples
    return float(t * np.std(samples, ddof=1) / np.sqrt(freedom + 1))


def with_interval(samples: Any, digits: int = 1) -> str:
    return f"{np.mean(samples):.{digits}f} +- {interval(samples):.{digits}f}"


def exceeds(samples: Any, least: float = 0.0) -> bool:
    """Whether the mean's whole interval lies above `least`."""
    return bool(np.mean(samples) - interval(samples) > least)


def tally(flags: Any, what: str = "seeds") -> str:
    """How many are true, with Wilson's 95% interval for their share."""
    count, total = int(np.sum(flags)), np.size(flags)
    middle, spread = count + Z**2 / 2, Z * np.sqrt(count * (total - count) / total + Z**2 / 4)
    low, high = (max(middle + side * spread, 0) / (total + Z**2) for side in (-1, 1))
    return f"{count} of {total} {what} ({low:.0%} to {high:.0%})"
