"""Commands that check Spikelet itself."""

import sys

import click

from . import common
from .common import json_option


@click.command("crosstest")
@click.argument("net", required=False)
@json_option
def crosstest_targets(net: str | None, as_json: bool) -> None:
    """Run NET with every engine on every interpreter at hand, and compare each bit.

    Without NET: every built-in network, and generated ones. Interpreters are sought in
    $SPIKELET_TARGETS, .targets/bin and PATH. A missing one is a failure only when $CI is set.
    """
    from ..crosstest import NOT_INSTALLED, crosstest
    from ..crosstest_targets import all_required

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
