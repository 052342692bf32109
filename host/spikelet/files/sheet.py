"""A CSV file of numbers under a header, however a spreadsheet or an editor saved it."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path

from spikelet_shared.errors import SpikeletError

from .text import CODE_PAGE, UNKNOWN, read_text

SEPARATORS = ",;\t|"
TITLE_LINES = 100  # above the header, at most

_DECIMAL = re.compile(r"[-+]?\d*([.,])\d+(?:[eE][-+]?\d+)?")
_TWO_WAYS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # such as 1,234
_NUMERIC = re.compile(r"[-+\N{MINUS SIGN}\d.,eE]*")
_GROUPED = re.compile(r"[-+]?\d{1,3}(?:[.,'\s]\d{3})+(?:[.,]\d+)?")


class Sheet:
    """The header is the row that has a column named `key`, in any letter case."""

    def __init__(self, path: Path, key: str) -> None:
        self._path, self._text = path, read_text(path)
        self._line = 1  # the one being read
        self._top, self._separator, self._header = self._find_header(key)
        self._line = self._top
        self.names = [name for name in self._header if name]
        self._ignored: set[int] = set()

    def ignore(self, name: str) -> None:
        """Leave out the columns of this name, whatever they hold."""
        self._ignored |= {i for i, one in enumerate(self._header) if one == name}
        self.names = [one for one in self.names if one != name]

    def holds_text(self, name: str) -> bool:
        i = self._header.index(name)
        cells = (cell for _, row in self._cells() for cell in row[i : i + 1])
        return any(cell and not _NUMERIC.fullmatch(cell) for cell in cells)

    def error(self, problem: str) -> SpikeletError:
        return SpikeletError(f"{self._path}:{self._line}: {problem}")

    def rows(self) -> Iterator[dict[str, float]]:
        """The numbers in each row that has any, by their columns' names."""
        width = max(i for i, name in enumerate(self._header, 1) if name)
        least = max(i for i, name in enumerate(self._header, 1) if name in self.names)
        for line, cells in self._kept_cells():
            self._line = line
            if len(cells) < least or any(cells[width:]):
                problem = f"{len(cells)} values, but the header has {width}"
                if self._separator == "," and len(cells) > width:
                    problem += "; if a number has a comma, write it as 0.5 or 1000"
                raise self.error(problem)
            row = {name: cell for name, cell in zip(self._header, cells, strict=False) if cell}
            if "" in row:
                raise self.error(f'"{row[""]}" is in a column with no name; name it, or delete it')
            yield {name: self._number(name, cell) for name, cell in row.items()}

    def _find_header(self, key: str) -> tuple[int, str, list[str]]:
        """Its line, separator and cells. A title may mention `key`, so numbers must follow."""
        found, separators = None, SEPARATORS
        for number, line in enumerate(islice(io.StringIO(self._text), TITLE_LINES + 1), 1):
            if declared := re.match(r'"?sep=(.)', line, re.IGNORECASE):  # Excel's
                separators = declared[1]
            elif found and re.match(r"[\s,;|\"]*[-+.\d]", line):
                break
            elif key in line.casefold():
                for separator in separators:
                    _, cells = next(self._split([line], separator), (0, []))
                    if key in map(str.casefold, cells):
                        found = number, separator, cells
                        break
        if not found:
            raise self.error(
                f'the header needs a "{key}" column, and commas, semicolons or tabs between columns'
            )
        return found

    def _cells(self) -> Iterator[tuple[int, list[str]]]:
        return self._split(io.StringIO(self._text), self._separator, self._top)

    def _kept_cells(self) -> Iterator[tuple[int, list[str]]]:
        """With the ignored ones emptied. A remark that ends its row may hold separators."""
        last = max(i for i, name in enumerate(self._header) if name)
        for line, cells in self._cells():
            if self._ignored:
                if any("\n" in cell for cell in cells) and self._text.count('"') % 2:
                    self._line = line
                    raise self.error("a quotation mark above is left open; close it")
                if last in self._ignored and not _NUMERIC.fullmatch(
                    "".join(cells[last : last + 1])
                ):
                    del cells[last:]
                cells = ["" if i in self._ignored else cell for i, cell in enumerate(cells)]
            if any(cells):
                yield line, cells

    def _split(
        self, lines: Iterable[str], separator: str, skip: int = 0
    ) -> Iterator[tuple[int, list[str]]]:
        """Each row that is not empty, with its line."""
        reader = csv.reader(islice(lines, skip, None), delimiter=separator, skipinitialspace=True)
        try:
            for row in reader:
                if any(cells := [cell.strip() for cell in row]):
                    yield skip + reader.line_num, cells
        except csv.Error as error:
            self._line = skip + reader.line_num
            raise self.error(f"{error}; is a quotation mark left open?") from None

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """Those of the numbers that can be read in only one way."""
        cells = (cell.lstrip("\N{MINUS SIGN}") for _, row in self._kept_cells() for cell in row)
        plain = (_DECIMAL.fullmatch(cell) for cell in cells if not _TWO_WAYS.fullmatch(cell))
        marks = {found[1] for found in plain if found}
        # Spreadsheets write semicolons where the point separates thousands.
        return marks or (set() if self._separator == ";" else {"."})

    def _number(self, column: str, cell: str) -> float:
        text = cell.replace("\N{MINUS SIGN}", "-")
        if (found := _TWO_WAYS.fullmatch(text)) and self._decimal_marks != {found[1]}:
            raise self.error(
                f'{column}: in "{cell}", the "{found[1]}" may mark decimals or thousands; '
                f"write {text}0 or {text.replace(found[1], '')}"
            )
        try:
            if math.isfinite(value := float(text.replace(",", "."))):
                return value
        except ValueError:
            pass
        cure = "; leave out the thousands separators" if _GROUPED.fullmatch(text) else ""
        cure = f"; it {CODE_PAGE}" if UNKNOWN in cell else cure
        raise self.error(f'{column}: "{cell}" is not a number{cure}')
