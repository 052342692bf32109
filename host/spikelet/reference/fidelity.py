"""What quantising changed: a table and the float reference, side by side on one stimulus."""

from collections.abc import Callable
from math import sqrt
from pathlib import Path
from typing import Any

import numpy as np

from spikelet_firmware.runtime import Network
from spikelet_shared import snn
from spikelet_shared.errors import SpikeletError
from spikelet_shared.fixed import LIMIT
from spikelet_shared.table import LIF, Population

from ..compiler import quantise
from ..compiler.blueprint import Blueprint
from ..files.stimulus import Stimulus, read_stimulus
from ..models.base import Cells
from ..models.lif import IntegrateAndFire
from ..spec import Spec
from ..spec.portable import Draws
from . import Reference
from .rounding import rounding

MOST_TICKS = 10**7
TICKS = 1000  # by default; counted from a stimulus file's last row
HOLD_TICKS = 100  # of each level of the default stimulus
TOLERANCE = 0.1
RULE = (
    f"A population's rate differs if its two spike counts are more than {TOLERANCE:.0%} of the "
    "larger apart, and more than the square root of their sum."
)


def check(
    spec: Spec,
    stimulus_path: Path | None = None,
    ticks: int | None = None,
    progress: Callable[[range], Any] = iter,
) -> dict[str, Any]:
    """Returns what `compile --check --json` prints."""
    reference = Reference(spec)
    blueprint = reference.blueprint
    table = quantise(blueprint)
    network = Network(snn.encode(table))
    if stimulus_path:
        stimulus = read_stimulus(stimulus_path, {c.name: c.size for c in blueprint.cells})
        ticks = ticks or max(stimulus, default=0) + TICKS
        if ticks > MOST_TICKS:
            raise SpikeletError(f"{stimulus_path}: too long to check whole; give --ticks")
    else:
        ticks = ticks or TICKS
        stimulus = default_stimulus(blueprint, ticks)
    watches = [_Watch(*pair) for pair in zip(blueprint.cells, table.populations, strict=True)]
    for tick in progress(range(ticks)):
        for (population, neuron), value in stimulus.get(tick, {}).items():
            network.inject(population, value, neuron)
            reference.inject(population, value, neuron)
        network.run(1)
        reference.run(1)
        for watch, group in zip(watches, network.machine.populations, strict=True):
            watch.add(tick, sorted(group.spikes()), network, reference)
    populations = [watch.activity(ticks) for watch in watches]
    driven = (name for tick, row in stimulus.items() if tick < ticks for name, _ in row)
    return {
        "agrees": not (blueprint.doubts() or any(row["differs"] for row in populations)),
        "inaccurate": blueprint.doubts(),
        "rule": RULE,
        "ticks": ticks,
        "driven": list(dict.fromkeys(driven)),
        "populations": populations,
        "rounding": rounding(blueprint, table),
        "headroom": [watch.headroom(network) for watch in watches],
    }


def default_stimulus(blueprint: Blueprint, ticks: int) -> Stimulus:
    """Random levels, from the spec's seed, for each population that nothing else drives."""
    stimulus: Stimulus = {}
    for cells in blueprint.cells:
        analog = any(
            w.rounds and w.origin is cells for w in blueprint.wires
        )  # its bias only rounds
        biased = cells.values["bias"].any() and not analog
        if biased or any(w.origin is not cells for w in cells.incoming):
            continue
        starts = range(0, ticks, HOLD_TICKS)
        draws = Draws(blueprint.seed, f"check/{cells.name}").uniform(len(starts) * cells.size, 0, 1)
        for tick, levels in zip(starts, draws.reshape(-1, cells.size), strict=True):
            values = enumerate((levels * cells.keys.strong_input(cells)).tolist())
            stimulus.setdefault(tick, {}).update({(cells.name, i): value for i, value in values})
    return stimulus


class _Watch:
    """One population, in both networks."""

    def __init__(self, cells: Cells, units: Population) -> None:
        self.cells, self.units = cells, units
        self.exact: list[list[int]] = [[] for _ in range(cells.size)]  # each neuron's spike times
        self.rounded: list[list[int]] = [[] for _ in range(cells.size)]
        self.first_difference: int | None = None
        self.graded = cells.keys.CODE == LIF and np.isinf(cells.values["v_threshold"]).all()
        self.low, self.high, self.v_error = np.inf, -np.inf, 0.0

    def add(self, tick: int, fired: list[int], network: Network, reference: Reference) -> None:
        name = self.cells.name
        expected = reference.fired(name)
        for trains, neurons in (self.rounded, fired), (self.exact, expected):
            for neuron in neurons:
                trains[neuron].append(tick)
        if fired != expected and self.first_difference is None:
            self.first_difference = tick
        v = network.voltages(name)
        self.low, self.high = min(self.low, *v), max(self.high, *v)
        if self.graded:
            gap = np.abs(np.subtract(v, reference.voltages(name))).max()
            self.v_error = max(self.v_error, float(gap))

    def activity(self, ticks: int) -> dict[str, Any]:
        exact, rounded = (sum(map(len, trains)) for trains in (self.exact, self.rounded))
        neuron_seconds = self.cells.size * ticks * self.cells.dt_ms / 1000
        on_time = sum(map(_matches, self.exact, self.rounded))
        most = max(exact, rounded)
        shifts = np.concatenate(list(map(_shifts, self.exact, self.rounded))) * self.cells.dt_ms
        return {
            "name": self.cells.name,
            "float_hz": exact / neuron_seconds,
            "table_hz": rounded / neuron_seconds,
            "within_a_tick": on_time / most if most else None,
            "median_shift_ms": float(np.median(shifts)) if len(shifts) else None,
            "first_difference": self.first_difference,
            "v_error": self.v_error if self.graded else None,
            "differs": abs(exact - rounded) > max(TOLERANCE * most, sqrt(exact + rounded)),
        }

    def headroom(self, network: Network) -> dict[str, Any]:
        """Only a LIF neuron's range is chosen; the other models bound their own v."""
        units, used = self.units, None
        if isinstance(self.cells.keys, IntegrateAndFire):
            reach = max(abs(v - units.voltage_offset) for v in (self.low, self.high))
            used = reach * units.voltage_scale / LIMIT
        return {
            "name": units.name,
            "v": [self.low, self.high],
            "range_used": used,
            "input_range": units.drive_limit / units.current_scale,
            "clamps": network.clamps().get(units.name, 0),
        }


def _shifts(these: list[int], those: list[int]) -> Any:
    """The ticks from each of these spikes to the nearest of those, if there are any."""
    if not (these and those):
        return np.zeros(0)
    others = np.array([-np.inf, *those, np.inf])
    after = np.searchsorted(others, these)
    return np.minimum(others[after] - these, these - others[after - 1])


def _matches(these: list[int], those: list[int]) -> int:
    """How many spikes of two trains pair off, at most a tick apart."""
    pairs = i = j = 0
    while i < len(these) and j < len(those):
        gap = these[i] - those[j]
        pairs += abs(gap) <= 1
        i, j = i + (gap <= 1), j + (gap >= -1)
    return pairs
