"""Commands on logs."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from spikelet_firmware import engines
from spikelet_shared.errors import SpikeletError

from . import common
from .common import FILE, engine_option, json_option, output_option, set_option

if TYPE_CHECKING:
    from ..replays import Check

PASSES = 3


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
    table = None if net is None else _table(net, parameters)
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


@click.command("learn")
@click.argument("logs", metavar="LOG...", nargs=-1, required=True, type=FILE)
@output_option(required=True, help="For what was learned (.snnw), to load or deploy.")
@click.option("--with", "net", metavar="NET|TASK", help="Teach this agent.  [default: the log's]")
@set_option
@common.count_option("--passes", default=PASSES, show_default=True, help="Through all the logs.")
@click.option("--load", type=FILE, help="Start from learned state, and not from nothing.")
@common.seed_option(default=0, help="For the order of replay.")
@engine_option
@json_option
def learn(
    logs: tuple[Path, ...],
    output: Path,
    net: str | None,
    parameters: dict[str, str],
    passes: int,
    load: Path | None,
    seed: int,
    engine: str | None,
    as_json: bool,
) -> None:
    """Teach an agent from a robot's logs, with any settings.

    It is shown each step that the robot took, and the reward that came. LOG can be a folder.
    """
    from ..files.output import refuse_overwrite, whole_file
    from ..replays.folder import find_logs
    from ..replays.relearning import relearn, student, table_of

    if parameters and net is None:
        raise click.UsageError("--set changes the network of --with; name one")
    paths = [path for log in logs for path in (find_logs(log).values() if log.is_dir() else [log])]
    refuse_overwrite(output, net, *paths)
    network = student(_table(net, parameters) if net else table_of(paths[0]), seed, engine)
    if load:
        network.load(str(load))
    with whole_file(output) as partial:
        steps = 0
        for done in range(passes):
            for path in paths:
                with common.progress_through(path, f"pass {done + 1} of {passes}") as progress:
                    steps += relearn(network, path, progress)
        if not steps:
            raise SpikeletError(f"{logs[0]}: the agent took no step, so there is nothing to learn")
        partial.write_bytes(network.machine.save())
    if as_json:
        common.print_json({"logs": len(paths), "steps": steps // passes, "passes": passes})
    else:
        click.echo(f"Learned from {steps // passes:,} steps. Try it with `sim --load {output}`.")


def _table(net: str, parameters: dict[str, str]) -> bytes:
    """Of a network, or of a task."""
    from ..compiler import compile
    from ..simulation import scenarios

    only_a_task = net in scenarios.BUILT_IN and scenarios.BUILT_IN[net].network != net
    if only_a_task or Path(net).is_dir() or net.startswith("gym:"):
        return scenarios.find(net, parameters=parameters).table()
    return compile(net, **parameters)
