"""What led to a decision: the inputs in force, the spikes before it, and the weights between."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.machine import Machine

from ...logs.stepping import Fired, ends, weights
from ...logs.timeline import COUNT, Decision
from .packing import short

WINDOW_TICKS = 1000  # the furthest that an explanation looks back
LISTED = 12  # neurons of a population, and synapses of each sort
COUNTS = 64  # a larger read-out is given only by its busiest neurons
STRONGEST = 3  # synapses into each neuron of the chain

Counts = list[NDArray[np.int64]]  # spikes per neuron, for each population
Synapse = tuple[int, int]  # a projection, and a place in it


def _strongest(strengths: NDArray[Any], most: int) -> list[int]:
    places = np.flatnonzero(strengths)
    order = np.argsort(-np.abs(strengths[places]), kind="stable")
    return sorted(places[order[:most]].tolist())


class Causes:
    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._ends = [ends(link) for link in machine.links]
        self._recent: deque[tuple[int, Fired]] = deque(maxlen=WINDOW_TICKS)

    def add(self, tick: int, fired: Fired) -> None:
        self._recent.append((tick, fired))

    def explain(self, decision: Decision, result: list[int]) -> dict[str, Any]:
        """Call this just after the decision's entry, which gave `result`."""
        since = max(decision.since, decision.tick + 1 - WINDOW_TICKS)
        counts, spikes = self._spikes(since)
        return {
            "tick": decision.tick,
            "population": decision.population,
            "neuron": decision.neuron,
            "kind": decision.kind,
            "counts": result if decision.kind == COUNT and len(result) <= COUNTS else None,
            "since": since,
            "inputs": self._inputs(),
            "spikes": spikes,
            "weights": self._weights(decision, counts),
            "sight": decision.sight,
            "frame": None,
            "reward": decision.reward,
        }

    def _inputs(self) -> list[dict[str, Any]]:
        rows = []
        for i, group in enumerate(self._machine.groups):
            steps = np.asarray(group.drive.view) - np.asarray(group.population.bias)
            if neurons := _strongest(steps, LISTED):
                values = [short(steps[n] / group.population.current_scale) for n in neurons]
                driven = int(np.count_nonzero(steps))
                rows.append(
                    {"population": i, "driven": driven, "neurons": neurons, "values": values}
                )
        return rows

    def _spikes(self, since: int) -> tuple[Counts, list[dict[str, Any]]]:
        counts = [np.zeros(group.size, np.int64) for group in self._machine.groups]
        firsts = [row.copy() for row in counts]
        for tick, fired in reversed(self._recent):
            if tick < since:
                break
            for population, neurons in fired:
                counts[population][neurons] += 1
                firsts[population][neurons] = tick
        rows = [
            {
                "population": i,
                "total": int(row.sum()),
                "neurons": neurons,
                "counts": row[neurons].tolist(),
                "first": firsts[i][neurons].tolist(),
            }
            for i, row in enumerate(counts)
            if (neurons := _strongest(row, LISTED))
        ]
        return counts, rows

    def _weights(self, decision: Decision, counts: Counts) -> list[dict[str, Any]]:
        """The chain into the winner; then plastic synapses that carried spikes, since what was
        learned often acts by silencing a neuron, where no chain of spikes leads."""
        links = self._machine.links
        present = [weights(link) for link in links]
        spikes = [counts[k.projection.source][self._ends[i][0]] for i, k in enumerate(links)]
        carried = [
            present[i] * (self._levels(i) if link.projection.graded else spikes[i])
            for i, link in enumerate(links)
        ]
        plastic = [
            (i, s)
            for i, link in enumerate(links)
            if link.projection.bounds
            for s in _strongest(carried[i], LISTED)
        ]
        plastic.sort(key=lambda synapse: -abs(carried[synapse[0]][synapse[1]]))
        return [
            {
                "projection": i,
                "source": int(self._ends[i][0][s]),
                "target": int(self._ends[i][1][s]),
                "weight": short(present[i][s]),
                "spikes": int(spikes[i][s]),
            }
            for i, s in dict.fromkeys(self._chain(decision, carried) + plastic[:LISTED])
        ]

    def _levels(self, projection: int) -> NDArray[Any]:
        """What each synapse of a graded projection carries in place of spikes: its source's v."""
        source = self._machine.links[projection].source
        steps = np.asarray(source.variables[0].view)[self._ends[projection][0]]
        return np.asarray(steps / source.population.voltage_scale)

    def _chain(self, decision: Decision, carried: list[NDArray[Any]]) -> list[Synapse]:
        """Back from the winner, breadth first, by the greatest weight times spikes."""
        links = self._machine.links
        chain: list[Synapse] = []
        reached = [] if decision.neuron is None else [(decision.population, decision.neuron)]
        for population, neuron in reached:
            inward = [
                (i, s)
                for i, link in enumerate(links)
                if link.projection.target == population
                for s in _strongest(carried[i] * (self._ends[i][1] == neuron), STRONGEST)
            ]
            inward.sort(key=lambda synapse: -abs(carried[synapse[0]][synapse[1]]))
            for i, s in inward[:STRONGEST]:
                chain.append((i, s))
                source = (links[i].projection.source, int(self._ends[i][0][s]))
                if source not in reached:
                    reached.append(source)
            if len(chain) >= LISTED:
                break
        return chain
