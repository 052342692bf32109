"""A short run that works any table hard, so that two machines can compare where it ends."""

import sys

from spikelet_shared import files
from spikelet_shared.errors import SpikeletError

from ..runtime import Network
from ..system import json
from .failure import describe, traceback_text
from .modules import robot_module, task_module

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

TICKS = 15  # at each strength


def report(release: str, manifest: "dict[str, Any]") -> int:
    facts = {"expected": manifest["self_test"], "interpreter": sys.implementation.name}
    try:
        facts.update(exercise(files.read(release + "/network.snn")))
        if facts["state_hash"] != facts["expected"]:
            raise SpikeletError("the network ends in another state here than on the host")
        if not hasattr(task_module(manifest), "run"):
            raise SpikeletError("the task has no function run(net, robot)")
        getattr(robot_module(manifest), "check_software", lambda: None)()
    except Exception as error:
        if not isinstance(error, SpikeletError):
            sys.stderr.write(traceback_text(error))
        facts["problem"] = describe(error)
    facts["ok"] = "problem" not in facts
    print(json.dumps(facts))
    return 0 if facts["ok"] else 1


def exercise(table: bytes) -> "dict[str, object]":
    """Drive the populations ever harder, out of step, so that they fire and STDP has pairs."""
    net = Network(table)
    populations = net.machine.table.populations
    untrained = net.machine.save()
    spikes = 0
    for bits in range(4, 20):
        for i, population in enumerate(populations):
            steps = 1 << bits if (i + bits) % 3 else 0
            net.inject(population.name, steps / population.current_scale)
        net.run(TICKS)
        spikes += sum(sum(net.count(population.name)) for population in populations)
    for projection in net.machine.plastic:
        net.scale(projection.name, 0.75)
    learned = net.machine.save() != untrained
    return {
        "engine": net.engine,
        "state_hash": net.state_hash(),
        "spikes": spikes,
        "learned": learned,
    }
