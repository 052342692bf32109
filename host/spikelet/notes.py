"""Reads the remarks that tasks and robots put in a log."""

import json
from typing import Any

from spikelet_firmware.playback import Playback


def read_note(playback: Playback, entry: bytes) -> tuple[str, dict[str, Any]]:
    """A NOTE entry's kind and facts."""
    try:
        note = json.loads(entry)
    except (ValueError, RecursionError):
        note = None
    match note:
        case [str(kind), dict(facts)]:
            return kind, facts
    raise playback.reader.fail("a note is damaged")
