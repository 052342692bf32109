"""Stimulus files: a `tick` column, and one column for each driven neuron."""

import logging
import re
import unicodedata
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path

from .sheet import Sheet
from .text import CODE_PAGE, UNKNOWN, suggest

MOST_TICKS = 10**12

Neuron = tuple[str, int]
Stimulus = dict[int, dict[Neuron, float]]  # by tick: the inputs that change then


def read_stimulus(path: Path, sizes: Mapping[str, int], quiet: bool = False) -> Stimulus:
    """A value holds until the next row that gives one. Columns that name no neuron are ignored,
    with a note unless `quiet`."""
    sheet = Sheet(path, "tick")
    stimulus: Stimulus = {}
    others = [name for name in dict.fromkeys(sheet.names) if _is_remark(name, sheet, sizes)]
    for name in others:
        sheet.ignore(name)
    listed = ", ".join(f'"{name}"' for name in others)
    try:
        if others and len(sheet.names) == 1:
            raise ValueError(
                f'column "{others[0]}": name it population[index]; none names a neuron'
            )
        columns = {
            name: None if name.casefold() == "tick" else _neuron(name, sizes)
            for name in sheet.names
        }
        if len(set(columns.values())) < len(sheet.names):
            raise ValueError("a column appears twice")
        last = -1
        for row in sheet.rows():
            values = {columns[name]: value for name, value in row.items()}
            tick = values.pop(None, -1)
            if tick != int(tick) or tick <= last:
                raise ValueError(f"tick: must be a whole number above {last}")
            if tick > MOST_TICKS:
                raise ValueError(f"tick: the limit is {MOST_TICKS:,}")
            last = int(tick)
            stimulus[last] = {neuron: value for neuron, value in values.items() if neuron}
    except ValueError as error:
        raise sheet.error(str(error)) from None
    if others and not quiet:
        message = "%s: ignored %s; only tick and population[index] columns are read"
        logging.getLogger("spikelet").warning(message, path, listed)
    return stimulus


def _is_remark(name: str, sheet: Sheet, sizes: Mapping[str, int]) -> bool:
    """A column is not ignored if it may be a slip for a neuron's, such as "inptu 0"."""
    if name.casefold() == "tick" or re.search(r"\[\s*[-+]?\d+\s*\]?$|\d\s*\]$", name):
        return False
    bare = _folded(name.removeprefix("'"))
    stems = bare, re.sub(r"[\[({].*|[\W_]*\d+\W*$", "", bare)
    known = [_folded(population) for population in sizes]
    alike = any(get_close_matches(stem, known, 1, 0.75) for stem in stems)
    return not alike or sheet.holds_text(name)


def _neuron(cell: str, sizes: Mapping[str, int]) -> Neuron:
    try:
        if UNKNOWN in cell:
            raise ValueError(CODE_PAGE)
        if not (found := re.fullmatch(r"(.+)\[\s*(\d+)\s*\]", cell)):
            raise ValueError("name it population[index], or delete it")
        name, index = _population(found[1], sizes), int(found[2])
        if index >= sizes[name]:
            raise ValueError(f'"{name}" has neurons 0 to {sizes[name] - 1}')
    except ValueError as error:
        raise ValueError(f'column "{cell}": {error}') from None
    return name, index


def _population(written: str, known: Mapping[str, int]) -> str:
    """Spreadsheets put an apostrophe before a name that could be taken for a formula."""
    for name in (written, written.strip(), bare := written.removeprefix("'").strip()):
        if name in known:
            return name
    alike = [name for name in known if _folded(name) == _folded(bare)]
    if len(alike) > 1:
        raise ValueError(f"could be {' or '.join(alike)}; spell it as the spec does")
    if not alike:
        raise ValueError(f'no population "{bare}"{suggest(bare, known)}')
    return alike[0]


def _folded(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())
