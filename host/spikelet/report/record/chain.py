"""The synapses that led to a decision, back from its winner.

A spike counts for what was left of it in its target's v when that target next fired. So many weak
spikes that have leaked away do not outweigh the strong one that settled it.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.machine import Machine

from ...logs.stepping import Fired, weights
from .arrivals import Carried, response, retention
from .packing import short

LISTED = 12  # neurons of a population, and synapses of each sort
STRONGEST = 3  # synapses into each neuron of the chain

Ends = tuple[NDArray[np.int64], NDArray[np.int64]]
Synapse = tuple[int, int]  # a projection, and a place in it


def strongest(strengths: NDArray[Any], most: int) -> list[int]:
    places = np.flatnonzero(strengths)
    order = np.argsort(-np.abs(strengths[places]), kind="stable")
    return sorted(places[order[:most]].tolist())


class Chain:
    """`carried` and `recent` hold what arrived and what fired in the ticks of `window`."""

    def __init__(
        self,
        machine: Machine,
        ends: list[Ends],
        carried: list[Carried],
        recent: list[tuple[int, Fired]],
        window: range,
    ) -> None:
        self._machine, self._projections, self._ends = machine, machine.projections, ends
        self._carried, self._recent, self._window = carried, recent, window

    def rows(self, population: int, winner: int | None) -> list[dict[str, Any]]:
        """The chain into the winner; then plastic synapses that carried spikes, since what was
        learned often acts by silencing a neuron, where no chain of spikes leads."""
        shares: dict[Synapse, float] = {}
        reached = [] if winner is None else [(population, winner)]
        for neuron in reached:
            for (i, s), share in self._into(*neuron).items():
                shares[i, s] = share
                source = (self._projections[i].compiled.source, int(self._ends[i][0][s]))
                if source not in reached:
                    reached.append(source)
            if len(shares) >= LISTED:
                break
        chosen = list(dict.fromkeys([*shares, *self._plastic()]))
        traces = {
            i: eligibility.values()
            for i in {i for i, _ in chosen}
            if (eligibility := self._projections[i].eligibility)
        }
        return [
            self._row(i, s)
            | {"share": short(shares[i, s]) if (i, s) in shares else None}
            | {"trace": short(traces[i][s]) if i in traces else None}
            for i, s in chosen
        ]

    def _row(self, i: int, s: int) -> dict[str, Any]:
        projection, used = (
            self._projections[i],
            self._carried[i].weights[self._carried[i].synapses == s],
        )
        delays = projection.compiled.delays
        return {
            "projection": i,
            "source": int(self._ends[i][0][s]),
            "target": int(self._ends[i][1][s]),
            "weight": short(used[-1] if len(used) else weights(projection)[s]),
            "spikes": len(used),
            "delay": delays[s] if len(delays) else projection.compiled.delay,
        }

    def _into(self, population: int, neuron: int) -> dict[Synapse, float]:
        """The strongest synapses into a neuron, each with its signed share of all its input."""
        spikes = [
            tick
            for tick, fired in self._recent
            for which, neurons in fired
            if which == population and neuron in neurons
        ]
        moments = np.array(spikes or [self._window[-1]])
        effects = {
            i: self._effects(i, neuron, moments)
            for i, projection in enumerate(self._projections)
            if projection.compiled.target == population
        }
        total = sum(np.abs(each).sum() for each in effects.values())
        inward = [(i, s) for i, each in effects.items() for s in strongest(each, STRONGEST)]
        inward.sort(key=lambda synapse: -abs(effects[synapse[0]][synapse[1]]))
        return {(i, s): effects[i][s] / total for i, s in inward[:STRONGEST]}

    def _effects(self, i: int, neuron: int, moments: NDArray[np.int64]) -> NDArray[np.float64]:
        """What each synapse of a projection had added to a neuron's v at those moments."""
        projection, targets = self._projections[i], self._ends[i][1]
        kept = retention(projection, neuron, self._machine.table.dt_ms)
        left = response(projection, kept, len(self._window))
        if projection.compiled.graded:  # as though the source's present v had been steady
            spans = np.diff(moments, prepend=self._window.start - 1)
            steady = self._levels(i) * weights(projection) * (targets == neuron)
            return np.asarray(steady * left.cumsum()[spans - 1].sum())
        ticks, synapses, carriers, deaf = self._carried[i]
        mine = (targets[synapses] == neuron) & (ticks <= moments[-1])
        waits = moments[np.searchsorted(moments, ticks[mine])] - ticks[mine]
        # What came while the neuron was refractory never reached its v.
        missed = np.minimum(deaf[mine], waits + 1)
        unheard = np.append(0, left)[missed] * kept ** (waits + 1 - missed)
        heard = np.where(np.isclose(left[waits], unheard, atol=0), 0, left[waits] - unheard)
        return np.bincount(synapses[mine], carriers[mine] * heard).astype(np.float64)

    def _plastic(self) -> list[Synapse]:
        """Those that carried the most."""
        loads: dict[Synapse, float] = {}
        for i, projection in enumerate(self._projections):
            if projection.compiled.bounds:
                load = np.bincount(self._carried[i].synapses, self._carried[i].weights)
                if projection.compiled.graded:
                    load = weights(projection) * self._levels(i)
                loads |= {(i, s): abs(load[s]) for s in strongest(load, LISTED)}
        return sorted(loads, key=lambda synapse: -loads[synapse])[:LISTED]

    def _levels(self, i: int) -> NDArray[Any]:
        """What each synapse of a graded projection carries in place of spikes: its source's v."""
        source = self._projections[i].source
        steps = np.asarray(source.variables[0].view)[self._ends[i][0]]
        return np.asarray(steps / source.compiled.voltage_scale)
