"""Commands that show a log."""

from pathlib import Path

import click

from . import common
from .common import FILE, engine_option, output_option


def tick_range(_: click.Context, __: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    start, _colon, end = text.partition(":")
    if not (start.isdecimal() and end.isdecimal() and int(start) < int(end)):
        raise click.BadParameter(f'"{text}": write START:END with START below END, as in 500:2000')
    return int(start), int(end)


@click.command("report")
@click.argument("log", type=FILE)
@output_option(required=True, help="The page to write (.html).")
@click.option(
    "--neuron",
    "neurons",
    multiple=True,
    metavar="POP[i]",
    help="Record the voltage of this neuron, or of this population. May be repeated.",
)
@click.option(
    "--ticks",
    metavar="START:END",
    callback=tick_range,
    help="The part of a long log to show in detail.",
)
@engine_option
def report_log(
    log: Path,
    output: Path,
    neurons: tuple[str, ...],
    ticks: tuple[int, int] | None,
    engine: str | None,
) -> None:
    """Replay LOG into one HTML page that works offline."""
    from ..files.output import refuse_overwrite, whole_file
    from ..report.page import render
    from ..report.record import gather

    refuse_overwrite(output, log)
    with whole_file(output) as partial, common.progress_through(log, "replaying") as progress:
        record = gather(log, neurons=neurons, ticks=ticks, engine=engine, progress=progress)
        written = partial.write_bytes(render(record).encode())
    click.echo(f"Wrote {output} ({written / 1e6:.1f} MB). Open it in a browser.")
    if not record["identical"]:
        common.warn(f"{log}: the replay diverged, so the page may not show what the robot did")
    if record["truncated"]:
        common.warn(f"{log}: the log was cut; the page ends at its last whole record")
