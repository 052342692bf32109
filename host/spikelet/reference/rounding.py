"""Reads a table's integers back as the spec's keys, in its units, to see what rounding did."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from spikelet_shared.exact_stdp import LOSS_BITS, PHASE_BITS, ExactStdp
from spikelet_shared.fixed import FINE_BITS
from spikelet_shared.table import ALPHA, DELTA, PARAMETERS, Population, Projection, Table

from ..compiler.blueprint import Blueprint
from ..models.base import Cells, Neurons, Wires
from ..models.noise import AMPLITUDE_PER_SD
from ..models.rounding import time_constant_ms

Reading = tuple[str, Any, Any]  # a key, its values as written, and as the table has them


def rounding(blueprint: Blueprint, table: Table) -> list[dict[str, Any]]:
    """For each key that is not zero, its value of the worst relative error; worst first."""
    rows: list[dict[str, Any]] = []
    for cells, population in zip(blueprint.cells, table.populations, strict=True):
        rows += _worst(cells.name, _neurons(cells, population))
    for wires, projection in zip(blueprint.wires, table.projections, strict=True):
        target = blueprint.cells[wires.target], table.populations[wires.target]
        rows += _worst(wires.name, _synapses(wires, projection, *target))
    return sorted(rows, key=lambda row: -row["error"])


def _worst(part: str, readings: Iterator[Reading]) -> Iterator[dict[str, Any]]:
    for key, *both in readings:
        written, kept = np.broadcast_arrays(*(np.ravel(np.asarray(one, float)) for one in both))
        given = np.isfinite(written) & (written != 0)
        if given.any():
            written, kept = written[given], kept[given]
            errors = np.abs(kept / written - 1).round(12)  # what is left is float64's own
            i = errors.argmax()
            values = {"spec": written[i], "table": kept[i], "error": errors[i]}
            yield {"part": part, "key": key} | {k: float(value) for k, value in values.items()}


def _neurons(cells: Cells, units: Population) -> Iterator[Reading]:
    names = (name for name, *_ in PARAMETERS[units.model])
    p = {name: np.array(one, float) for name, one in zip(names, units.parameters, strict=True)}
    kept = cells.keys.read_back(cells, units, p)
    if isinstance(cells.keys, Neurons):
        noise = units.noise / 2 ** (units.noise_shift - 14) / units.current_scale
        written_as = AMPLITUDE_PER_SD if cells.gaussian else 1
        yield "noise", cells.noise / written_as, noise / written_as
        yield "bias", cells.values["bias"], np.array(units.bias) / units.current_scale
    for key, values in kept.items():
        if getattr(cells.keys, key) is not None:
            yield key, cells.drawn(key), values


def _synapses(
    wires: Wires, projection: Projection, target: Cells, units: Population
) -> Iterator[Reading]:
    keys, dt_ms, scale = wires.keys, wires.dt_ms, projection.weight_scale
    kind, rate, shift = units.channels[projection.channel]
    if len(wires.rows.targets):
        weights = np.array(projection.weights) / scale
        if kind == DELTA and not keys.synapse.jumps:  # each target's leak was folded into them
            weights = weights / wires.each_target(target.kick() / target.kick().max())
        yield "weight", wires.weights, weights
    if isinstance(keys.delay_ms, np.ndarray) and not keys.delay_ms.ndim:
        yield "delay_ms", keys.delay_ms, projection.delay * dt_ms
    if kind != DELTA and target.channels[wires.channel].decay < 1:  # or it is gone in a tick
        key = "synapse.alpha_ms" if kind == ALPHA else "synapse.exponential_ms"
        yield key, keys.synapse.tau_ms, time_constant_ms(dt_ms, rate / 2**shift)
    if projection.bounds:
        yield "bounds", keys.bounds, np.array(projection.bounds) / scale
    if keys.stdp and (stdp := projection.stdp):
        step = stdp.unit / 2**stdp.shift / scale
        losses = 1 - np.array([stdp.keep_pre_q15, stdp.keep_post_q15]) / 2**15
        if isinstance(stdp, ExactStdp):
            step = 2.0 ** -(FINE_BITS + stdp.gain) / scale
            losses = np.array([stdp.loss_pre_q29, stdp.loss_post_q29]) / 2**LOSS_BITS
            if stdp.fade:
                tau_ms = dt_ms * 2**PHASE_BITS / stdp.fade / np.log(2)
                yield "stdp.eligibility_ms", keys.stdp.eligibility_ms, tau_ms
            if wires.dopamine:
                yield "dopamine.amount", wires.amounts, np.array(stdp.amounts) * 2.0**stdp.exponent
        kept = {
            "potentiation": stdp.potentiation * step,
            "depression": stdp.depression * step,
            "tau_plus_ms": time_constant_ms(dt_ms, losses[0]),
            "tau_minus_ms": time_constant_ms(dt_ms, losses[1]),
            "window_ms": (stdp.window - 1) * dt_ms,
            "forget_ms": stdp.forget * dt_ms,
        }
        for key, value in kept.items():
            yield f"stdp.{key}", getattr(keys.stdp, key) or 0, value
