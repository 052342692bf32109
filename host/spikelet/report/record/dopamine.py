"""What turned traces into weight: the task's rewards, and the spikes of dopamine populations."""

from math import ldexp
from typing import Any

from spikelet_firmware.machine import NOBODY, Machine
from spikelet_shared.exact_stdp import ExactStdp

from ...logs.stepping import Fired
from ...logs.timeline import Reward
from .packing import left_out, pack, spread

MARKS = 10_000


class Dopamine:
    def __init__(self, machine: Machine, rewards: list[Reward]) -> None:
        self._rows = [(tick, value, projection, NOBODY) for tick, projection, value in rewards]
        self._rules = [
            (i, stdp)
            for i, state in enumerate(machine.projections)
            if isinstance(stdp := state.compiled.stdp, ExactStdp) and stdp.dopamine != NOBODY
        ]

    def add(self, tick: int, fired: Fired) -> None:
        for projection, stdp in self._rules:
            for population, neurons in fired:
                if population == stdp.dopamine:
                    amount = sum(stdp.amounts[i % len(stdp.amounts)] for i in neurons)
                    self._rows.append((tick, ldexp(amount, stdp.exponent), projection, population))

    def result(self, remarks: list[str]) -> dict[str, Any]:
        kept = spread(sorted(self._rows), MARKS)
        remarks += left_out("marks of dopamine", len(kept), len(self._rows))
        columns = {"tick": "u4", "value": "f4", "projection": "i2", "population": "i2"}
        return {
            name: pack([row[i] for row in kept], code)
            for i, (name, code) in enumerate(columns.items())
        }
