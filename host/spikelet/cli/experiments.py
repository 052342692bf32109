"""Commands that run tasks in simulated worlds: demo, sim and reproduce."""

import shlex
import sys
from contextlib import ExitStack
from itertools import combinations
from math import prod
from pathlib import Path
from typing import Any

import click

from spikelet_shared.errors import SpikeletError

from ..files.output import make_folder, refuse_overwrite
from ..papers import FIXED
from . import common
from .common import FILE, count_option, engine_option, folder_option, json_option, seed_option
from .sweeping import seeds_option, sweep_options, table_file


def print_episodes(episodes: list[dict[str, Any]]) -> None:
    common.print_table(
        [
            {"episode": i, **{k: v for k, v in episode.items() if not isinstance(v, list)}}
            for i, episode in enumerate(episodes, 1)
        ]
    )


@click.command("demo")
@folder_option(
    default="out/demo", show_default=True, help="For the table, the log and the picture."
)
@json_option
def demo(output: Path, as_json: bool) -> None:
    """Compile, learn to fly through a window, and replay."""
    from ..simulation.demo import run_demo

    result = run_demo(make_folder(output), lambda line: click.echo(line, err=as_json))
    if as_json:
        common.print_json(result)
    elif result["success"]:
        click.echo("Next, start a robot of your own: spikelet new ev3 rover --agent")
    sys.exit(0 if result["success"] else 1)


@click.command("new")
@click.argument("kind", type=click.Choice(["ev3", "drone", "board"]))
@click.argument("folder", type=FILE)
@click.option("--agent", is_flag=True, help="With an agent that learns from a reward.")
@click.option(
    "--example",
    type=click.Choice(["walls", "beacon", "crawler"]),
    help="An EV3 that learns to avoid walls, to reach a beacon, or to crawl.",
)
def new(kind: str, folder: Path, agent: bool, example: str | None) -> None:
    """Start a project for your own robot in FOLDER."""
    from ..simulation.projects import create

    for path in create(kind, folder, agent, example):
        click.echo(f"Wrote {path}")
    click.echo(f"Try it with: spikelet sim {shlex.quote(str(folder))}")


@click.command("sim", epilog=common.TASKS)
@click.argument("task")
@seed_option(help="For the world and the network's noise.  [default: 0]")
@seeds_option
@count_option("--episodes", help="Learning carries across them.  [default: the task's own]")
@count_option("--steps", help="Play whole episodes until they have taken so many steps.")
@click.option("--lesion", "lesions", multiple=True, metavar="POP", help="Silence a population.")
@click.option("--learning/--no-learning", default=True, help="Free or freeze the weights.")
@click.option("--load", type=FILE, help="Start from learned state (.snnw).")
@click.option("--save", type=FILE, help="Store what was learned (.snnw).")
@click.option("--log", type=FILE, help="Write a log to replay (.snnlog).")
@click.option("--plot", type=FILE, help="Draw the reward and the outcome over time (.png).")
@click.option("--gif", type=FILE, help="Film the robot, its senses and its choices (.gif, .mp4).")
@click.option("--mavlink", is_flag=True, help="Fly the drone's own program, in real time.")
@click.option("--connect", metavar="URL", help="The same, against your ArduPilot simulator.")
@click.option("--take-off", is_flag=True, help="Over MAVLink: arm and take off first.")
@click.option("--dry-run", is_flag=True, help="Over MAVLink: decide and log, but do not move.")
@click.option("--target", type=click.Choice(["ev3"]), help="Run the bundle under MicroPython.")
@engine_option
@common.task_options
@sweep_options
@json_option
def sim(
    task: str,
    seed: int | None,
    seeds: list[int],
    over: dict[str, list[str]],
    jobs: int | None,
    table: Path | None,
    as_json: bool,
    target: str | None,
    plot: Path | None,
    **options: Any,
) -> None:
    """Run TASK in a simulated world.

    With --seeds, --sweep or --table, each run is a row of one table, with the mean of each outcome
    over its episodes. The files of --log, --save and --gif then get the run's number.

    With --mavlink a drone's task flies as it would on board, through the safety layer and dronekit,
    against a simulated autopilot. --connect takes an address such as tcp:127.0.0.1:5760. Never give
    it a real aircraft's: the camera sees only the simulated world. Both fly one episode by default.

    With --target ev3 the task and the runtime are bundled as for the brick, and run under an
    installed MicroPython, in the same world.
    """
    from ..progress import bar
    from ..simulation import projects, scenarios
    from ..simulation.episodes import simulate

    check_outputs({**options, "table": table, "plot": plot})
    if seeds and seed is not None:
        raise SpikeletError("give --seed or --seeds, not both")
    if (target or plot) and (seeds or over or table):
        flag = "--target" if target else "--plot"
        raise SpikeletError(f"{flag} makes one run; leave out --seeds, --sweep and --table")
    for line in () if target else projects.lacks(Path(task)):  # a bundle refuses them
        common.warn(f"this would fail on the brick: {line}")
    if seeds or over or table:
        sweep_task(task, seeds or [seed or 0], over, jobs, table, as_json, options)
        return
    real_time = options["mavlink"] or options["connect"] is not None
    usual = scenarios.find(task)
    steps = options["steps"] or (None if options["episodes"] else usual.steps)
    total = steps or options["episodes"] or (1 if real_time else usual.episodes)
    with ExitStack() as stack:
        if plot:
            from ..simulation.curve import plotted

            options["log"] = stack.enter_context(plotted(plot, task, options["log"]))
        progress = stack.enter_context(bar(task, total=total, unit="step" if steps else "episode"))
        run = simulate_on_ev3 if target else simulate
        result = run(task, seed=seed or 0, progress=progress.update, **options)
    common.warn_of_clamps(result["clamps"])
    if as_json:
        common.print_json(result)
    else:
        print_episodes(result["episodes"])
        if result.get("missing"):
            click.echo(f"{100 * result['missing']:.3g}% of the agent's readings were missing.")


