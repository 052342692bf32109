"""What `inspect` tells about a table: sizes, formats and bounds."""

from typing import Any

from spikelet_firmware.memory import Memory
from spikelet_shared import proof, snn
from spikelet_shared.fixed import LIMIT
from spikelet_shared.table import CARRIED, JUMP, Projection, Table

from ..models import BY_CODE

SYNAPSES = ("delta", "exponential", "alpha")
RULES = ("all", "others", "blocks", "cycle", "list", "kernel")


def inspect(data: bytes) -> dict[str, Any]:
    table = snn.decode(data)
    memory = Memory(table)
    peaks = [LIMIT] * len(table.populations)
    for (target, _), projections in proof.by_channel(table).items():
        peak = proof.peak_arrival(table.populations[target], projections)
        peaks[target] = max(peaks[target], peak)
    learner = memory.learner
    cells, synapses = (learner.cells.size, learner.synapses.size) if learner else (0, 0)
    return {
        **({"agent": _agent(learner)} if learner else {}),
        "neurons": sum(population.size for population in table.populations) + cells,
        "synapses": sum(len(projection.targets) for projection in table.projections) + synapses,
        "table_bytes": len(data),
        "state_bytes": memory.state_bytes(),
        "memory_bytes": memory.total_bytes(),
        "dt_ms": table.dt_ms,
        "populations": [
            {
                "name": population.name,
                "model": BY_CODE[population.model].NAME,
                "size": population.size,
                "v_step": 1 / population.voltage_scale,
                "input_step": 1 / population.current_scale,
                "input_range": population.drive_limit / population.current_scale,
                "remainders": bool(population.carries),
                "peak_bits": peak.bit_length() + 1,
            }
            for population, peak in zip(table.populations, peaks, strict=True)
        ],
        "projections": [_projection(table, projection) for projection in table.projections],
    }


def _agent(learner: Any) -> dict[str, Any]:
    compiled = learner.compiled
    return {
        "observations": learner.observations,
        "tilings": compiled.layers[2],
        "cells": compiled.cells,
        "weight_bytes": 2 * learner.weights.size,
        "memory": compiled.memory,
        "remembered_bytes": 2 * learner.steps.size,
        "replay": compiled.replay,
    }


def _projection(table: Table, projection: Projection) -> dict[str, Any]:
    bounds = projection.bounds
    channel = table.populations[projection.target].channels[projection.channel]
    return {
        "name": projection.name,
        "synapses": len(projection.targets),
        "stored_as": RULES[projection.rule],
        "synapse": "jump" if channel == JUMP else SYNAPSES[channel[0]],
        "delay_ticks": projection.delay,
        "graded": projection.graded,
        "remainders": projection.rounds == CARRIED,
        "weight_step": 1 / projection.weight_scale,
        "bounds": bounds and [bound / projection.weight_scale for bound in bounds],
        "stdp": projection.stdp is not None,
        "eligibility": bool(getattr(projection.stdp, "fade", 0)),
    }
