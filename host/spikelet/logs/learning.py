"""Whether a run got better: its reward and its world's outcomes, against the robot's time."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .clock import Clock
from .timeline import Timeline, is_number

POINTS = 200  # of a smoothed curve
WINDOW = 1 / 12  # of the run, for each of its means
STEADY = 0.1  # of their size, within which values count as one

# The built-in worlds' outcomes, from the one that tells most, and whether more is better. Any other
# is one that a project added, and comes before them.
MORE_IS_BETTER = {
    **{"lap_s": False, "return": True, "score": True, "gates": True, "followed_m": True},
    **{"wrong": False, "bumps": False, "speed": True, "steps": None, "success": True},
    **{"laps": True, "lost": False, "collided": False},
    **dict.fromkeys(("driven_m", "shortest", "legs", "terminated", "seconds")),
    **dict.fromkeys(
        ("lag_ms", "delay_ms", "slip", "noise", "brightness", "backlash_deg", "gyro_drift")
    ),
}


class Series(NamedTuple):
    name: str
    each: str  # what a value is of
    t: NDArray[np.float64]
    values: NDArray[np.float64]
    more_is_better: bool | None

    def smoothed(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Means over a window around each time. A few values stay as they are."""
        if len(self.t) <= 2 / WINDOW:
            return self.t, self.values
        reach = WINDOW * (self.t[-1] - self.t[0]) / 2
        t = np.linspace(self.t[0], self.t[-1], POINTS)
        first, end = np.searchsorted(self.t, t - reach), np.searchsorted(self.t, t + reach, "right")
        sums, some = np.append(0, self.values.cumsum()), end > first
        return t[some], (sums[end] - sums[first])[some] / (end - first)[some]

    def is_steady(self) -> bool:
        return bool(np.ptp(self.values) <= STEADY * abs(self.values).max())

    def quarters(self) -> tuple[float, float]:
        """The means of the first quarter of the values, and of the last."""
        count = max(1, len(self.values) // 4)
        return float(self.values[:count].mean()), float(self.values[-count:].mean())


def reward(timeline: Timeline, clock: Clock) -> Series | None:
    """An agent's rewards; or else those that the task noted; or else its `net.reward`s."""
    if timeline.steps:
        steps = timeline.steps.rows()
        if (known := np.isfinite(steps["reward"])).any():
            return Series(
                "reward", "step", clock.at(steps["tick"][known]), steps["reward"][known], True
            )
    noted = [(note.tick, note.facts.get("value")) for note in timeline.noted("reward")]
    rows = [row for row in noted if is_number(row[1])]
    rows = rows or [(tick, value) for tick, _, value in timeline.rewards]
    if not rows:
        return None
    ticks, values = np.array(rows, float).T
    return Series("reward", "reward", clock.at(ticks), values, True)


def outcomes(timeline: Timeline, clock: Clock) -> list[Series]:
    """The first is the one that the task is about, of those that are not steady."""
    found: dict[str, list[tuple[float, float]]] = {}
    began, laps = clock.start, []
    for note, t in zip(timeline.notes, clock.of_notes, strict=True):
        if note.kind == "episode":
            for name, value in note.facts.items():
                if is_number(value):
                    found.setdefault(name, []).append((t, value))
            laps += [(began + end, lap) for end, lap in _laps(note.facts)]
            began = t
    series = []
    for name, rows in found.items():
        each, points = ("lap", laps) if name == "lap_s" and laps else ("episode", rows)
        times, values = np.array(sorted(points, key=lambda point: point[0]), float).T
        series.append(Series(name, each, times, values, MORE_IS_BETTER.get(name)))
    ranks = {name: rank for rank, name in enumerate(MORE_IS_BETTER)}
    return sorted(series, key=lambda one: (one.is_steady(), ranks.get(one.name, -1)))


def _laps(facts: dict[str, Any]) -> list[tuple[float, float]]:
    match facts:
        case {"lap_ends_s": list(ends), "lap_times_s": list(times)}:
            return [lap for lap in zip(ends, times, strict=False) if all(map(is_number, lap))]
    return []
