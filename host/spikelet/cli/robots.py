"""Commands that put a task on a robot and control it there."""

import re
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from spikelet_deploy.devices import DEVICES, DRONE, EV3
from spikelet_shared.errors import SpikeletError

from ..files.output import make_folder
from . import common
from .common import FILE, folder_option, json_option, stacked
from .connection import (
    DEFAULT_ROBOT,
    connected,
    deployed,
    is_serial,
    site_options,
    ssh_options,
    tell,
    way,
)

if TYPE_CHECKING:
    from spikelet_deploy.install import Switch
    from spikelet_deploy.payload import Payload

BOARD = "board"
STARTS = {
    "running": "Started {}.",
    "starting": "Started {}, but it has not reported yet; see `spikelet status`.",
    "waiting": "Started {}. It is waiting to fly; `spikelet status` says for what.",
    "finished": "Started {}, and it has already finished.",
}
STOPS = {
    "idle": "{} was not running.",
    "stopped": "Stopped {}.",
    "terminated": "Stopped {} with SIGTERM, as it did not end when asked.",
    "killed": "Killed {}, as it did not end when asked.",
}


payload_options = stacked(
    click.argument("robot", type=click.Choice([*DEVICES, BOARD])),
    click.argument("task"),
    click.option("--load", type=FILE, help="Start from learned state (.snnw)."),
    common.task_options,
)


def make_payload(robot: str, task: str, load: Path | None, **changes: Any) -> "Payload":
    from ..compiler import estimate
    from ..simulation import scenarios

    scenario = scenarios.find(task, **changes)
    payload = scenario.payload(robot, load)
    if robot == BOARD:  # its bundle checks the rest
        return payload
    DEVICES[robot].check_settings(payload.robot_settings)
    for warning in estimate.warnings(payload):
        common.warn(warning)
    return payload


def show_output(lines: list[str]) -> None:
    if lines:
        common.say("\n".join(["\nIts output:", *lines]))


def announce(control: Any, site: Any, state: str) -> None:
    click.echo(STARTS[state].format(site))
    show_output(control.output(site))


def finish(switch: "Switch", destination: str | None, and_start: bool, as_json: bool) -> None:
    site, control = switch.site, way(destination, "control")
    if switch.stopped:
        click.echo("Stopped the program that was running.", err=as_json)
    click.echo(f"{site} is now release {switch.release}, which passed its self-test.", err=as_json)
    state = control.start(site) if and_start else None
    if as_json:
        facts = {"release": switch.release, "self_test": switch.self_test}
        common.print_json({"task": site.name, **facts, "stopped": switch.stopped, "state": state})
    elif state:
        announce(control, site, state)
    elif is_serial(destination):
        click.echo(f"Run it with `spikelet start {destination}`.")
    else:
        command = "spikelet start" + ("" if site.device.destination else f" {site.remote.label}")
        click.echo(f"Run it with `{command}`, or there as spikelet/{site.name}/start.")


@click.command("bundle", epilog=common.TASKS)
@payload_options
@folder_option(required=True, help="The folder to write.")
@click.option(
    "--arch",
    type=click.Choice(["aarch64", "armv7l", "x86_64"]),
    help="Of the drone's computer.  [default: aarch64]",
)
@click.option("--python", metavar="3.N", help="On the drone's computer.  [default: 3.11]")
@json_option
def bundle(output: Path, arch: str | None, python: str | None, as_json: bool, **what: Any) -> None:
    """Write what `deploy` would install."""
    from spikelet_deploy.bundle import build, write
    from spikelet_deploy.wheels import BOOKWORM, Computer

    if (arch or python) and what["robot"] != DRONE.name:
        raise SpikeletError("--arch and --python are for a drone; other robots need neither")
    if python and not re.fullmatch(r"3\.(1[1-9]|[2-9]\d)", python):
        raise SpikeletError(f'--python: expected 3.11 or a later 3.N, not "{python}"')
    computer = Computer(arch or BOOKWORM.arch, int(python[2:]) if python else BOOKWORM.python)
    payload = make_payload(**what)
    if payload.robot == BOARD:
        from spikelet_deploy import board

        files = board.build(payload)
    else:
        files = build(payload, computer, tell)
    write(files, output)
    size = sum(map(len, files.values()))
    if as_json:
        common.print_json({"folder": str(output), "files": sorted(files), "bytes": size})
    else:
        click.echo(f"Wrote {output}: {len(files)} files, {size:,} bytes")


