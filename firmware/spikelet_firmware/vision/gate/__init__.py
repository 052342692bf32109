"""Finds gates: frames round an opening that a drone can fly through."""

from collections.abc import Mapping
from typing import Any

from spikelet_shared.errors import SpikeletError

from .board import Board
from .found import Finder, Gate
from .markers import Markers
from .plain import ORANGE, Plain
from .printed import Printed
from .round import Round

__all__ = ["ORANGE", "Finder", "Gate", "gate_finder"]


def gate_finder(colour: str = ORANGE, gate: Mapping[str, Any] | None = None) -> Finder:
    """The finder for the settings `task.colour` and `task.gate`, of which the second wins."""
    if gate is None:
        return Plain.of_colour(colour)
    mend = "`spikelet detect setup SNAPSHOT` writes it"
    if not isinstance(gate, Mapping):
        raise SpikeletError(f"task.gate: must be a table, not {gate!r}; {mend}")
    for finder in Plain, Round, Board, Printed, Markers:
        if gate.get("kind") == finder.kind:
            return finder.from_settings(dict(gate))
    wrong = f", not {gate['kind']!r}" if "kind" in gate else ""
    kinds = '"plain", "round", "board", "printed" or "markers"'
    raise SpikeletError(f"task.gate.kind: must be {kinds}{wrong}; {mend}")
