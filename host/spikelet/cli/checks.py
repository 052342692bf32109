"""Commands that check Spikelet itself."""

import sys
from typing import Any

import click

from spikelet_shared.errors import SpikeletError

from . import common
from .common import json_option
from .connection import deployed, refuse_a_board, site_options


@click.command("crosstest")
@click.argument("net", required=False)
@json_option
def crosstest_targets(net: str | None, as_json: bool) -> None:
    """Compare NET's bits on every engine and interpreter at hand.

    Without NET: every built-in network, and generated ones. Interpreters are sought in
    $SPIKELET_TARGETS, .targets/bin and PATH. A missing one is a failure only when $CI is set.
    """
    from ..crosstest import NOT_INSTALLED, crosstest
    from ..crosstest.targets import all_required

    recordings, targets = crosstest(net)
    statuses = [target.status for target in targets]
    if as_json:
        networks = [
            {"name": one.name, "ticks": one.ticks, "state_hash": one.state_hash}
            for one in recordings
        ]
        common.print_json({"targets": [vars(target) for target in targets], "networks": networks})
    else:
        common.print_table([vars(target) for target in targets])
        click.echo(
            f"\n{statuses.count('identical')} of {len(targets)} targets are identical over "
            f"{sum(one.ticks for one in recordings):,} ticks of "
            f"{', '.join(one.name for one in recordings)}."
        )
    if any(target.cause == NOT_INSTALLED for target in targets):
        common.warn("some targets are missing; in a checkout, `make targets` installs them")
    sys.exit(int("differs" in statuses or ("missing" in statuses and all_required())))


@click.command("bench")
@click.option("--quick", is_flag=True, help="Shorter runs, and smaller networks for scaling.")
@click.option("--peers", is_flag=True, help="Also race Brian2, NEST, Nengo and snnTorch.")
@site_options
@json_option
def bench(quick: bool, peers: bool, as_json: bool, **where: Any) -> None:
    """Measure speed and memory, here or on the robot at USER@HOST.

    Here: each engine on each built-in network, and how costs grow. On a robot: the network that
    is deployed there. Networks are timed with no input (idle), and with one neuron in ten driven.

    Peers that are not installed are named and left out. The status is 1 if a peer fires at
    another rate, which makes that comparison void. No time changes the status.
    """
    if where["destination"] is not None:
        if quick or peers:
            raise SpikeletError("--quick and --peers are for this computer; leave out USER@HOST")
        _bench_robot(as_json, where)
        return
    if any(where.values()):
        raise SpikeletError("--task and the SSH options are for a robot; add its USER@HOST")
    from ..bench.suite import run

    result = run(quick, peers)
    if as_json:
        common.print_json(result)
    else:
        click.echo(f"CPU time on one thread of {result['machine']}")
        costs = [row for row in result["targets"] if row["least"] is None]  # no speed-ups
        growth = [{"measure": row["measure"], "value": row["value"]} for row in costs]
        for rows in filter(None, (result["networks"], result["peers"], growth)):
            click.echo()
            common.print_table([{key: _short(row[key]) for key in row} for row in rows])
    for name, cure in result["missing"].items():
        common.warn(f"{name} is missing: {cure}")
    sys.exit(int(not all(row["rates_agree"] for row in result["peers"])))


def _bench_robot(as_json: bool, where: dict[str, Any]) -> None:
    from spikelet_deploy import control

    refuse_a_board(where["destination"], "bench")
    with deployed(**where) as site:
        report = control.bench(site)
    if as_json:
        common.print_json(report)
    else:
        for name, value in report.items():
            click.echo(f"{name.replace('_', ' '):16}{common.cell(_short(value))}")


def _short(value: Any) -> Any:
    """Three digits are all that a timing has."""
    if not isinstance(value, float):
        return value
    return round(value) if value >= 100 else float(f"{value:.3g}")
