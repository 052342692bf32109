"""The options that make `sim` and `reproduce` sweep, and the table that they write."""

import csv
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from ..files.inert import csv_cell
from ..files.output import whole_file
from .common import FILE, SEED, assignments, stacked


def _seeds(context: click.Context, parameter: click.Parameter, text: str | None) -> list[int]:
    seeds: list[int] = []
    for part in () if text is None else text.split(","):
        ends = part.split(":")
        if len(ends) > 2 or not all(end.strip().isdecimal() for end in ends):
            raise click.BadParameter(f'"{part}": write FIRST:END or a list, as in 0:20 or 3,5,8')
        first, *end = (SEED.convert(int(one), parameter, context) for one in ends)
        span = range(first, end[0] if end else first + 1)
        if not 0 < len(span) <= 1_000_000:
            raise click.BadParameter(f'"{part}": END is left out; it must be 1 to 1,000,000 more')
        seeds += span
    return list(dict.fromkeys(seeds))


def _axes(
    context: click.Context, parameter: click.Parameter, texts: Sequence[str]
) -> dict[str, list[str]]:
    axes = {k: values.split(",") for k, values in assignments(context, parameter, texts).items()}
    if len(axes) < len(texts) or not all(one.strip() for axis in axes.values() for one in axis):
        raise click.BadParameter("name each parameter once, as NAME=A,B,C")
    return axes


seeds_option = click.option(
    "--seeds",
    metavar="FIRST:END",
    callback=_seeds,
    help="Run each seed: 0:20 is 0 to 19, and 3,5,8 a list.",
)


sweep_options = stacked(
    click.option(
        "--sweep",
        "over",
        multiple=True,
        metavar="NAME=A,B,C",
        callback=_axes,
        help="Try each value of a spec's parameter; several give all combinations.",
    ),
    click.option(
        "--jobs",
        type=click.IntRange(1, 1024),
        metavar="N",
        help="Processes.  [default: one for each core]",
    ),
    click.option("--table", type=FILE, help="Write the results to this CSV file."),
)


@contextmanager
def table_file(path: Path | None) -> Iterator[list[dict[str, Any]]]:
    """Yields a list for the rows. A file that cannot be written is refused before the work."""
    rows: list[dict[str, Any]] = []
    if path is None:
        yield rows
        return
    with whole_file(path) as partial:
        yield rows
        with partial.open("w", newline="", encoding="utf-8") as stream:
            columns = dict.fromkeys(key for row in rows for key in row)
            lines = [columns, *(map(row.get, columns) for row in rows)]
            csv.writer(stream, lineterminator="\n").writerows(map(csv_cell, one) for one in lines)
