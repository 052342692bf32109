"""Options that several commands share, and how results are printed."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import click

from spikelet_firmware.engines import NAMES
from spikelet_shared import limits

from ..files.inert import one_line, printable
from ..simulation import built_in

Command = Callable[..., None]
FILE = click.Path(path_type=Path)
SEED = click.IntRange(0, limits.SEED)
TASKS = (
    f"TASK is a project's folder, gym:ENV_ID for Gymnasium, or one of: {', '.join(built_in.TASKS)}."
)


def stacked(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def assignments(_: click.Context, __: click.Parameter, texts: Sequence[str]) -> dict[str, str]:
    pairs = [text.partition("=") for text in texts]
    for name, sign, value in pairs:
        if not (name.strip() and value):
            raise click.BadParameter(f'"{name}{sign}{value}": write NAME=VALUE')
    return {name.strip(): value for name, _sign, value in pairs}


output_option = partial(click.option, "-o", "--output", type=FILE)
folder_option = partial(output_option, metavar="DIR")
seed_option = partial(click.option, "--seed", type=SEED, metavar="N")
count_option = partial(click.option, type=click.IntRange(1), metavar="N")
pairs_option = partial(click.option, multiple=True, callback=assignments)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
engine_option = click.option(
    "--engine", type=click.Choice(NAMES), help="Default: the fastest that works."
)
set_option = pairs_option(
    "--set", "parameters", metavar="NAME=VALUE", help="Change one of the spec's parameters."
)
dt_option = click.option(
    "--dt-ms", type=float, metavar="MS", help="The length of a tick, in place of the spec's."
)


# The arguments of `scenarios.find`, beside TASK itself.
task_options = stacked(
    click.option("--net", metavar="NET", help="Use this network in place of the task's own."),
    set_option,
    click.option("--settings", type=FILE, help="A TOML file of task, world and robot settings."),
    pairs_option(
        "--option",
        "options",
        metavar="SECTION.NAME=VALUE",
        help="Change one setting, such as task.reward=touch.",
    ),
)


def with_dt(parameters: Mapping[str, str], dt_ms: float | None) -> dict[str, float | str]:
    return {**parameters} if dt_ms is None else {**parameters, "dt_ms": dt_ms}


def say(text: str, **options: Any) -> None:
    """Print words that came from a file, a world or a robot."""
    click.echo(printable(text), **options)


def print_json(result: Mapping[str, Any]) -> None:
    click.echo(json.dumps(result))


def cell(value: Any) -> str:
    match value:
        case None:
            return "-"
        case bool():
            return "yes" if value else "no"
        case int():
            return f"{value:,}"
        case float() if 1000 <= abs(value) < 1e12:
            return f"{value:,.0f}"
        case float():
            return f"{value:.4g}"
        case list():
            return " to ".join(map(cell, value))
        case dict():
            return ", ".join(f"{cell(key)}: {cell(one)}" for key, one in value.items()) or "-"
    return one_line(str(value))


def print_table(rows: Sequence[Mapping[str, Any]]) -> None:
    keys = list(dict.fromkeys(key for row in rows for key in row))
    lines = [[cell(key).replace("_", " ") for key in keys]]
    lines += [[cell(row.get(key)) for key in keys] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines if rows else ():
        click.echo("  ".join(map(str.ljust, line, widths)).rstrip())


@contextmanager
def progress_through(log: Path, doing: str) -> Iterator[Callable[[int], object]]:
    """Shows a bar, and yields the function that hears how many of the log's bytes are done."""
    from ..progress import bar

    size = log.stat().st_size if log.is_file() else None
    with bar(doing, total=size, unit="B", unit_scale=True) as shown:
        yield lambda done: shown.update(done - shown.n)


def warn(message: str) -> None:
    say(f"spikelet: {message}", err=True)


def warn_of_clamps(clamps: Mapping[str, int]) -> None:
    for population, count in clamps.items():
        warn(
            f'"{population}" went out of range {count:,} times and was clamped; '
            "`spikelet inspect` shows its range, and input_range widens a LIF neuron's"
        )