@click.command("deploy", epilog=common.TASKS)
@payload_options
@click.option("--start", "and_start", is_flag=True, help="Then start it.")
@ssh_options
@json_option
def deploy(robot: str, and_start: bool, as_json: bool, **options: Any) -> None:
    """Install TASK on a robot, and test it there.

    The default for an EV3 is robot@ev3dev.local; a drone has none. For a board, give its serial
    port. Until the test has passed, the robot keeps the release that it had. What it has learned
    stays, unless you give --load.
    """
    names = ("task", "load", "net", "settings", "options", "parameters")
    payload = make_payload(robot, **{name: options.pop(name) for name in names})
    destination = options["destination"]
    if robot == BOARD and not is_serial(destination):
        from spikelet_deploy.board import candidates

        raise SpikeletError(f"name the board's serial port after the task; {candidates()}")
    if robot != BOARD and is_serial(destination):
        raise SpikeletError(f"{destination} is a serial port; the {robot} needs USER@HOST")
    with connected(device=DEVICES.get(robot, EV3), **options) as remote:
        switch = way(destination, "install").install(remote, payload, tell)
        finish(switch, destination, and_start, as_json)


@click.command("rollback", epilog=DEFAULT_ROBOT)
@click.option("--start", "and_start", is_flag=True, help="Then start it.")
@site_options
@json_option
def rollback(and_start: bool, as_json: bool, **where: Any) -> None:
    """Go back to the release before the last deploy. Doing it again undoes that."""
    destination = where["destination"]
    with deployed(**where) as site:
        finish(way(destination, "install").rollback(site), destination, and_start, as_json)


@click.command("start", epilog=DEFAULT_ROBOT)
@click.option("--dry-run", is_flag=True, help="A drone decides and logs, but sends no setpoint.")
@click.option("--take-off", is_flag=True, help="A drone first arms and takes off.")
@site_options
@json_option
def start(dry_run: bool, take_off: bool, as_json: bool, **where: Any) -> None:
    """Start the deployed task. It goes on after this command ends.

    A flag holds for this one run.
    """
    control = way(where["destination"], "control")
    if dry_run and take_off:
        raise SpikeletError("a dry run does not take off; give --dry-run or --take-off, not both")
    flags = ["--dry-run"] * dry_run + ["--take-off"] * take_off
    with deployed(device=DRONE if flags else EV3, **where) as site:
        state = control.start(site, flags)
        if as_json:
            common.print_json({"task": site.name, "state": state})
        else:
            announce(control, site, state)


@click.command("stop", epilog=DEFAULT_ROBOT)
@site_options
@json_option
def stop(as_json: bool, **where: Any) -> None:
    """End the robot's running task, and stop the motors."""
    with deployed(prefer_running=True, stopping=True, **where) as site:
        state = way(where["destination"], "control").stop(site)
    if as_json:
        common.print_json({"task": site.name, "state": state})
    else:
        click.echo(STOPS[state].format(site))


@click.command("status", epilog=DEFAULT_ROBOT)
@site_options
@json_option
def status(as_json: bool, **where: Any) -> None:
    """Show what the robot has installed, and how its run is going."""
    with deployed(**where) as site:
        facts = way(where["destination"], "control").status(site)
    if as_json:
        common.print_json(facts)
        return
    report, output = facts.pop("report"), facts.pop("output")
    facts["pid"] = facts["pid"] and str(facts["pid"])
    for name, value in facts.items():
        click.echo(f"{name:12}{common.cell(value)}")
    if isinstance(report, dict):
        click.echo("\nIts last report:")
        robot = report.pop("robot", None) or {}
        for name, value in sorted({**report, **robot}.items()):
            if isinstance(value, dict):
                value = ", ".join(f"{key} on {port}" for key, port in value.items())
            common.say(f"{name.replace('_', ' '):11} {common.cell(value)}")
    show_output(output)


@click.command("pull", epilog=DEFAULT_ROBOT)
@folder_option(help="Put them here.  [default: out/NAME]")
@site_options
@json_option
def pull(output: Path | None, as_json: bool, **where: Any) -> None:
    """Fetch the robot's logs and learned weights. No local data is overwritten."""
    files, pull = [], way(where["destination"], "pull").pull
    with deployed(**where) as site:
        for file in pull(site, make_folder(output or Path("out") / site.name)):
            files.append(file)
            common.say(f"{'Fetched' if file.changed else 'Have   '} {file.path}", err=as_json)
    if as_json:
        paths = [str(file.path) for file in files]
        common.print_json(
            {
                "logs": [path for path in paths if path.endswith(".snnlog")],
                "learned": [path for path in paths if path.endswith(".snnw")],
                "fetched": [str(file.path) for file in files if file.changed],
            }
        )
    elif not files:
        click.echo(f"{site} has no logs or learned weights yet.")


@click.command("doctor", epilog=DEFAULT_ROBOT)
@site_options
@json_option
def doctor(task: str | None, as_json: bool, **where: Any) -> None:
    """Look for the robot's usual troubles, and name their cures."""
    with connected(**where) as remote:
        lines = way(where["destination"], "doctor").examine(remote, task and Path(task).name)
    healthy = all(line.ok for line in lines)
    if as_json:
        common.print_json({"ok": healthy, "checks": [asdict(line) for line in lines]})
    else:
        for line in lines:
            common.say(f"ok    {line.what}" if line.ok else f"FAIL  {line.what}\n      {line.cure}")
    sys.exit(0 if healthy else 1)