def simulate_on_ev3(task: str, **options: Any) -> dict[str, Any]:
    from ..crosstest import targets
    from ..simulation import scenarios, target

    changes = {key: options.pop(key) for key in ("net", "settings", "options", "parameters")}
    for key in "steps", "gif", "mavlink", "connect", "take_off", "dry_run":
        if options.pop(key):
            raise SpikeletError(f"--target ev3 has no use for --{key.replace('_', '-')}")
    scenario = scenarios.find(task, **changes)
    if not (micropython := targets.find("micropython")):
        raise SpikeletError(
            "--target ev3 needs `micropython` on the PATH; install it, for example with "
            "`apt install micropython` or `brew install micropython`"
        )
    return target.simulate(scenario, micropython, **options)


def check_outputs(options: dict[str, Any]) -> None:
    """No output of `sim` may replace an input or another output, but --save may renew --load."""
    names = "log", "save", "gif", "table", "plot"
    outputs = {name: options[name] for name in names if options[name]}
    for name, path in outputs.items():
        learned = None if name == "save" else options["load"]
        refuse_overwrite(path, options["net"], options["settings"], learned)
    for one, other in combinations(outputs, 2):
        if outputs[one].resolve() == outputs[other].resolve():
            raise SpikeletError(f"{outputs[one]}: --{one} and --{other} need a file each")


def sweep_task(
    task: str,
    seeds: list[int],
    over: dict[str, list[str]],
    jobs: int | None,
    table: Path | None,
    as_json: bool,
    options: dict[str, Any],
) -> None:
    from ..simulation.sweeps import sweep
    from ..simulation.workers import cores, pool

    runs = len(seeds) * prod(map(len, over.values()))
    with table_file(table) as rows, pool(min(jobs or cores(), runs)) as executor:
        rows += sweep(task, seeds=seeds, over=over, executor=executor, **options)
    if as_json:
        common.print_json({"runs": rows})
    else:
        common.print_table([row | {"seed": str(row["seed"])} for row in rows])


@click.command("reproduce")
@click.argument("paper", type=click.Choice(list(FIXED)))
@seed_option(default=1000, show_default=True, help="The first of the seeds.")
@click.option("--quick", is_flag=True, help="Use only a few seeds, and by default one core.")
@folder_option(help="For the plots.  [default: out/PAPER]")
@common.set_option
@sweep_options
@json_option
def reproduce(
    paper: str, jobs: int | None, table: Path | None, as_json: bool, **options: Any
) -> None:
    """Run a paper's experiments, plot them, and judge its claims.

    A verdict is reproduced (with a control or an interval), tuned (a parameter was set to meet the
    claim) or not-reproduced. Then each population and learning rule is taken away in turn.
    """
    from ..papers import reproduction
    from ..simulation.workers import cores, pool

    folder = options.pop("output") or Path("out") / paper
    with table_file(table) as rows, pool(jobs or (1 if options["quick"] else cores())) as executor:
        result = reproduction.reproduce(paper, output=folder, executor=executor, **options)
        rows += result["claims"]
    if as_json:
        common.print_json(result)
        return
    if options["over"]:
        columns = (*options["over"], "verdict", "claim", "measured")
        order = [row["claim"] for row in rows]
        by_claim = sorted(rows, key=lambda row: order.index(row["claim"]))
        common.print_table([{key: row[key] for key in columns} for row in by_claim])
    else:
        for row in rows:
            click.echo(f"[{row['verdict']}] {row['claim']} ({row['basis']})")
            click.echo(f"    paper:    {row['paper']}\n    measured: {row['measured']}")
    click.echo()
    common.print_table(result["lesions"])
    click.echo(f"\nThe plots are in {folder}.")
