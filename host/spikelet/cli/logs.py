"""Commands on logs."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from spikelet_firmware import engines

from . import common
from .common import FILE, engine_option, json_option, set_option

if TYPE_CHECKING:
    from ..replays import Check


@click.command("replay")
@click.argument("log", type=FILE)
@click.option("--with", "net", metavar="NET", help="List what this network would do differently.")
@set_option
@click.option(
    "--against",
    type=click.Choice(engines.NAMES),
    help="Run this engine alongside, and find the first variable that differs.",
)
@click.option("--junit", type=FILE, help="Write the results as JUnit XML.")
@click.option("--vision", is_flag=True, help="Also run the task's vision on the logged frames.")
@click.option("--task", metavar="DIR", help="With --vision: the project that wrote the log.")
@engine_option
@json_option
def replay_log(
    log: Path,
    net: str | None,
    parameters: dict[str, str],
    against: str | None,
    junit: Path | None,
    vision: bool,
    task: str | None,
    engine: str | None,
    as_json: bool,
) -> None:
    """Run LOG's inputs again, and compare every output. LOG can be a folder of logs."""
    from ..files.output import refuse_overwrite
    from ..replays import Check
    from ..replays.folder import find_logs

    if parameters and net is None:
        raise click.UsageError("--set changes the network of --with; name one")
    if against and net is not None:
        raise click.UsageError("compare engines with --against or networks with --with, not both")
    engine = engines.choose(engine)[0]
    if against and engines.choose(against)[0] == engine:
        raise click.UsageError(f"both engines are {engine}; name another with --engine")
    table = None
    if net is not None:
        from ..compiler import compile

        table = compile(net, **parameters)
    check = Check(engine, against, table, vision, task)
    if log.is_dir() or (junit and log.exists()):
        logs = find_logs(log) if log.is_dir() else {log.name: log}
        refuse_overwrite(junit, net, *logs.values())
        success = _replay_all(check, logs, junit, as_json)
    else:
        success = _replay_one(check, log, as_json)
    sys.exit(0 if success else 1)


def _replay_one(check: "Check", log: Path, as_json: bool) -> bool:
    from ..replays import passed
    from ..replays.wording import describe

    with common.progress_through(log, "replaying") as progress:
        result = check.run(log, progress)
    if as_json:
        common.print_json(result)
    else:
        common.say(describe(result))
    if result["truncated"]:
        common.warn(f"{log}: the log was cut; it was replayed up to its last whole record")
    return passed(result)


def _replay_all(check: "Check", logs: dict[str, Path], junit: Path | None, as_json: bool) -> bool:
    from ..files.output import whole_file
    from ..progress import bar
    from ..replays import folder

    with ExitStack() as stack:
        # Opened first, so that a path that cannot be written is refused before the work.
        partial = stack.enter_context(whole_file(junit)) if junit else None
        cases = [folder.run_case(check, *log) for log in bar("replaying", logs.items(), unit="log")]
        if partial:
            partial.write_bytes(folder.junit(cases))
    total = folder.summary(cases)
    if as_json:
        common.print_json(total)
    else:
        for case in cases:
            click.echo(f"{case['log']}: " + folder.account(case).replace("\n", "\n  "))
        click.echo(f"{len(cases) - total['failed']:,} of {len(cases):,} logs passed.")
    return not total["failed"]
