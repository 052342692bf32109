"""A short run that works any table hard, so that two machines can compare where it ends."""

import sys

from spikelet_shared import files
from spikelet_shared.codec import checksum
from spikelet_shared.errors import SpikeletError

from ..machine import hash_text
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
    """Drive the populations ever harder, out of step, so that they fire and STDP has pairs.

    Each in turn has input to one neuron only, so that the rest fall asleep. All that a task can do
    to weights is done too. The hash takes in every round's state, so no fault is clamped away.
    """
    net = Network(table)
    machine, spikes, crc = net.machine, 0, 0
    untrained = _learned(machine)
    if machine.learner:
        from ..learner import known

        known.exercise(machine)
        crc = checksum(net.state_hash().encode())
    for bits in range(4, 20):
        for i, population in enumerate(machine.populations):
            level = (1 << bits) / population.compiled.current_scale
            net.inject(population.name, level if (i + bits) % 3 else 0)
            net.inject(population.name, level, bits % population.size)
        net.run(TICKS)
        spikes += sum(sum(net.count(population.name)) for population in machine.populations)
        sign = 1 if bits & 1 else -1
        if machine.eligible:
            net.reward(sign / 4)
        crc = checksum(net.state_hash().encode(), crc)
        for projection in machine.plastic:
            step = 3.3 * sign / projection.compiled.weight_scale
            net.add(projection.name, step, bits % projection.source.size)
            net.scale(projection.name, 1 + sign / 64)
    crc = checksum(net.state_hash().encode(), crc)
    return {
        "engine": net.engine,
        "state_hash": hash_text([crc >> 16, crc & 0xFFFF]),
        "spikes": spikes,
        "learned": _learned(machine) != untrained,
    }


def _learned(machine: "Any") -> int:
    crc = 0
    for chunk in machine.saving():
        if len(chunk) > 4:  # with its own CRC, any file would come to the same
            crc = checksum(chunk, crc)
    return crc
