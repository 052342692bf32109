"""Maps of what an agent would choose, over two of its inputs."""

import struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware import engines
from spikelet_firmware.learner import CHOOSE, DROP, FIRST, HEAD, LEVELS, NONE
from spikelet_firmware.machine import Machine
from spikelet_shared.learning import LEVEL_BITS
from spikelet_shared.table import Table

from .names import HUGE, Names

NOBODY = 255  # in place of a level
OUTLYING = 0.5  # per cent of the readings, which an axis leaves out at each end
MOST_CATEGORIES = 64  # on an axis
SEEN = 3  # steps on a cell and its neighbours, below which it has hardly been seen
Floats = NDArray[np.float64]


class Axis(NamedTuple):
    """An observation, or its `change` in a step. `points` are `even`, or else all its values."""

    name: str
    observation: int
    change: bool
    points: Floats
    even: bool

    def cells(self, readings: Floats, changes: Floats) -> NDArray[np.int64]:
        """The place of the nearest point for each step, or -1 if it is off the axis."""
        values, points = (changes if self.change else readings)[:, self.observation], self.points
        places = np.searchsorted((points[1:] + points[:-1]) / 2, values)
        reach = points[1] - points[0] if self.even else 0
        return np.where(abs(values - points[places]) <= reach, places, -1)


def axis(names: Names, index: int, change: bool, values: Floats, side: int) -> Axis:
    """It spans the `values` that were seen, or without any the observation's range."""
    one, values = names.observations[index], values[abs(values) < HUGE]
    name = f"change in {one.name}" if change else one.name
    distinct, counts = np.unique(values, return_counts=True)
    if one.categorical and not len(distinct):
        return Axis(
            name,
            index,
            change,
            np.arange(min(one.range[1] + 1, MOST_CATEGORIES), dtype=float),
            False,
        )
    if one.categorical or (not change and 1 < len(distinct) <= side // 2):
        commonest = np.argsort(-counts, kind="stable")[:MOST_CATEGORIES]
        return Axis(name, index, change, np.sort(distinct[commonest]), False)
    low, high = np.percentile(values, (OUTLYING, 100 - OUTLYING)) if len(values) else (0, 0)
    if low == high:
        low, high = one.range or (low - 1, high + 1)
        low, high = ((low - high) / 4, (high - low) / 4) if change else (low, high)
    points = np.linspace(low, high, side).astype(np.float32).astype(float)  # as a step holds them
    return Axis(name, index, change, points, True)


def typical(names: Names, readings: Floats) -> list[float]:
    """Each observation's median, or its commonest category. NaN if it was always missing."""
    found = []
    for one, values in zip(names.observations, readings.T, strict=True):
        distinct, counts = np.unique(values[abs(values) < HUGE], return_counts=True)
        middle = np.searchsorted(counts.cumsum(), counts.sum() / 2)
        found.append(
            float(distinct[counts.argmax() if one.categorical else middle])
            if len(counts)
            else np.nan
        )
    return found


def seen(x: Axis, y: Axis, across: NDArray[np.int64], up: NDArray[np.int64]) -> NDArray[np.bool_]:
    """From the cells of each step. The same axis twice gives one row."""
    rows, columns, on = 1 if x is y else len(y.points), len(x.points), (across >= 0) & (up >= 0)
    places = across[on] + (0 if x is y else up[on] * columns)
    counts = np.bincount(places, minlength=rows * columns).reshape(rows, columns)
    if x.even:
        padded = np.pad(counts, ((0, 0), (1, 1)))
        counts = counts + padded[:, :-2] + padded[:, 2:]
    if y.even:
        padded = np.pad(counts, ((1, 1), (0, 0)))
        counts = counts + padded[:-2] + padded[2:]
    return counts >= SEEN


class Frozen:
    """A twin of an agent that does not learn. Its choices are spikes, as the agent's own are."""

    def __init__(self, table: Table) -> None:
        self._machine = Machine(table, engines.choose(None, table)[1])
        self._machine.learner.learning.view[0] = 0
        self._pack = struct.Struct(f"{HEAD}{self._machine.learner.observations}f").pack

    def copy(self, machine: Machine) -> None:
        """Take on all that this one has learned."""
        self._machine.load(machine.save())

    def choices(self, x: Axis, y: Axis, held: list[float]) -> NDArray[np.uint8]:
        """By motor, row and column, the level that it chooses in the first step of an episode.

        On an axis of change it is the second step, after a first that differs by so much.
        """
        step, pack, found = self._machine.step, self._pack, []
        drop = pack(DROP, NONE, 0, *held)
        for up in y.points[:1] if x is y else y.points:
            for across in x.points:
                readings, changes = list(held), [0.0] * len(held)
                for one, point in (y, up), (x, across):
                    (changes if one.change else readings)[one.observation] = point
                step(drop)
                if x.change or y.change:
                    step(
                        pack(
                            CHOOSE,
                            NONE,
                            0,
                            *(a - b for a, b in zip(readings, changes, strict=True)),
                        )
                    )
                found.append(step(pack(CHOOSE, NONE, 0, *readings)))
        choices = np.reshape(found, (1, -1, len(x.points)))
        shifts = LEVEL_BITS * np.arange(self._machine.learner.motors)[:, None, None]
        return np.where(choices == NONE, NOBODY, choices >> shifts & 2**LEVEL_BITS - 1).astype(
            np.uint8
        )


def remembered(learner: Any) -> tuple[Floats, Floats]:
    """The readings of the steps that an agent still remembers, and their changes."""
    ring = np.asarray(learner.steps.view).reshape(-1, learner.step_size)
    rows = ring[
        (learner.register("newest") - np.arange(learner.register("remembered")))[::-1] % len(ring)
    ]
    halves = np.ascontiguousarray(rows[:, LEVELS + 2 * learner.motors :], "<u2")
    readings = np.where(halves[:, ::2] & 1, np.nan, halves.view("<f4")).astype(float)
    changes = np.diff(readings, axis=0, prepend=np.nan)
    changes[rows[:, FIRST] > 0] = np.nan
    return readings, changes
