"""The `spikelet` command. Each command imports what it needs only when it runs."""

import sys

import click

from spikelet_shared import __version__
from spikelet_shared.errors import SpikeletError

from . import (
    checks,
    common,
    experiments,
    exports,
    graphs,
    logs,
    networks,
    reports,
    robots,
    vision,
    watching,
)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="spikelet")
def spikelet() -> None:
    """Spiking networks that learn on small robots. Start with `spikelet demo`.

    NET is a spec, a table, a NIR file or a built-in network's name. TASK is a built-in task's
    name or a project's folder.

    Exit status: 0 success, 1 a check failed or a run diverged, 2 bad input.
    """


for module in (
    networks,
    graphs,
    experiments,
    logs,
    reports,
    exports,
    checks,
    robots,
    vision,
    watching,
):
    for command in vars(module).values():
        if isinstance(command, click.Command):
            spikelet.add_command(command)


def main(arguments: list[str] | None = None) -> None:
    try:
        spikelet.main(arguments, "spikelet")
    except (SpikeletError, OSError) as error:
        common.warn(str(error))
        sys.exit(2)
