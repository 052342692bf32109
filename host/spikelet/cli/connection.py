"""The options that name a robot, and the connection that they open: SSH, or a serial port."""

import re
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from spikelet_deploy.devices import EV3, Device
from spikelet_shared.errors import SpikeletError

from . import common
from .common import FILE, stacked

if TYPE_CHECKING:
    from spikelet_deploy.ssh import Remote

EXISTING = click.Path(exists=True, dir_okay=False, path_type=Path)
DEFAULT_ROBOT = (
    f"USER@HOST may have a :PORT, or be an SSH alias. Default: {EV3.destination}. "
    "For a board, give its serial port, such as /dev/ttyACM0 or COM3."
)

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


def is_serial(destination: str | None) -> bool:
    """A host's name has no slash."""
    return bool(destination and re.search(r"/|\\|^COM\d+$", destination))


def way(destination: str | None, over_ssh: str) -> Any:
    """This module of `spikelet_deploy`, or for a board the one that stands for them all."""
    return import_module("spikelet_deploy." + ("board" if is_serial(destination) else over_ssh))


@contextmanager
def connected(destination: str | None, device: Device = EV3, **ssh: Any) -> Iterator[Any]:
    """A `Remote`, or a board's `Port`."""
    from spikelet_deploy.site import CheckFailed

    try:
        if is_serial(destination):
            if any(ssh.values()):
                raise SpikeletError(f"{destination} is a serial port; leave out the SSH options")
            link: Any = closing(way(destination, "").Port(destination))
        else:
            link = _over_ssh(destination, device, ssh)
        with link as remote:
            yield remote
    except CheckFailed as error:
        common.warn(str(error))
        sys.exit(1)


def _over_ssh(destination: str | None, device: Device, ssh: dict[str, Any]) -> "Remote":
    """It asks for passwords and trust on the terminal, if there is one."""
    from spikelet_deploy.ssh import Remote

    if destination is None:
        destination = device.destination
        if destination is None:
            raise SpikeletError("a drone has no default host; name it, as in pi@drone.local")
        tell(f"Connecting to {destination}; for any other robot, add its USER@HOST or serial port")
    if sys.stdin.isatty():
        ssh["ask_password"] = lambda prompt: click.prompt(
            prompt.rstrip(": "), hide_input=True, err=True
        )
        ssh["ask_trust"] = lambda key: click.confirm(
            f"This robot is new here. Its key is {key}. Trust it?", err=True
        )
    return Remote(destination, **ssh)


@contextmanager
def deployed(
    task: str | None, prefer_running: bool = False, stopping: bool = False, **where: Any
) -> Iterator[Any]:
    """A `Site`, or a `Board`, whose program is interrupted only for `stopping`."""
    serial = is_serial(where["destination"])
    how = {"interrupt": stopping} if serial else {"prefer_running": prefer_running}
    with connected(**where) as remote:
        yield way(where["destination"], "site").find(remote, task and Path(task).name, **how)


def refuse_a_board(destination: str | None, command: str) -> None:
    if is_serial(destination):
        raise SpikeletError(
            f"a board has no `{command}`; `spikelet doctor` and `watch` show its state"
        )
