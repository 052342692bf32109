"""Commands that export a log."""

from pathlib import Path

import click

from . import common
from .common import FILE, engine_option, output_option


@click.command("export")
@click.argument("log", type=FILE)
@output_option(
    required=True, help="An .npz file, a folder for CSV files, or a .csv file for the spikes alone."
)
@engine_option
def export_log(log: Path, output: Path, engine: str | None) -> None:
    """Write LOG as tables, for numpy or a spreadsheet.

    They are its agent's steps, and its spikes, inputs, decisions, notes and weights.
    """
    from ..logs.export import export

    with common.progress_through(log, "exporting") as progress:
        warnings = export(log, output, engine=engine, progress=progress)
    for warning in warnings:
        common.warn(f"{log}: {warning}")
    click.echo(f"Wrote {output}.")
