"""Commands on logs."""

import sys
from pathlib import Path

import click

from . import common
from .common import FILE, engine_option, json_option


@click.command("replay")
@click.argument("log", type=FILE)
@engine_option
@json_option
def replay_log(log: Path, engine: str | None, as_json: bool) -> None:
    """Run LOG's inputs again, and compare every output."""
    from spikelet_firmware.playback import replay

    from ..progress import bar

    size = log.stat().st_size if log.is_file() else None
    with bar("replaying", total=size, unit="B", unit_scale=True) as progress:
        verdict = replay(str(log), engine, lambda done: progress.update(done - progress.n))
    if as_json:
        common.print_json(vars(verdict))
    elif verdict.identical:
        click.echo(f"Identical: {verdict.ticks:,} ticks on the {verdict.engine} engine.")
    else:
        click.echo(
            f"Diverged: {verdict.differing} differs at tick {verdict.diverged_at:,}. "
            f"The state last matched at tick {verdict.agreed_until:,}."
        )
    if verdict.truncated:
        common.warn(f"{log}: the log was cut; it was replayed up to its last whole record")
    sys.exit(0 if verdict.identical else 1)
