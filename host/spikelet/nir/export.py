"""A spec as the NIR graph whose forward Euler step is the spec's tick."""

from pathlib import Path
from typing import Any

import nir
import numpy as np

from spikelet_shared.fixed import GRADED_MAX, LIMIT
from spikelet_shared.table import ALPHA, DELTA

from ..compiler import check, load_spec
from ..compiler.blueprint import Blueprint, draw_up
from ..files.output import whole_file
from ..models.base import Cells, Wires
from ..models.lif import Source, lif_scale
from ..models.part import Part
from ..spec import Spec
from ..spec.nir.file import ANALOG_ROOM
from ..spec.nir.wiring import timing
from ..spec.values import Floats
from .linear import linear_nodes, shapes_of

BELOW = 1e-6  # NIR fires above its threshold, and a spec at it, so it goes down by this part


def export_nir(net: Spec | str | Path, path: str | Path, /, **parameters: float | str) -> None:
    """Write a network as a .nir file, or name the first thing in it that NIR cannot express."""
    graph = _graph(draw_up(check(load_spec(net, **parameters))))
    with whole_file(Path(path)) as partial:
        nir.write(partial, graph)


def _graph(blueprint: Blueprint) -> Any:
    for wires in blueprint.wires:
        _check_projection(wires, blueprint.cells[wires.target])
    shapes = shapes_of(blueprint)
    shape = {cells.name: shapes.get(cells.name, (cells.size,)) for cells in blueprint.cells}
    nodes = {cells.name: _neurons(cells, shape[cells.name]) for cells in blueprint.cells}
    edges = []

    def follow(last: str, name: str, node: Any) -> str:
        while name in nodes:
            name += "_"
        nodes[name] = node
        edges.append((last, name))
        return name

    layered = _is_layered(blueprint)
    for wires in blueprint.wires:
        source, target = wires.origin, blueprint.cells[wires.target]
        last, name = source.name, wires.name.replace("/", "_")
        if not layered:
            seconds = np.full(shape[source.name], wires.delay * wires.dt_ms / 1000)
            last = follow(last, f"{name}.delay", nir.Delay(seconds))
        biased = _needs_affine(target) and wires is target.incoming[0]
        bias = _each(target, target.values["bias"]) if biased else None
        if wires.keys.synapse.jumps:  # NIR's weights are currents
            wires.weights = wires.weights / wires.each_target(target.kick())
        for suffix, node in linear_nodes(wires, target, shapes, bias):
            last = follow(last, name + suffix, node)
        edges.append((last, target.name))
    senders = {wires.source for wires in blueprint.wires if wires.source != wires.target}
    ends = [cells for i, cells in enumerate(blueprint.cells) if i not in senders]
    for cells in ends or blueprint.cells[-1:]:
        follow(cells.name, f"{cells.name}.output", nir.Output(np.array(shape[cells.name])))
    metadata = {"dt_ms": blueprint.dt_ms, "reset": "to-value"}
    return nir.NIRGraph(nodes, edges, metadata, type_check=False)


def _is_layered(blueprint: Blueprint) -> bool:
    """Whether the timing is right without Delay nodes, which few other tools take."""
    feeds = {one.name: [(w.origin.name, 0) for w in one.incoming] for one in blueprint.cells}
    _, ticks = timing(feeds)
    return (
        all(wires.delay == 1 for wires in blueprint.wires)
        and all(count == 1 for count in ticks.values())
        and not any(map(_needs_affine, blueprint.cells))
    )


def _needs_affine(cells: Cells) -> bool:
    """Without a leak, there is no v_leak to hold a bias."""
    return cells.keys.model == "if" and bool(cells.values["bias"].any())


def _is_analog_input(cells: Cells) -> bool:
    """Nothing but `inject` drives it, and its v is that input."""
    values, room = cells.values, getattr(cells.keys, "input_range", None) or 0
    biased = np.abs(values["bias"]).max() > room / GRADED_MAX  # by as much as it can send
    fires = np.isfinite(values["v_threshold"]).any()
    return not (cells.incoming or biased or fires) and bool((values["leak"] == 1).all())


