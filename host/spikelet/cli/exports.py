"""Commands that export a log."""

from pathlib import Path

import click

from . import common
from .common import FILE, engine_option


@click.command("export")
@click.argument("log", type=FILE)
@click.option(
    "-o",
    "--output",
    type=FILE,
    required=True,
    help="An .npz file, a folder for CSV files, or a .csv file for the spikes alone.",
)
@engine_option
def export_log(log: Path, output: Path, engine: str | None) -> None:
    """Write LOG's spikes, inputs, decisions, notes and weights as tables."""
    from ..export import export
    from ..progress import bar

    size = log.stat().st_size if log.is_file() else None
    with bar("exporting", total=size, unit="B", unit_scale=True) as shown:
        warnings = export(
            log, output, engine=engine, progress=lambda done: shown.update(done - shown.n)
        )
    for warning in warnings:
        common.warn(f"{log}: {warning}")
    click.echo(f"Wrote {output}.")
