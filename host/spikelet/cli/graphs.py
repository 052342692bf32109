"""Commands on NIR graphs."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..files.output import refuse_overwrite
from . import common
from .common import dt_option, json_option, output_option, set_option

if TYPE_CHECKING:
    from ..spec import Spec


def compile_for(
    net: str, changes: Mapping[str, float | str], stimulus_path: Path | None
) -> "tuple[bytes, Spec | str]":
    """NET's table and its spec, if it has one. A NIR graph first sees the stimulus, which may tell
    whether its input is spikes or values."""
    from ..compiler import check, compile, is_table, load_spec
    from ..files.stimulus import read_stimulus

    if is_table(Path(net)):
        return compile(net, **changes), net
    spec = load_spec(net, **changes)
    if spec.graphs and stimulus_path:
        spec.suit({})
        sizes = {name: keys.size for name, keys in check(spec).populations.items()}
        levels: dict[str, list[float]] = {}
        for row in read_stimulus(stimulus_path, sizes, quiet=True).values():
            for (population, _), value in row.items():
                levels.setdefault(population, []).append(value)
        spec.suit(levels)
    return compile(spec), spec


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
