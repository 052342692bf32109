"""Folded weights as the keys of a projection, and the spec's `plastic` tables on top of those."""

from typing import Any

import numpy as np

from ...files.text import suggest
from ...files.toml_file import TomlFile
from .weights import Kernel, Weights

Plastic = dict[str, tuple[TomlFile, dict[str, Any]]]  # by projection: who wrote it, and its keys
FIXED = ("from", "to", "name", "connect", "weight", "synapse", "delay_ms", "graded")
GROWTH = 2  # the default bounds, as a multiple of the strongest trained weight


def connection(weights: Weights, plastic: bool) -> dict[str, Any]:
    """The keys `connect` and `weight`. Weights of zero are kept if they may learn."""
    if isinstance(weights, Kernel):
        if weights.gains is None:
            window = weights.window
            axes = slice(3 - len(window.shape), None)
            pairs = ("kernel", "stride", "dilation", "pool")
            keys: dict[str, Any] = {key: getattr(window, key)[axes] for key in pairs}
            keys["padding"] = window.padding[axes] if window.padding else "same"
            keys |= {"shape": window.shape, "groups": window.groups}
            return {"connect": {"convolution": keys}, "weight": weights.values.ravel()}
        rows, values = weights.synapses()
        listed = np.stack([rows.sources, rows.targets], axis=1)
        return {"connect": {"pairs": listed[values != 0]}, "weight": values[values != 0]}
    if weights.ndim == 1 and (plastic or weights.all()):
        return {"connect": "one-to-one", "weight": weights}
    if weights.ndim == 2 and (plastic or 2 * np.count_nonzero(weights) >= weights.size):
        return {"connect": "all", "weight": weights.T}
    listed = np.argwhere(weights.T)
    listed = listed if weights.ndim == 2 else listed.repeat(2, axis=1)
    return {"connect": {"pairs": listed}, "weight": weights.T[weights.T != 0]}


def synapse_count(weights: Weights) -> int:
    return weights.most_synapses() if isinstance(weights, Kernel) else weights.size


def plastic_tables(chains: list[list[TomlFile]]) -> Plastic:
    """A file overrides those that it includes."""
    tables = ((file, file.data.get("plastic", {})) for *_, file in chains)
    return {name: (file, keys) for file, table in tables for name, keys in table.items()}


def learning(name: str, plastic: Plastic, made: list[dict[str, Any]]) -> dict[str, Any]:
    """The keys that a `plastic` table adds to the projection of that name."""
    file, keys = plastic[name]
    for key in FIXED:
        if key in keys:
            raise file.error(("plastic", name, key), "the graph sets this; leave it out")
    alike = [one for one in made if one["name"] in (name, f"{name}.current")]
    if len(alike) > 1:
        problem = "several projections carry these weights; give the layer one tau_syn and delay"
        raise file.error(("plastic", name), problem)
    strongest = GROWTH * float(np.abs(alike[0]["weight"]).max())
    if not (strongest or "bounds" in keys):
        raise file.error(("plastic", name), "its weights are all zero, so give it bounds")
    return {"bounds": [-strongest, strongest], **keys}


def check_names(plastic: Plastic, known: list[str]) -> None:
    for name, (file, _) in plastic.items():
        if name not in known:
            hint = suggest(name, known)
            raise file.error(("plastic", name), f"the graph has no such projection{hint}")
