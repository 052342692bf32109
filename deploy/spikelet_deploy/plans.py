"""The kernel's plan for a processor without vectors, written ahead of time."""

from spikelet_firmware.engines.native.plan import write_plan
from spikelet_firmware.memory import Memory


def portable_plan(memory: Memory) -> list[int]:
    """It places the spans anew, without padding. Their views still hold, and so does an engine
    that has them, but no new one can be made for this memory."""
    memory.place(padded=False)
    return [int(word) for word in write_plan(memory, vectors=False)]
