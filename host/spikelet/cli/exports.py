"""Commands that export a log, or a network as C."""

from pathlib import Path

import click

from . import common
from .common import (
    FILE,
    engine_option,
    folder_option,
    json_option,
    output_option,
    seed_option,
    set_option,
)

SMALL_RAM = 160 << 10
SMALL_AGENT = "tilings = 32, cells = 2048, memory = 3000 and replay = 4"


@click.command("export")
@click.argument("log", type=FILE)
@output_option(
    required=True, help="An .npz file, a folder for CSV files, or a .csv file for the spikes alone."
)
@engine_option
def export_log(log: Path, output: Path, engine: str | None) -> None:
    """Write LOG as tables, for numpy or a spreadsheet.

    They are its agent's steps, and its spikes, inputs, decisions, notes and weights.
    """
    from ..logs.export import export

    with common.progress_through(log, "exporting") as progress:
        warnings = export(log, output, engine=engine, progress=progress)
    for warning in warnings:
        common.warn(f"{log}: {warning}")
    click.echo(f"Wrote {output}.")


@click.command("export-c")
@click.argument("net")
@folder_option(required=True, help="The folder to write.")
@click.option("--load", type=FILE, help="Start from learned state (.snnw).")
@seed_option(help="For noise, exploration and ties, in place of the spec's.")
@set_option
@json_option
def export_c(
    net: str,
    output: Path,
    load: Path | None,
    seed: int | None,
    parameters: dict[str, str],
    as_json: bool,
) -> None:
    """Write NET and the kernel as C99, for a microcontroller.

    NET may also be a project's folder, or gym:ENV_ID. The code needs no heap and no library, and
    goes on learning there.
    """
    from spikelet_firmware.runtime import Network

    from ..compiler import compile
    from ..export_c import export, write
    from ..export_c.network import ram_bytes

    if net.startswith("gym:") or Path(net).is_dir():
        from ..simulation import scenarios

        table = scenarios.find(net, parameters=parameters).table()
    else:
        table = compile(net, **parameters)
    network = Network(table, seed)
    if load:
        network.load(str(load))
    files, ram = export(network.machine), ram_bytes(network.machine)
    write(files, output)
    if as_json:
        common.print_json({"folder": str(output), "files": sorted(files), "ram_bytes": ram})
    else:
        click.echo(f"Wrote {output}; see spikelet.h there. The network takes {ram:,} bytes of RAM.")
    if network.machine.learner and ram > SMALL_RAM:
        common.warn(
            "that is more than most microcontrollers have; to shrink the agent, give its spec "
            f"{SMALL_AGENT}"
        )
