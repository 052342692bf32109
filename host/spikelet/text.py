"""Reads the text files that people type, and words the errors in them."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

from spikelet_shared import files, limits
from spikelet_shared.errors import SpikeletError


def read_text(path: Path) -> str:
    data = files.read(str(path), limits.TEXT_BYTES)
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise SpikeletError(f"{path}:{line}: not UTF-8 text; save it as UTF-8") from None


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name."""
    choices = sorted(set(known))
    if close := get_close_matches(name, choices, 1) or get_close_matches(name.lower(), choices, 1):
        return f'; did you mean "{close[0]}"?'
    return f"; choose from: {', '.join(choices)}" if choices else "; there are none"
