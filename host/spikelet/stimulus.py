"""Stimulus files: a `tick` column, and one column for each driven neuron."""

import csv
import io
import math
import re
from collections.abc import Mapping
from pathlib import Path

from spikelet_shared.errors import SpikeletError

from .text import read_text, suggest

Neuron = tuple[str, int]
Stimulus = dict[int, dict[Neuron, float]]  # by tick: the inputs that change then


def read_stimulus(path: Path, sizes: Mapping[str, int]) -> Stimulus:
    """A value holds until the next row that gives one."""
    reader = csv.reader(io.StringIO(read_text(path), newline=""))
    stimulus: Stimulus = {}
    try:
        header = [cell.strip() for cell in next(reader, [])]
        if "tick" not in header:
            raise ValueError('the header needs a "tick" column')
        columns = [None if cell == "tick" else _neuron(cell, sizes) for cell in header]
        if len(set(columns)) < len(columns):
            raise ValueError("a column appears twice")
        last = -1
        for row in filter(None, reader):
            if len(row) != len(header):
                raise ValueError(f"{len(row)} values, but the header has {len(header)}")
            cells = zip(columns, header, row, strict=True)
            values = {column: _number(name, cell) for column, name, cell in cells if cell.strip()}
            tick = values.pop(None, -1)
            if tick != int(tick) or tick <= last:
                raise ValueError(f"tick: must be a whole number above {last}")
            last = int(tick)
            stimulus[last] = {neuron: value for neuron, value in values.items() if neuron}
    except (ValueError, csv.Error) as error:
        raise SpikeletError(f"{path}:{max(reader.line_num, 1)}: {error}") from None
    return stimulus


def _neuron(cell: str, sizes: Mapping[str, int]) -> Neuron:
    found = re.fullmatch(r"(.+)\[(\d+)\]", cell)
    if not found:
        raise ValueError(f'column "{cell}": name it population[index]')
    name, index = found[1], int(found[2])
    if name not in sizes:
        raise ValueError(f'column "{cell}": no population "{name}"{suggest(name, sizes)}')
    if index >= sizes[name]:
        raise ValueError(f'column "{cell}": "{name}" has neurons 0 to {sizes[name] - 1}')
    return name, index


def _number(column: str, cell: str) -> float:
    try:
        if math.isfinite(value := float(cell)):
            return value
    except ValueError:
        pass
    raise ValueError(f'{column}: "{cell}" is not a number')
