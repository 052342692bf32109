"""`spikelet watch`: a running robot, in the terminal."""

import json
import shutil
import sys
from contextlib import suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from ..files.inert import one_line
from .connection import DEFAULT_ROBOT, deployed, site_options, way

if TYPE_CHECKING:
    from spikelet_deploy.watch import View

TIMING = ("cycles", "overruns", "worst_ms")
FIRST_NOTES = ("action", "reward")
CHOOSERS = {"explored": " (exploring)", "shown": " (told by the task)", "reflex": " (by a reflex)"}


def words(value: Any) -> str:
    match value:
        case {"value": only} if len(value) == 1:
            return words(only)
        case dict():
            return ", ".join(f"{name} {words(each)}" for name, each in sorted(value.items()))
        case list():
            return "(" + " ".join(map(words, value)) + ")"
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.4g}"
    return "-" if value is None else str(value)


def agent_rows(agent: dict[str, Any]) -> list[tuple[str, str]]:
    readings = agent["readings"].items()
    senses = ", ".join(
        f"{name} {'missing' if v is None else words(v)}" for name, v in sorted(readings)
    )
    action = "nothing" if agent["action"] is None else words(agent["action"])
    return [
        ("senses", senses),
        ("missing", f"{100 * agent['missing']:.3g}% of its readings" if agent["missing"] else ""),
        ("chooses", action + CHOOSERS.get(agent["chooser"], "")),
        ("earned", words(agent["reward"])),
    ]


def screen(title: str, view: "View") -> list[str]:
    report, now = view.report, view.now
    robot = dict(report.get("robot") or {})
    state = report.get("state", "not running")
    if not view.running and state in ("starting", "running"):
        state = "killed"
    rows = [("state", f"{state}, at tick {report.get('ticks', 0):,}")]
    if "cycles" in robot:
        cycles, overruns, worst_ms = (robot.pop(name) for name in TIMING)
        work = f"{now['work_ms']} ms of work in {words(now['cycle_ms'])} ms, " if now else ""
        rows.append(("cycle", f"{work}{worst_ms} ms at worst"))
        rows.append(("overruns", f"{overruns:,} in {cycles:,} cycles"))
    robot.pop("ports", None)
    rows += [("robot", words(robot)), ("readings", words(now.get("readings", {})))]
    rows.append(("outputs", words(now.get("outputs", {}))))
    rows += agent_rows(view.agent) if view.agent else []
    choices = (f"{name}[{neuron}] @{tick}" for tick, name, neuron in reversed(view.choices))
    rows.append(("choices", " | ".join(choices)))
    for kind in sorted(view.notes, key=lambda kind: (kind not in FIRST_NOTES, kind)):
        if kind != "message" and not (kind == "timing" and now):
            notes = (f"{words(facts)} @{tick}" for tick, facts in reversed(view.notes[kind]))
            rows.append((kind, " | ".join(notes)))
    rows.append(("message", ": ".join(filter(None, map(report.get, ("where", "message"))))))
    lines = [title, *(f"{name:9} {text}" for name, text in rows if text)]
    lines += ["", *view.output] * bool(view.output)
    return [one_line(line.rstrip("\r").expandtabs()) for line in lines]


@click.command("watch", epilog=DEFAULT_ROBOT)
@site_options
@click.option("--json", "as_json", is_flag=True, help="Print a line of JSON at each change.")
def watch(as_json: bool, **where: Any) -> None:
    """Show a running robot's timing, readings, choices and output.

    It ends when the run does. Ctrl-C ends it sooner, and the robot goes on.
    """
    shown = ""
    with deployed(prefer_running=True, **where) as site, suppress(KeyboardInterrupt):
        for view in way(where["destination"], "watch").watch(site):
            if as_json:
                text = json.dumps({"task": site.name, **asdict(view)})
            elif sys.stdout.isatty() and view.running:
                width, height = shutil.get_terminal_size()
                lines = screen(f"{site}; Ctrl-C leaves it running", view)[: height - 1]
                text = "\n".join(line[:width] for line in lines)
            else:
                text = "\n".join([*screen(str(site), view), ""])
            if text != shown:
                if not as_json and (shown or view.running):
                    click.clear()  # on a terminal only
                click.echo(shown := text)
