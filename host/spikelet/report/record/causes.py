"""What led to a decision: the inputs in force, the spikes before it, and the weights between."""

from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np

from spikelet_firmware.machine import Machine

from ...logs.stepping import Fired, ends
from ...logs.timeline import COUNT, Decision
from .arrivals import WINDOW_TICKS, Arrivals
from .chain import LISTED, Chain, strongest
from .packing import short

COUNTS = 64  # a larger read-out is given only by its busiest neurons


def _window(decision: Decision) -> range:
    return range(max(decision.since, decision.tick + 1 - WINDOW_TICKS), decision.tick + 1)


class Causes:
    """Watches the ticks that lead up to `decisions`."""

    def __init__(self, machine: Machine, decisions: Iterable[Decision]) -> None:
        self._machine = machine
        self._ends = [ends(projection) for projection in machine.projections]
        self._arrivals = [Arrivals(projection) for projection in machine.projections]
        self._recent: deque[tuple[int, Fired]] = deque(maxlen=WINDOW_TICKS)
        self._windows = deque(sorted(map(_window, decisions), key=lambda window: window.start))

    def before(self, tick: int) -> None:
        while self._windows and self._windows[0].stop <= tick:
            self._windows.popleft()
        if self._windows and tick in self._windows[0]:
            for arrivals in self._arrivals:
                arrivals.look(tick)

    def add(self, tick: int, fired: Fired) -> None:
        self._recent.append((tick, fired))

    def explain(self, decision: Decision, result: list[int]) -> dict[str, Any]:
        """Call this just after the decision's entry, which gave `result`."""
        window = _window(decision)
        recent = [(tick, fired) for tick, fired in self._recent if tick in window]
        carried = [arrivals.since(window.start) for arrivals in self._arrivals]
        chain = Chain(self._machine, self._ends, carried, recent, window)
        return {
            "tick": decision.tick,
            "population": decision.population,
            "neuron": decision.neuron,
            "kind": decision.kind,
            "counts": result if decision.kind == COUNT and len(result) <= COUNTS else None,
            "since": window.start,
            "inputs": self._inputs(),
            "spikes": self._spikes(recent),
            "weights": chain.rows(decision.population, decision.neuron),
            "sight": decision.sight,
            "frame": None,
            "reward": decision.reward,
            "dopamine": decision.dopamine,
        }

    def _inputs(self) -> list[dict[str, Any]]:
        rows = []
        for i, population in enumerate(self._machine.populations):
            steps = np.asarray(population.drive.view) - np.asarray(population.compiled.bias)
            if neurons := strongest(steps, LISTED):
                values = [short(steps[n] / population.compiled.current_scale) for n in neurons]
                driven = int(np.count_nonzero(steps))
                rows.append(
                    {"population": i, "driven": driven, "neurons": neurons, "values": values}
                )
        return rows

    def _spikes(self, recent: list[tuple[int, Fired]]) -> list[dict[str, Any]]:
        counts = [np.zeros(state.size, np.int64) for state in self._machine.populations]
        firsts = [row.copy() for row in counts]
        for tick, fired in reversed(recent):
            for population, neurons in fired:
                counts[population][neurons] += 1
                firsts[population][neurons] = tick
        return [
            {
                "population": i,
                "total": int(row.sum()),
                "neurons": neurons,
                "counts": row[neurons].tolist(),
                "first": firsts[i][neurons].tolist(),
            }
            for i, row in enumerate(counts)
            if (neurons := strongest(row, LISTED))
        ]
