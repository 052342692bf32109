"""Tables that are written as their rows come: an .npz of columns, or CSV files."""

import csv
import json
import shutil
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, NamedTuple, Protocol

import numpy as np
from numpy.lib import format as npy

from .inert import csv_cell
from .output import whole_file

# An array of texts gives each the room of the longest. So beyond these bytes in all, texts of more
# than so many letters get arrays of their own.
TEXT_BYTES, SHORT_TEXT = 32 << 20, 256


class Column(NamedTuple):
    """`kind` is int, float or str. With `names`, the numbers are places among those."""

    kind: type
    names: Sequence[str] = ()


Tables = Mapping[str, Mapping[str, Column]]


class Sink(Protocol):
    def __call__(self, table: str, columns: Sequence[Sequence[Any]], /) -> None:
        """Takes more rows. None stands for a missing float."""


@contextmanager
def csv_files(paths: Mapping[str, Path], tables: Tables) -> Iterator[Sink]:
    """Tables that have no path are passed over."""
    with ExitStack() as stack:
        writers = {}
        for table, path in paths.items():
            partial = stack.enter_context(whole_file(path))
            stream = stack.enter_context(partial.open("w", newline="", encoding="utf-8"))
            writers[table] = csv.writer(stream, lineterminator="\n")
            writers[table].writerow(map(csv_cell, tables[table]))

        def sink(table: str, columns: Sequence[Sequence[Any]]) -> None:
            if table in writers:
                cells = map(_cells, tables[table].values(), columns)
                writers[table].writerows(zip(*cells, strict=True))

        yield sink


def _cells(column: Column, values: Any) -> Any:
    if column.names:
        return np.array([*map(csv_cell, column.names), ""], object)[np.asarray(values)]
    if column.kind is str:
        return map(csv_cell, values)
    numbers = values.tolist() if isinstance(values, np.ndarray) else values
    return (number if number == number else None for number in numbers)


@contextmanager
def npz_file(path: Path, tables: Tables, others: Mapping[str, Any]) -> Iterator[Sink]:
    """Each column, as TABLE_COLUMN, waits on the disk until its length is known."""
    with whole_file(path) as partial, ExitStack() as stack:
        folder = partial.parent if partial.is_file() else None  # /tmp may be kept in memory
        spools = {
            table: {
                name: _Spool(column.kind, stack.enter_context(TemporaryFile(dir=folder)))
                for name, column in columns.items()
            }
            for table, columns in tables.items()
        }

        def sink(table: str, columns: Sequence[Sequence[Any]]) -> None:
            for spool, values in zip(spools[table].values(), columns, strict=True):
                spool.add(values)

        yield sink
        with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=2) as archive:
            for table, columns in spools.items():
                for name, spool in columns.items():
                    spool.write(archive, f"{table}_{name}")
            for name, array in others.items():
                _write_array(archive, name, array)


def _write_array(archive: zipfile.ZipFile, name: str, array: Any) -> None:
    with archive.open(f"{name}.npy", "w") as member:
        np.save(member, array)


class _Spool:
    def __init__(self, kind: type, file: IO[bytes]) -> None:
        self._kind, self._file, self._rows, self._letters = kind, file, 0, 1

    def add(self, values: Sequence[Any]) -> None:
        self._rows += len(values)
        if self._kind is str:
            self._letters = max(self._letters, *map(len, values))
            self._file.writelines(json.dumps(text).encode() + b"\n" for text in values)
        else:
            self._file.write(np.asarray(values, "<f8" if self._kind is float else "<i8").tobytes())

    def write(self, archive: zipfile.ZipFile, name: str) -> None:
        letters = self._letters
        if 4 * letters * self._rows > TEXT_BYTES:
            letters = min(letters, SHORT_TEXT)
        kind = {int: "<i8", float: "<f8", str: f"<U{letters}"}[self._kind]
        with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
            header = {"descr": kind, "fortran_order": False, "shape": (self._rows,)}
            npy.write_array_header_1_0(member, header)  # type: ignore[no-untyped-call,unused-ignore]
            if self._kind is not str:
                self._file.seek(0)
                shutil.copyfileobj(self._file, member)
                return
            for row, text in self._texts():
                short = text if len(text) <= letters else json.dumps({"moved_to": f"{name}_{row}"})
                member.write(short.ljust(letters, "\0").encode("utf-32-le", "surrogatepass"))
        for row, text in self._texts():
            if len(text) > letters:
                _write_array(archive, f"{name}_{row}", text)

    def _texts(self) -> Iterator[tuple[int, str]]:
        self._file.seek(0)
        return enumerate(map(json.loads, self._file))
