"""Commands on logs."""

import sys
from pathlib import Path

import click

from . import common
from .common import FILE, engine_option, json_option


@click.command("replay")
@click.argument("log", type=FILE)
@click.option("--vision", is_flag=True, help="Also run the task's vision on the logged frames.")
@click.option("--task", help="With --vision: the project that wrote the log.")
@engine_option
@json_option
def replay_log(
    log: Path, vision: bool, task: str | None, engine: str | None, as_json: bool
) -> None:
    """Run LOG's inputs again, and compare every output."""
    from spikelet_firmware.playback import replay

    from ..progress import bar

    size = log.stat().st_size if log.is_file() else None
    with bar("replaying", total=size, unit="B", unit_scale=True) as progress:
        verdict = replay(str(log), engine, lambda done: progress.update(done - progress.n))
    sights = {}
    if vision or task:
        from ..vision_replay import replay_vision

        sights = replay_vision(log, task)
    if as_json:
        common.print_json(vars(verdict) | ({"vision": sights} if sights else {}))
    elif verdict.identical:
        click.echo(f"Identical: {verdict.ticks:,} ticks on the {verdict.engine} engine.")
    else:
        click.echo(
            f"Diverged: {verdict.differing} differs at tick {verdict.diverged_at:,}. "
            f"The state last matched at tick {verdict.agreed_until:,}."
        )
    if sights and not as_json:
        click.echo(f"Vision: {len(sights['differing'])} of {sights['frames']} frames differ.")
        common.print_table([{k: str(v) for k, v in row.items()} for row in sights["differing"]])
    if verdict.truncated:
        common.warn(f"{log}: the log was cut; it was replayed up to its last whole record")
    sys.exit(0 if verdict.identical and not sights.get("differing") else 1)
