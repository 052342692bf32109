"""Draws how a simulation got better."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from spikelet_shared.errors import SpikeletError

from ..files.inert import one_line
from ..files.output import whole_file
from ..files.plotting import figure
from ..logs import learning
from ..logs.clock import Clock
from ..logs.timeline import read_timeline
from ..pictures.axes import literal

MOST_DOTS = 2000


@contextmanager
def plotted(path: Path, task: str, log: Path | None) -> Iterator[Path]:
    """Yields the log that the run is to write, and then draws it. A bad `path` fails at once."""
    with whole_file(path) as picture, TemporaryDirectory() as folder:
        if not log or (log.exists() and not log.is_file()):
            log = Path(folder) / "run.snnlog"
        yield log
        plot_curve(picture, task, log)


def plot_curve(path: Path, task: str, log: Path) -> None:
    """The reward, above the outcome that the task is about."""
    timeline = read_timeline(log)
    clock = Clock(timeline)
    found = learning.reward(timeline, clock), *learning.outcomes(timeline, clock)[:1]
    if not (series := [one for one in found if one]):
        raise SpikeletError(f"--plot: {task} gave no reward, and its outcomes hold no number")
    with figure(path, literal(one_line(task)), len(series), sharex=True) as axes:
        for panel, one in zip(np.atleast_1d(axes), series, strict=True):
            t, means = one.smoothed()
            if t is one.t:
                panel.plot(t, means, "o-", label=f"each {one.each}")
            else:
                if len(one.t) <= MOST_DOTS and one.name != "reward":
                    panel.plot(one.t, one.values, ".", alpha=0.3, label=f"each {one.each}")
                panel.plot(t, means, color="C0", label=f"mean of each {one.each}, smoothed")
            better = {True: "", False: " (less is better)", None: ""}[one.more_is_better]
            panel.set_ylabel(literal(one_line(one.name)) + better)
        panel.set_xlabel("steps" if clock.unit == "steps" else "the robot's time (s)")
        panel.set_xlim(left=clock.start)
