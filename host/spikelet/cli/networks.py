"""Commands on a network by itself: compile, inspect and run."""

import csv
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import click

from spikelet_shared.errors import SpikeletError

from ..files.output import refuse_overwrite, whole_file
from ..files.stimulus import MOST_TICKS, read_stimulus
from . import common
from .common import FILE, SEED, dt_option, engine_option, json_option, output_option, set_option
from .graphs import compile_for

TARGETS = ("ev3", "pi", "pi64")  # the last two with a 32-bit and a 64-bit system
SHOWN_ERROR = 0.0005  # smaller rounding is only in the JSON


@click.command("compile")
@click.argument("net")
@output_option(help="The table to write (.snn).")
@click.option("--check", is_flag=True, help="Compare the table with the float reference.")
@click.option("--input", "stimulus_path", type=FILE, help="For --check: a CSV file of inputs.")
@click.option("--ticks", type=click.IntRange(1, 10**7), help="For --check: how long to run.")
@dt_option
@set_option
@json_option
def compile_net(
    net: str,
    output: Path | None,
    check: bool,
    stimulus_path: Path | None,
    ticks: int | None,
    dt_ms: float | None,
    parameters: dict[str, str],
    as_json: bool,
) -> None:
    """Compile NET to a table.

    --check shows what rounding did to each population's spikes and to each parameter, and how much
    of its range is used. It exits with 1, and writes no table, if a population's rate differs, or a
    value cannot be held accurately. Without --input, it gives random levels to the populations that
    nothing else drives.
    """
    from ..compiler import load_spec

    if not check and (stimulus_path or ticks):
        raise SpikeletError("--input and --ticks are for --check; add it, or use `spikelet run`")
    if not (check or output):
        raise SpikeletError("name the table to write with -o F.snn, or use --check")
    refuse_overwrite(output, net, stimulus_path)
    table, spec = compile_for(net, common.with_dt(parameters, dt_ms), stimulus_path)
    result = {}
    if check:
        from ..progress import bar
        from ..reference import fidelity

        progress = partial(bar, "checking", unit="tick")
        result = fidelity.check(load_spec(spec), stimulus_path, ticks, progress)
        if not as_json:
            print_check(result)
    agrees = result.get("agrees", True)
    if output and agrees:
        with whole_file(output) as path:
            path.write_bytes(table)
        result |= {"table": str(output), "table_bytes": len(table)}
        if not as_json:
            click.echo(f"Wrote {output} ({len(table):,} bytes).")
    elif output:
        common.warn(f"{output} was not written; leave out --check to have it anyway")
    if as_json:
        common.print_json(result)
    sys.exit(0 if agrees else 1)


def print_check(result: dict[str, Any]) -> None:
    def section(title: str, rows: list[dict[str, Any]], share: str, digits: int) -> None:
        click.echo(title)
        shares = [None if row[share] is None else f"{row[share]:.{digits}%}" for row in rows]
        common.print_table([row | {share: one} for row, one in zip(rows, shares, strict=True)])
        click.echo()

    populations, driven = result["populations"], ", ".join(result["driven"]) or "nothing"
    title = f"Spikes in {result['ticks']:,} ticks, with input to {driven}:"
    section(title, populations, "within_a_tick", 0)
    rounded = [row for row in result["rounding"] if row["error"] >= SHOWN_ERROR]
    rest = len(result["rounding"]) - len(rounded)
    title = f"Rounding, at each key's worst value ({rest} more keys are within {SHOWN_ERROR:.2%}):"
    section(title, rounded, "error", 2)
    section("Headroom:", result["headroom"], "range_used", 1)
    silent = [p["name"] for p in populations if p["within_a_tick"] is None and p["v_error"] is None]
    if silent:
        click.echo(f"Silent, and so not compared: {', '.join(silent)}. Drive them with --input.")
    if differing := [p["name"] for p in populations if p["differs"]]:
        click.echo(f"The rates differ in: {', '.join(differing)}.\n{result['rule']}")
    else:
        click.echo(f"No rate differs.\n{result['rule']}")
    if result["inaccurate"]:
        click.echo("\n".join(["The table cannot hold these accurately:", *result["inaccurate"]]))


@click.command("inspect")
@click.argument("net")
@click.option("--target", type=click.Choice(TARGETS), help="Estimate time and memory there.")
@dt_option
@set_option
@json_option
def inspect_net(
    net: str, target: str | None, dt_ms: float | None, parameters: dict[str, str], as_json: bool
) -> None:
    """Show NET's sizes, fixed-point formats and bounds."""
    from ..compiler import compile
    from ..compiler.estimate import describe, estimate
    from ..compiler.inspection import inspect

    table = compile(net, **common.with_dt(parameters, dt_ms))
    result = inspect(table)
    cost = estimate(table, target) if target else None
    if as_json:
        common.print_json({**result, "estimate": cost} if cost else result)
        return
    for key in ("populations", "projections"):
        common.print_table(result.pop(key))
        click.echo()
    if "agent" in result:
        common.print_table([result.pop("agent")])
        click.echo()
    common.print_table([result])
    if cost:
        click.echo("\n" + describe(cost))


@click.command("run")
@click.argument("net")
@click.option("--ticks", type=click.IntRange(0, MOST_TICKS), required=True, help="How long.")
@click.option("--input", "stimulus_path", type=FILE, help="A CSV file of inputs over time.")
@click.option("--spikes", "spikes_path", type=FILE, help="Write every spike to this CSV file.")
@click.option("--log", type=FILE, help="Write a log to replay (.snnlog).")
@click.option("--seed", type=SEED, help="For noise, in place of the spec's.")
@engine_option
@dt_option
@set_option
@json_option
def run_net(
    net: str,
    ticks: int,
    stimulus_path: Path | None,
    spikes_path: Path | None,
    log: Path | None,
    seed: int | None,
    engine: str | None,
    dt_ms: float | None,
    parameters: dict[str, str],
    as_json: bool,
) -> None:
    """Run NET for some ticks, with no world."""
    from spikelet_firmware.logs.recorder import Recorder
    from spikelet_firmware.runtime import Network

    from ..files.inert import csv_cell
    from ..progress import bar
    from ..simulation.open_loop import run_open_loop, sizes

    refuse_overwrite(spikes_path, net, stimulus_path)
    refuse_overwrite(log, net, stimulus_path)
    table, _ = compile_for(net, common.with_dt(parameters, dt_ms), stimulus_path)
    network = Network(table, seed, engine)
    stimulus = read_stimulus(stimulus_path, sizes(network)) if stimulus_path else {}
    with ExitStack() as stack:
        sink = None
        if spikes_path:
            path = stack.enter_context(whole_file(spikes_path))
            stream = stack.enter_context(path.open("w", newline="", encoding="utf-8"))
            writer = csv.writer(stream, lineterminator="\n")
            writer.writerow(("tick", "population", "neuron"))

            def sink(tick: int, population: str, neurons: list[int]) -> None:
                writer.writerows((tick, csv_cell(population), neuron) for neuron in neurons)

        if log:
            stack.enter_context(Recorder(network, str(stack.enter_context(whole_file(log))), {}))
        progress = stack.enter_context(bar("running", total=ticks, unit="tick"))
        result = run_open_loop(network, ticks, stimulus, sink, progress.update)
    common.warn_of_clamps(result["clamps"])
    if as_json:
        common.print_json(result)
        return
    common.print_table([{"population": name, "spikes": n} for name, n in result["spikes"].items()])
    click.echo(
        f"\n{ticks:,} ticks in {result['seconds']:.3g} s on the {result['engine']} engine; "
        f"state hash {result['state_hash']}."
    )
