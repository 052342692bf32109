"""What a report shows of an agent: its steps, and maps of its choices as the run goes on."""

from itertools import combinations
from math import isqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.machine import Machine

from ...logs import policy
from ...logs.clock import Clock
from ...logs.history import CHOOSERS, changes
from ...logs.names import Names, Output, brief
from .packing import pack, spread
from .signals import FINER

STEP_BYTES = 4_200_000  # which hold an hour of a rover's
STRETCHES = 20  # of steps, where not all are kept
CELLS = 120_000  # of all maps together
SIDES, STAGES = (8, 32), (4, 21)  # the least and the most
CHANGES_UP_TO = 2  # observations; with more, their changes get no axes


class AgentRecord:
    def __init__(self, machine: Machine, names: Names, rows: NDArray[Any], clock: Clock) -> None:
        self._machine, self._names, self._rows, self._clock = machine, names, rows, clock
        readings, changed, count = rows["readings"], changes(rows), len(names.observations)
        inputs = [(i, False) for i in range(count)]
        if count <= CHANGES_UP_TO:
            inputs += [(i, True) for i, one in enumerate(names.observations) if not one.categorical]
        self._pairs = list(combinations(range(len(inputs)), 2)) or [(0, 0)]
        room = CELLS // len(self._pairs)
        stages = int(np.clip(room // SIDES[1] ** 2, STAGES[0], STAGES[1]))
        side = int(np.clip(isqrt(room // stages), *SIDES))
        self._axes = [
            policy.axis(names, i, change, (changed if change else readings)[:, i], side)
            for i, change in inputs
        ]
        self._cells = [axis.cells(readings, changed) for axis in self._axes]
        self._held, self._frozen = policy.typical(names, readings), policy.Frozen(machine.table)
        self._due = spread(range(len(rows) + 1), stages)  # the steps before each stage
        self._maps: list[list[tuple[Any, Any]]] = []

    def before_step(self, done: int) -> None:
        """Also at the end. `done` steps have been taken."""
        if done in self._due[len(self._maps) : len(self._maps) + 1]:
            self._frozen.copy(self._machine)
            self._maps.append([self._map(*pair, done) for pair in self._pairs])

    def _map(self, across: int, up: int, done: int) -> tuple[Any, Any]:
        x, y = self._axes[across], self._axes[up]
        seen = policy.seen(x, y, self._cells[across][:done], self._cells[up][:done])
        return self._frozen.choices(x, y, self._held), seen

    def _agreement(self, pair: int) -> float | None:
        """The share of its own choices, late in the run, that the last map of a pair has too."""
        (x, y), levels = self._pairs[pair], self._rows["levels"]
        across, up = self._cells[x], self._cells[y] * (x != y)
        own = (across >= 0) & (up >= 0) & (self._rows["chooser"] == CHOOSERS.index("best"))
        own[: len(own) * 3 // 4] = False
        mapped = self._maps[-1][pair][0][:, up[own], across[own]].T
        return float(np.mean(mapped == levels[own])) if own.any() else None

    def result(self, detail: range, remarks: list[str]) -> dict[str, Any]:
        names, times = self._names, self._clock.at(self._rows["tick"])
        stages = np.append(times, self._clock.end)[self._due]
        pairs = [
            {"x": x, "y": y, "agreement": self._agreement(i)}
            | {
                key: pack([stage[i][part] for stage in self._maps], "u1")
                for part, key in enumerate(("choices", "seen"))
            }
            for i, (x, y) in enumerate(self._pairs)
        ]
        return {
            "observations": [
                {"name": one.name, "categorical": one.categorical, "categories": one.categories}
                for one in names.observations
            ],
            "outputs": [
                {"motor": one.motor, "labels": _labels(names, one)} for one in names.outputs
            ],
            "choosers": CHOOSERS,
            "count": len(self._rows),
            "steps": self._steps(times, detail, remarks),
            "maps": {
                "t": stages.tolist(),
                "axes": [axis._asdict() | {"points": axis.points.tolist()} for axis in self._axes],
                "held": self._held,
                "pairs": pairs,
            },
        }

    def _steps(self, times: NDArray[Any], detail: range, remarks: list[str]) -> dict[str, Any]:
        ticks = self._rows["tick"]
        kept = np.flatnonzero((detail.start <= ticks) & (ticks < detail.stop))
        kept = kept if len(kept) else np.searchsorted(ticks, [detail.start]).clip(0, len(ticks) - 1)
        if len(kept) > (most := STEP_BYTES // (self._rows.itemsize // 2 + 4)):
            length = most // STRETCHES
            starts = np.linspace(0, len(kept) - length, STRETCHES).astype(int)
            remarks.append(
                f"Of {len(kept):,} steps, {STRETCHES} stretches of {length:,} are kept{FINER}."
            )
            kept = kept[np.unique(starts[:, None] + np.arange(length))]
        rows = self._rows[kept]
        return {
            "number": pack(kept + 1, "u4"),
            "t": pack(times[kept], "f8"),
            "tick": pack(rows["tick"], "u4"),
            **{key: pack(rows[key], "u1") for key in ("chooser", "after")},
            **{key: pack(rows[key], "f4") for key in ("reward", "error")},
            **{key: [pack(one, "f4") for one in rows[key].T] for key in ("readings", "values")},
            "choices": [pack(levels % 256, "u1") for levels in rows["levels"].T],
        }


def _labels(names: Names, output: Output) -> list[str]:
    if output.motor is not None:
        return [brief(level) for level in output.levels]
    return [names.action([level]) for level in range(len(output.levels))]
