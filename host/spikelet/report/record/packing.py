"""Keeps a record small: arrays as base64, and long lists thinned evenly."""

import json
from base64 import b64encode
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

T = TypeVar("T")


def pack(values: ArrayLike, kind: str) -> dict[str, str]:
    if kind == "u4" and np.max(values, initial=0) >= 1 << 32:  # the ticks of a very long run
        kind = "f8"
    return {"type": kind, "data": b64encode(np.asarray(values, "<" + kind).tobytes()).decode()}


def spread(items: Sequence[T], most: int) -> list[T]:
    """At most `most` items, evenly spaced from the first to the last."""
    places = np.linspace(0, len(items) - 1, min(most, len(items)))
    return [items[round(place)] for place in places]


def fit(items: Sequence[T], most_bytes: int) -> list[T]:
    """As many items, evenly spaced, as take `most_bytes` of JSON."""
    kept = list(items)
    while kept and (size := len(json.dumps(kept, separators=(",", ":")))) > most_bytes:
        kept = spread(items, len(kept) * most_bytes // size)
    return kept


def short(value: float) -> float:
    return float(f"{value:.4g}")


def left_out(what: str, kept: int, total: int, cure: str = "") -> list[str]:
    """The remark that thinning calls for, if any."""
    if kept >= total:
        return []
    return [f"Of {total:,} {what}, {kept:,} are shown, evenly spread{cure}."]
