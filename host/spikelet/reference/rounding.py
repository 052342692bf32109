"""Reads a table's integers back as the spec's keys, in its units, to see what rounding did."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from spikelet_shared import hodgkin_huxley as hh
from spikelet_shared.table import ALPHA, DELTA, LIF, PARAMETERS, Population, Projection, Table

from ..compiler.blueprint import Blueprint, Cells, Wires
from ..spec import schema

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


def _tau_ms(dt_ms: float, part: Any) -> Any:
    """The time constant of a decay by `part` each tick."""
    with np.errstate(divide="ignore"):
        return -dt_ms / np.log1p(-np.asarray(part, float))


def _neurons(cells: Cells, units: Population) -> Iterator[Reading]:
    names = (name for name, *_ in PARAMETERS[units.model])
    p = {name: np.array(one, float) for name, one in zip(names, units.parameters, strict=True)}
    keys, dt_ms, bias = cells.keys, cells.dt_ms, np.array(units.bias) / units.current_scale
    if isinstance(keys, schema.Source):
        yield "rate_hz", cells.drawn("rate_hz"), bias * 1000 / dt_ms
        return
    kept = {"bias": bias}
    yield "noise", cells.noise, units.noise / 2 ** (units.noise_shift - 14) / units.current_scale
    voltages = {"v_init": np.array(units.initial[0], float)}
    if isinstance(keys, schema.IntegrateAndFire):
        voltages |= {f"v_{name}": p[name] for name in ("threshold", "reset", "floor")}
        if isinstance(keys, schema.Lif):
            kept["tau_ms"] = _tau_ms(dt_ms, p["leak"] / 2 ** p["leak_shift"])
    elif isinstance(keys, schema.Izhikevich):
        voltages["c"] = p["c_q13"]
        kept["a"] = p["a"] / 2 ** p["a_shift"] / dt_ms
        kept |= {"b": p["b_q14"] / 2**14, "d": p["d_q16"] / (0.04 * 2**16)}
    else:
        kept["sodium"] = p["sodium_q3"] / hh.SODIUM_Q3
        kept["potassium"] = p["potassium_q3"] / hh.POTASSIUM_Q3
    if "refractory" in p:
        kept["refractory_ms"] = p["refractory"] * dt_ms
    for key, steps in voltages.items():
        kept[key] = steps / units.voltage_scale + units.voltage_offset
    for key, values in kept.items():
        if getattr(keys, key, None) is not None:
            yield key, cells.drawn(key), values


def _synapses(
    wires: Wires, projection: Projection, target: Cells, units: Population
) -> Iterator[Reading]:
    keys, dt_ms, scale = wires.keys, wires.dt_ms, projection.weight_scale
    kind, rate, shift = units.channels[projection.channel]
    if len(wires.rows.targets):
        weights, kick = np.array(projection.weights) / scale, np.ones(1)
        if kind == DELTA and target.model == LIF:
            kick = target.kick()
        if kick.min() < kick.max():  # each target's leak was folded into its weights
            weights = weights / (kick / kick.max())[wires.rows.targets]
        yield "weight", wires.weights, weights
    yield "delay_ms", keys.delay_ms, projection.delay * dt_ms
    if kind != DELTA:
        key = "synapse.alpha_ms" if kind == ALPHA else "synapse.exponential_ms"
        yield key, keys.synapse.tau_ms, _tau_ms(dt_ms, rate / 2**shift)
    if projection.bounds:
        yield "bounds", keys.bounds, np.array(projection.bounds) / scale
    if keys.stdp and (stdp := projection.stdp):
        step = stdp.unit / 2**stdp.shift / scale
        kept = {
            "potentiation": stdp.potentiation * step,
            "depression": stdp.depression * step,
            "tau_plus_ms": _tau_ms(dt_ms, 1 - stdp.keep_pre_q15 / 2**15),
            "tau_minus_ms": _tau_ms(dt_ms, 1 - stdp.keep_post_q15 / 2**15),
            "window_ms": (stdp.window - 1) * dt_ms,
            "forget_ms": stdp.forget * dt_ms,
        }
        for key, value in kept.items():
            yield f"stdp.{key}", getattr(keys.stdp, key) or 0, value
