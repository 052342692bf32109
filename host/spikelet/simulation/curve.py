"""Draws how a simulation's episodes got better."""

from pathlib import Path
from typing import Any

import numpy as np

from spikelet_shared.errors import SpikeletError

from ..files.plotting import figure

MEASURES = ("return", "followed_m", "bumps", "speed", "steps")  # the first that there is


def plot_curve(path: Path, task: str, episodes: list[dict[str, Any]]) -> None:
    """Each episode, and the mean over the twentieth of them that ends there."""
    key = next((key for key in MEASURES if all(key in one for one in episodes)), None)
    if key is None:
        raise SpikeletError(f'--plot: the episodes of {task} have no "return" or "steps" to draw')
    values = np.array([one[key] for one in episodes], float)
    numbers, span = np.arange(1, len(values) + 1), len(values) // 20
    with figure(path, task.replace("$", r"\$")) as axes:
        axes.plot(numbers, values, "." if span > 1 else "o-", alpha=0.4, label="each episode")
        if span > 1:
            means = np.convolve(values, np.ones(span) / span, "valid")
            axes.plot(numbers[span - 1 :], means, color="C0", label=f"mean of the last {span}")
        axes.set(xlabel="episode", ylabel=key)
        axes.xaxis.get_major_locator().set_params(integer=True)