def _each(cells: Cells, values: Floats | float) -> Floats:
    return np.broadcast_to(values, cells.size).astype(np.float64)


def _refuse(part: Part, key: str | None, what: str, found: Any = True) -> None:
    if found:
        raise part.error(key, f"NIR cannot express {what}")


def _check_projection(wires: Wires, target: Cells) -> None:
    kind, own, first = wires.keys.synapse.kind, target.channels[wires.channel], target.channels[0]
    mixed = (own.kind, own.decay) != (first.kind, first.decay)
    _refuse(wires, "stdp" if wires.keys.stdp else "bounds", "plastic weights", wires.keys.bounds)
    _refuse(wires, "delay_ms", "a delay for each synapse", len(wires.delays) > 1)
    _refuse(wires, "synapse", "alpha synapses", kind == ALPHA)
    _refuse(wires, "synapse", f'several kinds of synapse onto "{target.name}"', mixed)
    silent = not wires.keys.graded and np.isinf(wires.origin.values.get("v_threshold", 0)).all()
    _refuse(wires, None, f'spikes from "{wires.origin.name}", which has no v_threshold', silent)
    leakless = target.keys.model == "if"
    _refuse(wires, "synapse", 'decaying synapses onto "if" neurons', leakless and kind != DELTA)


def _neurons(cells: Cells, shape: tuple[int, ...]) -> Any:
    keys, values = cells.keys, cells.values
    _refuse(cells, None, 'a name with "/", or "."', "/" in cells.name or cells.name == ".")
    _refuse(cells, None, "this name", cells.name == "metadata")
    if isinstance(keys, Source):
        _refuse(cells, "rate_hz", "a source that fires by itself", values["bias"].any())
        _refuse(cells, "pattern", "Poisson spikes", keys.pattern == "poisson")
        return nir.Input(np.array(shape), metadata={"analog": 0})
    _refuse(cells, "model", f'"{keys.model}" neurons', keys.model not in ("lif", "if"))
    _refuse(cells, "noise", "noise", cells.noise)
    _refuse(cells, "adaptation", "an adaptive threshold", values["adaptation"].any())
    _refuse(cells, "refractory_ms", "a refractory period", values["refractory"].any())
    _refuse(cells, "v_floor", "a floor under v", np.isfinite(values["v_floor"]).any())
    _refuse(cells, "reset", "reset by subtraction", values["subtract"].any())
    lone = _needs_affine(cells) and not cells.incoming
    _refuse(cells, "bias", 'a bias on "if" neurons that nothing projects to', lone)

    if _is_analog_input(cells):
        usual = (LIMIT + 1) / lif_scale(cells) / (2 * ANALOG_ROOM)  # which gives it the same room
        return nir.Input(np.array(shape), metadata={"analog": 1, "analog_range": usual})

    dt = cells.dt_ms / 1000
    fields: dict[str, Floats | float]
    if keys.model == "if":
        kind, fields = "I", {"r": 1000.0}
    elif cells.channels and cells.channels[0].decay < 1:
        part = cells.channels[0].decay
        kind, fields = "CubaLI", {"tau_syn": dt / part, "w_in": 1 / part}
        fields |= {"tau_mem": dt / values["leak"], "r": 1.0, "v_leak": values["bias"]}
    else:
        kind, fields = "LI", {"tau": dt / values["leak"], "r": 1.0, "v_leak": values["bias"]}
    if np.isfinite(threshold := values["v_threshold"]).all():
        kind += "F"
        fields["v_threshold"] = threshold - BELOW * (threshold - values["v_reset"])
        fields["v_reset"] = values["v_reset"]
    node = getattr(nir, kind)(
        **{key: _each(cells, one).reshape(shape) for key, one in fields.items()}
    )
    if (values["v_init"] != fields.get("v_leak", 0)).any():
        node.metadata = {"v_init": _each(cells, values["v_init"])}
    return node
