"""Commands that run tasks in simulated worlds: demo, sim and reproduce."""

import shlex
import sys
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from spikelet_shared.errors import SpikeletError

from ..output import make_folder, refuse_overwrite
from . import common
from .common import FILE, SEED, engine_option, json_option

PAPERS = ("bdm", "drosdecma", "cpg", "hh-ganglia")


def print_episodes(episodes: list[dict[str, Any]]) -> None:
    common.print_table(
        [
            {"episode": i, **{k: v for k, v in episode.items() if not isinstance(v, list)}}
            for i, episode in enumerate(episodes, 1)
        ]
    )


@click.command("demo")
@click.option("-o", "--output", type=FILE, default="out/demo", show_default=True, help="A folder.")
@json_option
def demo(output: Path, as_json: bool) -> None:
    """Compile a network, learn to fly through a window, and replay it."""
    from ..demo import run_demo

    result = run_demo(make_folder(output), lambda line: click.echo(line, err=as_json))
    if as_json:
        common.print_json(result)
    sys.exit(0 if result["success"] else 1)


@click.command("new")
@click.argument("kind", type=click.Choice(["ev3", "drone"]))
@click.argument("folder", type=FILE)
def new(kind: str, folder: Path) -> None:
    """Start a project for your own robot in FOLDER."""
    from ..projects import create

    for path in create(kind, folder):
        click.echo(f"Wrote {path}")
    click.echo(f"Try it with: spikelet sim {shlex.quote(str(folder))}")


@click.command("sim")
@click.argument("task")
@click.option("--seed", type=SEED, default=0, help="For the world and the network's noise.")
@click.option("--episodes", type=click.IntRange(1), help="Learning carries across them.")
@click.option("--lesion", "lesions", multiple=True, metavar="POP", help="Silence a population.")
@click.option("--learning/--no-learning", default=True, help="Free or freeze the weights.")
@click.option("--load", type=FILE, help="Start from learned state (.snnw).")
@click.option("--save", type=FILE, help="Store what was learned (.snnw).")
@click.option("--log", type=FILE, help="Write a log to replay (.snnlog).")
@click.option("--gif", type=FILE, help="Film the last Flappy Bird game, beside its spikes.")
@click.option("--mavlink", is_flag=True, help="Fly the drone's own program, in real time.")
@click.option("--connect", metavar="URL", help="The same, against your ArduPilot simulator.")
@click.option("--take-off", is_flag=True, help="Over MAVLink: arm and take off first.")
@click.option("--dry-run", is_flag=True, help="Over MAVLink: decide and log, but do not move.")
@engine_option
@common.task_options
@json_option
def sim(task: str, as_json: bool, **options: Any) -> None:
    """Run TASK in a simulated world.

    With --mavlink a drone's task flies as it would on board, through the safety layer and dronekit,
    against a simulated autopilot. --connect takes an address such as tcp:127.0.0.1:5760. Never give
    it a real aircraft's: the camera sees only the simulated world. Both fly one episode by default.
    """
    from .. import scenarios
    from ..progress import bar
    from ..simulation import simulate

    refuse_overwrite(options["log"], options["net"], options["load"])
    refuse_overwrite(options["save"], options["net"])
    for other in ("log", "save"):
        if options["gif"] and options[other] == options["gif"]:
            raise SpikeletError(f"{options['gif']}: --gif and --{other} need a file each")
    real_time = options["mavlink"] or options["connect"] is not None
    total = options["episodes"] or (1 if real_time else scenarios.find(task).episodes)
    with bar(task, total=total, unit="episode") as progress:
        result = simulate(task, progress=progress.update, **options)
    common.warn_of_clamps(result["clamps"])
    if as_json:
        common.print_json(result)
    else:
        print_episodes(result["episodes"])


@click.command("reproduce")
@click.argument("paper", type=click.Choice(PAPERS))
@click.option("--seed", type=SEED, default=1000, show_default=True, help="The first of the seeds.")
@click.option("--quick", is_flag=True, help="Use only a few seeds.")
@click.option("-o", "--output", type=FILE, help="A folder for the plots.  [default: out/PAPER]")
@json_option
def reproduce(paper: str, seed: int, quick: bool, output: Path | None, as_json: bool) -> None:
    """Run a paper's experiments, plot them, and judge its claims."""
    from ..papers.study import Study

    study = Study(seed, quick, make_folder(output or Path("out") / paper))
    claims = list(import_module("spikelet.papers." + paper.replace("-", "_")).reproduce(study))
    if as_json:
        plots = [str(path) for path in study.plots]
        common.print_json({"claims": [asdict(claim) for claim in claims], "plots": plots})
        return
    for claim in claims:
        click.echo(f"[{claim.verdict}] {claim.claim}")
        click.echo(f"    paper:    {claim.paper}\n    measured: {claim.measured}")
    click.echo(f"\nThe plots are in {study.folder}.")
