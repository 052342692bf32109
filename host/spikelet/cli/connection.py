"""The options that name a robot, and the SSH connection that they open."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from spikelet_deploy.devices import EV3, Device
from spikelet_shared.errors import SpikeletError

from . import common
from .common import FILE, stacked

if TYPE_CHECKING:
    from spikelet_deploy.site import Site
    from spikelet_deploy.ssh import Remote

EXISTING = click.Path(exists=True, dir_okay=False, path_type=Path)
DEFAULT_ROBOT = f"USER@HOST may have a :PORT, or be an SSH alias. Default: {EV3.destination}."

ssh_options = stacked(
    click.argument("destination", metavar="[USER@HOST]", required=False),
    click.option("--identity", type=EXISTING, help="A private key to log in with."),
    click.option("--known-hosts", type=FILE, help="In place of ~/.ssh/known_hosts."),
    click.option("--ssh-config", "config", type=EXISTING, help="In place of ~/.ssh/config."),
    click.option(
        "--accept-new-host-key", "accept_new", is_flag=True, help="Trust a host not seen before."
    ),
)
site_options = stacked(
    click.option("--task", metavar="NAME", help="Default: the last one deployed there."),
    ssh_options,
)


def tell(line: str) -> None:
    click.echo(line, err=True)


@contextmanager
def connected(destination: str | None, device: Device = EV3, **ssh: Any) -> Iterator["Remote"]:
    """A connection that asks for passwords and trust on the terminal, if there is one."""
    from spikelet_deploy.site import CheckFailed
    from spikelet_deploy.ssh import Remote

    if destination is None:
        destination = device.destination
        if destination is None:
            raise SpikeletError("a drone has no default host; name it, as in pi@drone.local")
        tell(f"Connecting to {destination}; for any other robot, add its USER@HOST")
    if sys.stdin.isatty():
        ssh["ask_password"] = lambda prompt: click.prompt(
            prompt.rstrip(": "), hide_input=True, err=True
        )
        ssh["ask_trust"] = lambda key: click.confirm(
            f"This robot is new here. Its key is {key}. Trust it?", err=True
        )
    try:
        with Remote(destination, **ssh) as remote:
            yield remote
    except CheckFailed as error:
        common.warn(str(error))
        sys.exit(1)


@contextmanager
def deployed(task: str | None, prefer_running: bool = False, **ssh: Any) -> Iterator["Site"]:
    from spikelet_deploy.site import find

    with connected(**ssh) as remote:
        yield find(remote, task and Path(task).name, prefer_running=prefer_running)
