"""Commands on NIR graphs."""

from pathlib import Path

import click

from ..files.output import refuse_overwrite
from . import common
from .common import dt_option, json_option, output_option, set_option


@click.command("export-nir")
@click.argument("net")
@output_option(required=True, help="The graph to write (.nir).")
@dt_option
@set_option
@json_option
def export_graph(
    net: str, output: Path, dt_ms: float | None, parameters: dict[str, str], as_json: bool
) -> None:
    """Write NET as a NIR graph, for other simulators and chips.

    What NIR cannot express, such as learning, noise or Izhikevich neurons, is refused by name.
    """
    from ..nir.export import export_nir

    refuse_overwrite(output, net)
    export_nir(net, output, **common.with_dt(parameters, dt_ms))
    if as_json:
        common.print_json({"graph": str(output)})
    else:
        click.echo(f"Wrote {output}.")
