"""Estimates what a network costs on a robot: time per tick of the native engine, and memory.

The instructions are fitted to counts under emulation (`python -m tests.benchmarks.arm926.fit`).
The cycles per instruction and the firing rate are assumptions, and no neuron is taken to rest.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from spikelet_deploy.payload import Payload
from spikelet_firmware.engines.shortcuts import matrix_cells
from spikelet_firmware.memory import Memory
from spikelet_shared import snn
from spikelet_shared.learning import TICKS, Learner
from spikelet_shared.table import ALPHA, CARRIED, EXPONENTIAL, Table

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
            "carried": 38.5,
            "channel": 24.7,
            "delivery": 6.0,
            "exact pairing": 112.9,
            "options": 143.1,
            "general loop": 26.5,
            "graded": 6.0,
            "noise": 21.0,
            "pairing": 53.7,
            "population": 98.8,
            "projection": 140.0,
            "row": 46.2,
        },
    ),
    "pi": Processor(
        "Raspberry Pi 3, 32-bit",
        1200,
        1.5,
        {
            "carried": 34.6,
            "channel": 8.2,
            "delivery": 4.6,
            "exact pairing": 109.5,
            "options": 37.9,
            "general loop": 13.2,
            "graded": 5.1,
            "matrix": 0.9,
            "noise": 7.3,
            "pairing": 53.9,
            "population": 81.4,
            "projection": 117.6,
            "row": 109.1,
        },
    ),
    "pi64": Processor(
        "Raspberry Pi 3, 64-bit",
        1200,
        1.5,
        {
            "carried": 19.2,
            "channel": 7.0,
            "delivery": 4.5,
            "exact pairing": 90.0,
            "options": 26.9,
            "general loop": 13.1,
            "graded": 4.7,
            "matrix": 1.2,
            "noise": 6.4,
            "pairing": 43.9,
            "population": 70.1,
            "projection": 122.7,
            "row": 88.3,
        },
    ),
}
# For each step that an agent's learner looks at: a reading, an axis, and a weight or, with vectors,
# eight of them. They are fitted on the ARM926, and the others are taken to be alike.
READING, AXIS, WEIGHT = 150, 14, 10
EV3_CYCLE_INSTRUCTIONS = 150_000  # allowed for the task, its sensors and the log
LESS_MEMORY = "lower agent.memory or agent.cells"
EV3_HEAP_BYTES = 4 << 20


def work(table: Table, firing: Sequence[float], target: str) -> dict[str, float]:
    """What a tick does, if this share of each population fires in it."""
    done: dict[str, float] = defaultdict(float)
    for population in table.populations:
        done["population"] += 1
        done[BY_CODE[population.model].NAME] += population.size
        done["noise"] += population.size * bool(population.noise)
        done["options"] += population.size * population.has_options()
        kinds = [kind for kind, _, _ in population.channels]
        plain = kinds in ([EXPONENTIAL], [EXPONENTIAL] * 2) and not population.noise
        done["general loop"] += population.size * (not plain)
        for kind in kinds:
            done["channel"] += population.size * (2 if kind == ALPHA else 1)
    for projection in table.projections:
        synapses = len(projection.targets)
        done["projection"] += 1
        done["row"] += len(projection.row_lengths) * (
            projection.graded or firing[projection.source]
        )
        cells = matrix_cells(projection, table.populations[projection.target].size)
        if cells and target != "ev3":
            done["matrix"] += cells * (1 if projection.graded else firing[projection.source])
        elif projection.rounds == CARRIED:
            done["carried"] += synapses * (projection.graded or firing[projection.source])
        elif projection.graded:
            done["graded"] += synapses
        else:
            done["delivery"] += synapses * firing[projection.source]
        if projection.stdp:
            spikes = firing[projection.source] + firing[projection.target]
            done["exact pairing" if projection.stdp.exact else "pairing"] += synapses * spikes
    return done


def estimate(data: bytes, target: str, rate_hz: float = RATE_HZ) -> dict[str, Any]:
    table, processor = snn.decode(data), PROCESSORS[target]
    firing = [min(rate_hz * table.dt_ms / 1000, 1)] * len(table.populations)
    done = work(table, firing, target)
    costs = {model.NAME: model.INSTRUCTIONS[target] for model in BY_CODE} | processor.instructions
    instructions = round(sum(done[kind] * cost for kind, cost in costs.items()))
    step = step_instructions(table.learner, target) + TICKS * instructions if table.learner else 0
    return {
        **({"instructions_per_step": step, "ms_per_step": processor.ms(step)} if step else {}),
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


def step_instructions(learner: Learner, target: str) -> int:
    """Of an agent's step, besides its ticks. It looks at two real steps, and those it replays."""
    width = len(learner.places) if target == "ev3" else -(-len(learner.places) // 8)
    axes = sum(learner.layers[2::3]) + len(learner.terms) // 3
    each = READING * learner.observations() + AXIS * axes + WEIGHT * learner.layers[2] * width
    return int((learner.replay + 2) * each)


def _loaded_bytes(table: Table) -> int:
    """The decoded table, the buffers made from it, and the objects that describe both."""
    arrays = [a for p in table.populations for a in (p.bias, *p.initial, *p.parameters)]
    arrays += [a for p in table.projections for a in (p.row_lengths, p.targets, p.weights)]
    objects = OBJECT_BYTES * (len(table.populations) + len(table.projections))
    return sum(len(a) * a.itemsize for a in arrays) + Memory(table).total_bytes() + objects


def describe(cost: Mapping[str, Any]) -> str:
    step = "  agent   {ms_per_step:.3g} ms ({instructions_per_step:,} instructions) for each step\n"
    return (
        "Estimate for the {target} ({processor}, {mhz} MHz), native engine:\n"
        "  time    {ms_per_tick:.3g} ms ({instructions_per_tick:,} instructions) "
        "for each tick of {dt_ms:g} ms\n"
        + step
        * ("ms_per_step" in cost)
        + "  memory  {ram_bytes:,} bytes, besides Python and the runtime\n"
        "This assumes {cycles_per_instruction:g} cycles per instruction, "
        "and that every neuron fires at {rate_hz:g} Hz."
    ).format(**cost) + _misfit(cost)


def _misfit(cost: Mapping[str, Any]) -> str:
    if cost["target"] != "ev3" or cost["ram_bytes"] <= EV3_HEAP_BYTES:
        return ""
    cure = f"; {LESS_MEMORY}" if "ms_per_step" in cost else ""
    return (
        f"\nIt does not fit the {EV3_HEAP_BYTES >> 20} MiB that MicroPython has on the brick{cure}."
    )


def warnings(payload: Payload) -> list[str]:
    """Why this network may not keep up on its robot. An EV3 is taken to run one tick a cycle."""
    target = "ev3" if payload.robot == "ev3" else "pi"
    cost, found = estimate(payload.table, target), []
    needed_ms, cycle_ms = cost["ms_per_tick"], cost["dt_ms"]
    cure, smaller = "use fewer neurons or a longer dt_ms", "use fewer neurons or synapses"
    less = "use fewer neurons or"
    if "ms_per_step" in cost:
        needed_ms, less, smaller = (
            cost["ms_per_step"],
            "lower agent.replay or agent.tilings, or use",
            LESS_MEMORY,
        )
        if target != "ev3":
            return []  # its task chooses when to step
    if target == "ev3":
        needed_ms += PROCESSORS[target].ms(EV3_CYCLE_INSTRUCTIONS)
        cycle_ms = payload.robot_settings.get("cycle_ms") or cycle_ms
        cure = f"{less} a longer robot.cycle_ms"
        if cost["ram_bytes"] > EV3_HEAP_BYTES:
            found.append(
                f"the network needs about {cost['ram_bytes'] / 2**20:.1f} MiB, and MicroPython has "
                f"{EV3_HEAP_BYTES >> 20} on the brick; {smaller}"
            )
    if needed_ms > cycle_ms:
        found.append(
            f"the network will probably miss its {cycle_ms:g} ms cycle, as it needs about "
            f"{needed_ms:.3g} ms; {cure} (`spikelet inspect --target {target}` has the assumptions)"
        )
    return found
