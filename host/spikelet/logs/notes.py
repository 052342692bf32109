"""Reads the remarks that tasks and robots put in a log."""

import json
import math
import sys
from typing import Any
from weakref import WeakSet

from spikelet_firmware.logs.playback import Playback

DEPTH = 100  # of lists and dicts within each other; far deeper ones could not be written out again
_warned: WeakSet[Playback] = WeakSet()


def _finite(text: str) -> float | None:
    """Python writes NaN and Infinity, which are not JSON, and which nothing else reads."""
    return value if math.isfinite(value := float(text)) else None


def _shallow(note: object) -> bool:
    level = [note]
    for _ in range(DEPTH):
        lists = [
            part.values() if isinstance(part, dict) else part
            for part in level
            if isinstance(part, dict | list)
        ]
        if not (level := [item for items in lists for item in items]):
            return True
    return False


def read_note(playback: Playback, entry: bytes) -> tuple[str, dict[str, Any]] | None:
    """A NOTE entry's kind and facts. A bad one is None, and a log's first draws a warning."""
    try:
        note = json.loads(entry, parse_float=_finite, parse_constant=_finite)
    except (ValueError, RecursionError):
        note = None
    match note:
        case [str(kind), dict(facts)] if _shallow(note):
            return kind, facts
    if playback not in _warned:
        _warned.add(playback)
        text = entry[:60].decode("utf-8", "replace")
        problem = playback.reader.fail(f"a note is damaged; such notes are skipped: {text!r}")
        print(f"spikelet: warning: {problem}", file=sys.stderr)
    return None
