"""Commands on a network by itself: compile, inspect and run."""

import csv
from contextlib import ExitStack
from pathlib import Path

import click

from ..output import refuse_overwrite, whole_file
from . import common
from .common import FILE, SEED, dt_option, engine_option, json_option, set_option


@click.command("compile")
@click.argument("net")
@click.option("-o", "--output", type=FILE, required=True, help="The table to write (.snn).")
@dt_option
@set_option
@json_option
def compile_net(
    net: str, output: Path, dt_ms: float | None, parameters: dict[str, str], as_json: bool
) -> None:
    """Compile NET to a table."""
    from ..compiler import compile

    refuse_overwrite(output, net)
    table = compile(net, **common.with_dt(parameters, dt_ms))
    with whole_file(output) as path:
        path.write_bytes(table)
    if as_json:
        common.print_json({"table": str(output), "table_bytes": len(table)})
    else:
        click.echo(f"Wrote {output} ({len(table):,} bytes).")


@click.command("inspect")
@click.argument("net")
@click.option("--target", type=click.Choice(["ev3", "pi"]), help="Estimate time and memory there.")
@dt_option
@set_option
@json_option
def inspect_net(
    net: str, target: str | None, dt_ms: float | None, parameters: dict[str, str], as_json: bool
) -> None:
    """Show NET's sizes, fixed-point formats and bounds."""
    from ..compiler import compile
    from ..estimate import describe, estimate
    from ..inspection import inspect

    table = compile(net, **common.with_dt(parameters, dt_ms))
    result = inspect(table)
    cost = estimate(table, target) if target else None
    if as_json:
        common.print_json({**result, "estimate": cost} if cost else result)
        return
    for key in ("populations", "projections"):
        common.print_table(result.pop(key))
        click.echo()
    common.print_table([result])
    if cost:
        click.echo("\n" + describe(cost))


@click.command("run")
@click.argument("net")
@click.option("--ticks", type=click.IntRange(0, 10**12), required=True)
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
    from spikelet_firmware.runtime import Network

    from ..compiler import compile
    from ..open_loop import run_open_loop, sizes
    from ..progress import bar
    from ..stimulus import read_stimulus

    refuse_overwrite(spikes_path, net, stimulus_path)
    refuse_overwrite(log, net, stimulus_path)
    network = Network(compile(net, **common.with_dt(parameters, dt_ms)), seed, engine)
    stimulus = read_stimulus(stimulus_path, sizes(network)) if stimulus_path else {}
    with ExitStack() as stack:
        sink = None
        if spikes_path:
            path = stack.enter_context(whole_file(spikes_path))
            stream = stack.enter_context(path.open("w", newline="", encoding="utf-8"))
            writer = csv.writer(stream, lineterminator="\n")
            writer.writerow(("tick", "population", "neuron"))

            def sink(tick: int, population: str, neurons: list[int]) -> None:
                writer.writerows((tick, population, neuron) for neuron in neurons)

        if log:
            stack.enter_context(network.record(str(stack.enter_context(whole_file(log)))))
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
