"""Whether a bundle fits a board's heap. The figures are from MicroPython 1.25 on a Cortex-M."""

import re
from collections.abc import Mapping

from spikelet_firmware.memory import Memory
from spikelet_shared.errors import SpikeletError
from spikelet_shared.table import HODGKIN_HUXLEY, Table

FIXED_BYTES = 51_000  # MicroPython's own, the log that waits, and what a cycle needs to spare
PER_BYTECODE = 1.5
PER_SPAN = 150
LOADING_BYTES = 36_000  # that are still free while learned state is read
# Modules that a run with the kernel never imports, or frees again.
PASSING = (
    r"engines/(python|known|operations|native/(plan|structs))|learner/(known|rule|tiles|earlier)"
    r"|program/(board/checks|failure|live|restoring|self_test)|plasticity/weights|/snn/|proof"
)


def heap_bytes(table: Table, memory: Memory, files: Mapping[str, bytes]) -> int:
    """`memory` has been placed without padding, and `files` are the release's, by path."""
    passing = PASSING
    if not any(projection.stdp for projection in table.projections):
        passing += "|plasticity"
    if not any(population.model == HODGKIN_HUXLEY for population in table.populations):
        passing += "|hodgkin"
    total = FIXED_BYTES + memory.total_bytes() + PER_SPAN * len(memory.spans)
    for path, data in files.items():
        if not re.search(passing + "|snnw", path):
            total += int(len(data) * (PER_BYTECODE if path.endswith(".mpy") else 1))
    total += sum(2 * (len(one.targets) + len(one.weights)) for one in table.projections)
    # An agent's weights are read whole, and other weights are copied a few times over.
    plastic = sum(
        one.weights.size + one.remainders.size for one in memory.projections if one.compiled.bounds
    )
    learned = 2 * memory.learner.weights.size if memory.learner else 0
    return total + max(0, learned - LOADING_BYTES) + 4 * plastic


def refuse_too_large(
    table: Table, memory: Memory, files: Mapping[str, bytes], heap_kb: int
) -> None:
    needed_kb = -(-heap_bytes(table, memory, files) // 1024)
    if needed_kb <= heap_kb:
        return
    sizes = {f'the population "{one.name}"': 40 * one.size for one in memory.populations}
    sizes |= {f'the projection "{one.name}"': 6 * one.size for one in memory.projections}
    if learner := memory.learner:
        sizes = {
            f"agent.cells = {learner.compiled.cells}": 2
            * (learner.weights.size + learner.counts.size),
            f"agent.memory = {learner.compiled.memory}": 2 * learner.steps.size,
        } | {name: size for name, size in sizes.items() if '"agent.' not in name}
    largest = sorted(sizes, key=lambda name: -sizes[name])[:3]
    parts = ", ".join(f"{name} ({sizes[name] / 1024:,.0f} KB)" for name in largest)
    raise SpikeletError(
        f"this needs about {needed_kb:,} KB of the board's memory, which is "
        f"{needed_kb - heap_kb:,g} more than it has; shrink {parts}. "
        f"If the board has over {heap_kb:g} KB of heap, say so with robot.heap_kb"
    )
