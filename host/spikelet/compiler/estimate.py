"""Estimates what a network costs on a robot: time per tick of the native engine, and memory.

The instructions are fitted to counts under emulation (`python -m tests.benchmarks.arm926.fit`).
The cycles per instruction and the firing rate are assumptions, and no neuron is taken to rest.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from spikelet_deploy.payload import Payload
from spikelet_firmware.memory import Memory
from spikelet_shared import snn
from spikelet_shared.table import ALPHA, Table

from ..models import BY_CODE

RATE_HZ = 10
OBJECT_BYTES = 2600  # MicroPython's own, for each population and projection


@dataclass(frozen=True)
class Processor:
    name: str
    mhz: int
    cycles_per_instruction: float
    instructions: dict[str, float]  # for each kind of `work` but the models' steps

    def ms(self, instructions: float) -> float:
        return instructions * self.cycles_per_instruction / self.mhz / 1000


PROCESSORS = {
    "ev3": Processor(
        "ARM926",
        300,
        2.0,
        {
            "channel": 4.3,
            "delivery": 6.3,
            "graded": 13.0,
            "noise": 22.8,
            "pairing": 51.0,
            "population": 96.2,
            "projection": 59.3,
        },
    ),
    "pi": Processor(
        "Raspberry Pi 3, 32-bit",
        1200,
        1.5,
        {
            "channel": 3.7,
            "delivery": 7.6,
            "graded": 12.3,
            "noise": 5.3,
            "pairing": 53.1,
            "population": 85.4,
            "projection": 90.5,
        },
    ),
}
EV3_CYCLE_INSTRUCTIONS = 150_000  # allowed for the task, its sensors and the log
EV3_HEAP_BYTES = 4 << 20


def work(table: Table, firing: Sequence[float]) -> dict[str, float]:
    """What a tick does, if this share of each population fires in it."""
    done: dict[str, float] = defaultdict(float)
    for population in table.populations:
        done["population"] += 1
        done[BY_CODE[population.model].NAME] += population.size
        done["noise"] += population.size * bool(population.noise)
        for kind, _, _ in population.channels:
            done["channel"] += population.size * (2 if kind == ALPHA else 1)
    for projection in table.projections:
        synapses = len(projection.targets)
        done["projection"] += 1
        if projection.graded:
            done["graded"] += synapses
        else:
            done["delivery"] += synapses * firing[projection.source]
        if projection.stdp:
            done["pairing"] += synapses * (firing[projection.source] + firing[projection.target])
    return done


def estimate(data: bytes, target: str, rate_hz: float = RATE_HZ) -> dict[str, Any]:
    table, processor = snn.decode(data), PROCESSORS[target]
    firing = [min(rate_hz * table.dt_ms / 1000, 1)] * len(table.populations)
    done = work(table, firing)
    costs = {model.NAME: model.INSTRUCTIONS[target] for model in BY_CODE} | processor.instructions
    instructions = round(sum(done[kind] * cost for kind, cost in costs.items()))
    return {
        "target": target,
        "processor": processor.name,
        "mhz": processor.mhz,
        "cycles_per_instruction": processor.cycles_per_instruction,
        "rate_hz": rate_hz,
        "instructions_per_tick": instructions,
        "ms_per_tick": processor.ms(instructions),
        "dt_ms": table.dt_ms,
        "ram_bytes": len(data) + _loaded_bytes(table),
    }


def _loaded_bytes(table: Table) -> int:
    """The decoded table, the buffers made from it, and the objects that describe both."""
    arrays = [a for p in table.populations for a in (p.bias, *p.initial, *p.parameters)]
    arrays += [a for p in table.projections for a in (p.row_lengths, p.targets, p.weights)]
    objects = OBJECT_BYTES * (len(table.populations) + len(table.projections))
    return sum(len(a) * a.itemsize for a in arrays) + Memory(table).total_bytes() + objects


def describe(cost: Mapping[str, Any]) -> str:
    return (
        "Estimate for the {target} ({processor}, {mhz} MHz), native engine:\n"
        "  time    {ms_per_tick:.3g} ms ({instructions_per_tick:,} instructions) "
        "for each tick of {dt_ms:g} ms\n"
        "  memory  {ram_bytes:,} bytes, besides Python and the runtime\n"
        "This assumes {cycles_per_instruction:g} cycles per instruction, "
        "and that every neuron fires at {rate_hz:g} Hz."
    ).format(**cost) + _misfit(cost)


def _misfit(cost: Mapping[str, Any]) -> str:
    if cost["target"] != "ev3" or cost["ram_bytes"] <= EV3_HEAP_BYTES:
        return ""
    return f"\nIt does not fit the {EV3_HEAP_BYTES >> 20} MiB that MicroPython has on the brick."


def warnings(payload: Payload) -> list[str]:
    """Why this network may not keep up on its robot. An EV3 is taken to run one tick a cycle."""
    target = "ev3" if payload.robot == "ev3" else "pi"
    cost, found = estimate(payload.table, target), []
    needed_ms, cycle_ms = cost["ms_per_tick"], cost["dt_ms"]
    cure = "use fewer neurons or a longer dt_ms"
    if target == "ev3":
        needed_ms += PROCESSORS[target].ms(EV3_CYCLE_INSTRUCTIONS)
        cycle_ms = payload.robot_settings.get("cycle_ms") or cycle_ms
        cure = "use fewer neurons or a longer robot.cycle_ms"
        if cost["ram_bytes"] > EV3_HEAP_BYTES:
            found.append(
                f"the network needs about {cost['ram_bytes'] / 2**20:.1f} MiB, and MicroPython has "
                f"{EV3_HEAP_BYTES >> 20} on the brick; use fewer neurons or synapses"
            )
    if needed_ms > cycle_ms:
        found.append(
            f"the network will probably miss its {cycle_ms:g} ms cycle, as it needs about "
            f"{needed_ms:.3g} ms; {cure} (`spikelet inspect --target {target}` has the assumptions)"
        )
    return found
