"""The robot's own time in a log. Ticks are the network's: they stand still while a drone moves."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spikelet_shared.learning import TICKS

from .timeline import Note, Timeline, is_number

SOURCES = ("clock", "telemetry", "timing", "pose")  # the kinds of note that tell it, best first
POSE_S = 0.2  # between the poses of a log in which they have no time


class Clock:
    """`unit` is "s" or "steps". Where nothing tells the robot's time, `own` is false.

    `of_notes` has the time of each of the timeline's notes.
    """

    def __init__(self, timeline: Timeline) -> None:
        self.unit, self._dt_ms = "s", timeline.table.dt_ms
        points: dict[int, tuple[float, float]] = {}
        for kind in SOURCES:
            points = points or self._points(timeline, kind)
        self.own = bool(points)
        rows = [*points.values()]
        if not rows and timeline.table.learner:  # whose ticks stand for no time
            self.unit = "steps"
            rows = [(tick, tick // TICKS) for tick in (timeline.start, timeline.end)]
        elif not rows:
            rows = [(tick, tick * self._dt_ms / 1000) for tick in (timeline.start, timeline.end)]
        elif timeline.notes[min(points)].kind == "timing":
            rows = _extended(rows, timeline.start, timeline.end)
        self.ticks, self.times = np.maximum.accumulate(np.array(rows, float)).T
        self.start, self.end = float(self.times[0]), float(self.times[-1])
        self.of_notes = self.at([note.tick for note in timeline.notes])
        # Time passes between two notes at one tick, and only their order tells how much.
        last = None
        for i, note in enumerate(timeline.notes):
            if (last := points.get(i, last)) and last[0] == note.tick:
                self.of_notes[i] = last[1]

    def at(self, ticks: ArrayLike) -> NDArray[np.float64]:
        """When the robot came to run these ticks."""
        return np.asarray(np.interp(np.asarray(ticks, float), self.ticks, self.times))

    def _points(self, timeline: Timeline, kind: str) -> dict[int, tuple[float, float]]:
        """The tick and the time that each note of a kind tells, by its place among all notes."""
        points: dict[int, tuple[float, float]] = {}
        before = last = 0.0
        for i, note in enumerate(timeline.notes):
            if note.kind == kind:
                tick, t = note.facts.get("tick", note.tick), self._told(note, len(points))
                if is_number(tick) and is_number(t):
                    before += last if t < last else 0  # each flight counts from its own start
                    points[i], last = (tick, before + t), t
        return points

    def _told(self, note: Note, earlier: int) -> Any:
        match note.kind, note.facts:
            case "clock", {"steps": steps}:
                self.unit = "steps"
                return steps
            case "clock", {"s": t}:
                return t
            case "timing", {"ms": ms} if is_number(ms):
                return ms / 1000
            case "timing", {"cycles": cycles} if is_number(cycles):
                return cycles * self._dt_ms / 1000
            case "pose", {"x_cm": _}:
                return note.facts.get("t", earlier * POSE_S)
            case "telemetry", {"t": t}:
                return t
        return None


def _extended(rows: list[tuple[float, float]], start: int, end: int) -> list[tuple[float, float]]:
    """A brick tells the time every few seconds. Before and after, the mean pace is taken."""
    first, last = rows[0] if len(rows) > 1 else (0, 0), rows[-1]
    pace = (last[1] - first[1]) / max(1, last[0] - first[0])
    opening = start, max(0, first[1] - pace * (first[0] - start))
    return [opening, *rows, (end, last[1] + pace * (end - last[0]))]
