"""All that `spikelet bench` measures on this computer."""

import platform
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from spikelet_firmware import engines
from spikelet_firmware.program.bench import speed
from spikelet_firmware.runtime import Network
from spikelet_shared.errors import SpikeletError

from ..compiler import compile
from ..progress import bar
from ..spec.files import built_in_networks
from . import peers, scaling
from .scaling import Figure


def run(quick: bool, with_peers: bool) -> dict[str, Any]:
    """`missing` names each engine or peer that was left out, and why."""
    missing = {}
    for name in engines.NAMES:
        try:
            engines.choose(name)
        except SpikeletError as error:
            missing[name] = str(error)
    networks = list(_networks([name for name in engines.NAMES if name not in missing], quick))
    figures = [scaling.resting(1000), scaling.reward(5000 if quick else 100_000)]
    figures += scaling.cuba(400 if quick else 4000)
    results = []
    for match in bar("peers", peers.MATCHES) if with_peers else ():
        if cure := peers.lacking(match.peer):
            missing[match.peer] = cure
        elif match.engine not in missing:
            results.append(result := peers.play(match, quick))
            if match.least:
                ours = f"{match.network}, {match.neurons:,} neurons, {match.engine}"
                measure = f"{ours}: speed over {match.peer}, x"
                figures.append(Figure(measure, result["speedup"], least=match.least))
    return {
        "machine": f"{platform.machine()}, Python {platform.python_version()}",
        "networks": networks,
        "peers": results,
        "targets": [asdict(one) | {"target": one.target, "met": one.met} for one in figures],
        "missing": missing,
    }


def _networks(names: list[str], quick: bool) -> Iterator[dict[str, Any]]:
    for network in bar("networks", built_in_networks()):
        table = compile(network)
        for engine in names:
            net = Network(table, engine=engine)
            sizes = {"table_bytes": len(table), "memory_bytes": net.machine.memory.total_bytes()}
            yield {"network": network, **speed(net, 0.002 if quick else 0.03), **sizes}
