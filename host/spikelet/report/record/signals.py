"""What a report samples as the ticks go by: spikes, rates, voltages, weights and clamps."""

import re
from array import array
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from spikelet_firmware.machine import Machine
from spikelet_shared.errors import SpikeletError
from spikelet_shared.table import Table

from ...files.text import suggest
from ...logs.stepping import Fired, ends
from .packing import left_out, pack, spread

STRETCHES = 8  # of a raster that cannot hold every spike
BINS = 500  # of rates and clamps, and samples of weights
RATES = 12_000  # for all populations together
SYNAPSES = 64  # whose weights are drawn one by one
TRACE_COST = 4  # of sampling an eligibility trace, in weights
TRACES = 64  # voltages, unless they are chosen
FINER = "; --ticks shows a shorter range in full"


def step_for(ticks: range, samples: int) -> int:
    return max(1, -(-len(ticks) // max(1, samples)))


class Raster:
    """Every spike if `most` allows; otherwise every spike at the start of each stretch."""

    def __init__(self, table: Table, ticks: range, most: int, stretches: int) -> None:
        self._firsts = [0, *accumulate(p.size for p in table.populations)]
        self._ticks, self._most, self._total = ticks, most, 0
        self._length = step_for(ticks, stretches)
        self._kept = [(array("q"), array("I")) for _ in ticks[:: self._length]]

    def add(self, tick: int, fired: Fired) -> None:
        if tick in self._ticks:
            ticks, neurons = self._kept[(tick - self._ticks.start) // self._length]
            for population, spikes in fired:
                self._total += len(spikes)
                if len(ticks) <= self._most:
                    first = self._firsts[population]
                    ticks.extend([tick] * len(spikes))
                    neurons.extend([first + neuron for neuron in spikes])

    def result(self, remarks: list[str]) -> dict[str, Any]:
        share = self._most if self._total <= self._most else self._most // len(self._kept)
        all_ticks, all_neurons = array("q"), array("I")
        ranges: list[list[int]] = []
        for start, (ticks, neurons) in zip(self._ticks[:: self._length], self._kept, strict=True):
            end = min(start + self._length, self._ticks.stop)
            end = ticks[share] if len(ticks) > share else end
            whole = int(np.searchsorted(ticks, end))
            all_ticks += ticks[:whole]
            all_neurons += neurons[:whole]
            if ranges and ranges[-1][1] == start:
                ranges[-1][1] = end
            elif start < end:
                ranges.append([start, end])
        if len(all_ticks) < self._total:
            remarks.append(
                f"The raster holds {len(all_ticks):,} of {self._total:,} spikes: all those of "
                f"{sum(end - start for start, end in ranges):,} of the ticks{FINER}."
            )
        neuron = pack(all_neurons, "u2" if self._firsts[-1] <= 1 << 16 else "u4")
        return {"tick": pack(all_ticks, "u4"), "neuron": neuron, "ranges": ranges}


class Rates:
    def __init__(self, table: Table, ticks: range) -> None:
        self._ticks, self._table = ticks, table
        self._step = step_for(ticks, min(BINS, RATES // max(1, len(table.populations))))
        self.spikes = [[0] * len(ticks[:: self._step]) for _ in table.populations]

    def add(self, tick: int, fired: Fired) -> None:
        for population, spikes in fired:
            self.spikes[population][(tick - self._ticks.start) // self._step] += len(spikes)

    def result(self) -> dict[str, Any]:
        starts = np.array(self._ticks[:: self._step])
        seconds = np.diff(starts, append=self._ticks.stop) * self._table.dt_ms / 1000
        rows = zip(self.spikes, self._table.populations, strict=True)
        hz = [pack(np.array(spikes) / seconds / p.size, "f4") for spikes, p in rows]
        return {"tick": pack(starts, "u4"), "hz": hz}


def choose_neurons(table: Table, names: Sequence[str]) -> list[tuple[int, int]]:
    """Those named, as "pm[2]" or "pm"; with no names, as many of each population as fit."""
    sizes = [population.size for population in table.populations]
    if not names:
        fitting = (n for n in range(TRACES, 0, -1) if sum(min(n, s) for s in sizes) <= TRACES)
        each = next(fitting, 1)
        return [(i, n) for i, size in enumerate(sizes) for n in spread(range(size), each)]
    known = {population.name: i for i, population in enumerate(table.populations)}
    chosen: list[tuple[int, int]] = []
    for text in names:
        found = None if text in known else re.fullmatch(r"(.+)\[(-?\d{1,9})\]", text)
        name = found[1] if found else text
        if name not in known:
            raise SpikeletError(f'neuron "{text}": no population "{name}"{suggest(name, known)}')
        size = sizes[known[name]]
        if found and not 0 <= int(found[2]) < size:
            raise SpikeletError(f'neuron "{text}": "{name}" has neurons 0 to {size - 1}')
        chosen += [(known[name], n) for n in ([int(found[2])] if found else range(size))]
    return list(dict.fromkeys(chosen))


class Voltages:
    def __init__(self, machine: Machine, names: Sequence[str], ticks: range, most: int) -> None:
        self._table, self._named = machine.table, bool(names)
        self._chosen = choose_neurons(machine.table, names)
        self._ticks = ticks[:: step_for(ticks, most // max(1, len(self._chosen)))]
        self._places = [machine.populations[p].variables[0].at + n for p, n in self._chosen]
        self._words = machine.memory.words
        self._samples = array("i")

    def add(self, tick: int) -> None:
        if tick in self._ticks:
            self._samples.extend(map(self._words.__getitem__, self._places))

    def result(self, remarks: list[str]) -> dict[str, Any]:
        traces = []
        for column, (population, neuron) in enumerate(self._chosen):
            units = self._table.populations[population]
            steps = np.array(self._samples[column :: len(self._chosen)], np.int64)
            low, high = (int(steps.min()), int(steps.max())) if len(steps) else (0, 0)
            coarse = max(1.0, (high - low) / 32767)
            traces.append(
                {
                    "population": population,
                    "neuron": neuron,
                    "v": pack(np.rint((steps - low) / coarse), "i2"),
                    "scale": coarse / units.voltage_scale,
                    "offset": low / units.voltage_scale + units.voltage_offset,
                }
            )
        if not self._named:
            total = sum(population.size for population in self._table.populations)
            remarks += left_out("neurons' voltages", len(traces), total, "; --neuron names others")
        if self._ticks.step > 1:
            remarks.append(f"Voltages are sampled every {self._ticks.step:,} ticks{FINER}.")
        return {"start": self._ticks.start, "step": self._ticks.step, "traces": traces}


class Weights:
    """Samples the plastic projections. Of a large one, the synapses that moved most are drawn."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._projections = [
            projection
            for projection in machine.named_projections
            if projection.compiled.bounds and projection.size
        ]
        cost = sum(
            projection.size * (TRACE_COST if projection.eligibility else 1)
            for projection in self._projections
        )
        self.samples = min(BINS, 20_000_000 // max(1, cost))
        self.samples = max(2, min(self.samples, 8 * BINS // max(1, len(self._projections))))
        self._ticks: list[int] = []
        self._rows: list[list[Any]] = [[] for _ in self._projections]
        self._traces: list[list[Any]] = [[] for _ in self._projections]

    def add(self, tick: int) -> None:
        self._ticks.append(tick)
        for projection, rows, traces in zip(
            self._projections, self._rows, self._traces, strict=True
        ):
            rows.append(np.array(projection.weights.view))
            if projection.eligibility:
                traces.append(np.array(projection.eligibility.values(), np.float32))

    def result(self, remarks: list[str]) -> list[dict[str, Any]]:
        results: list[dict[str, Any]] = []
        for projection, rows, traces in zip(
            self._projections, self._rows, self._traces, strict=True
        ):
            steps, scale = np.array(rows), projection.compiled.weight_scale
            moved = steps.max(axis=0).astype(int) - steps.min(axis=0)
            drawn = sorted(np.argsort(-moved, kind="stable")[: SYNAPSES // len(self._projections)])
            sources, targets = ends(projection)
            synapses = [
                {
                    "source": int(sources[s]),
                    "target": int(targets[s]),
                    "w": pack(steps[:, s] / scale, "f4"),
                    "trace": pack([row[s] for row in traces], "f4") if traces else None,
                }
                for s in drawn
            ]
            results.append(
                {
                    "projection": self._machine.named_projections.index(projection),
                    "tick": pack(self._ticks, "u4"),
                    "mean": pack(steps.mean(axis=1) / scale, "f4"),
                    "low": pack(steps.min(axis=1) / scale, "f4"),
                    "high": pack(steps.max(axis=1) / scale, "f4"),
                    "synapses": synapses,
                }
            )
        shown = sum(len(result["synapses"]) for result in results)
        if shown < (total := sum(projection.size for projection in self._projections)):
            remarks.append(
                f"Of {total:,} plastic weights, {shown} are drawn: those that moved most in "
                "each projection." + " `spikelet export` gives all." * (not self._machine.learner)
            )
        return results


class Clamps:
    def __init__(self, machine: Machine) -> None:
        self._populations = machine.populations
        self._before = self._now()
        self.rows: list[dict[str, int]] = []

    def _now(self) -> list[int]:
        return [population.clamps.view[0] for population in self._populations]

    def restart(self) -> None:
        """Those that a snapshot brings along were hit before this log."""
        self._before = self._now()

    def add(self, tick: int) -> None:
        now = self._now()
        for population, (old, new) in enumerate(zip(self._before, now, strict=True)):
            if new > old:
                self.rows.append({"tick": tick, "population": population, "count": new - old})
        self._before = now
