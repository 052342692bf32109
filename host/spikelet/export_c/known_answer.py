"""The script of `spikelet_self_test`, and the answer that this computer gives to it.

Each operation is its code, the number of its arguments, and those. Most are a log's. The answer is
the CRC-32 of all their results, and then of the state.
"""

import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from spikelet_firmware import learner
from spikelet_firmware.machine import NOBODY, Machine
from spikelet_shared import log, prng

from .names import agent_of
from .network import place

Entry = tuple[int, Any]
EPISODE = 100  # so many steps of an agent, at readings drawn from a seed
STATE = 101  # a span
LOGGED = ("RUN", "FIRST_SPIKE", "INJECT", "COUNT", "REWARD", "REST", "STEP")
OPERATIONS = {name: getattr(log, name) for name in LOGGED} | {"EPISODE": EPISODE}
TICKS = 9  # at each strength
LEARNING_STEPS = 30  # after the agent's warm-up


def script(machine: Machine, entries: Iterable[Entry] | None = None) -> list[int]:
    """Of a log's `entries`, those for which C has no call are left out."""
    words: list[int] = []
    results: list[int] = []
    for operation, arguments in _exercise(machine) if entries is None else entries:
        if operation == EPISODE:
            results += _episode(machine, *arguments)
        elif operation == log.COUNT and arguments[0] >= len(machine.populations):
            continue  # an agent's cells
        elif operation in OPERATIONS.values():
            results += machine.apply(operation, arguments)[operation == log.FIRST_SPIKE :]
        else:
            continue
        given = np.frombuffer(arguments, "<i4").tolist() if operation == log.STEP else arguments
        words += [operation, len(given), *given]
    crc = zlib.crc32(np.array(results, "<i4").tobytes())
    unordered = {population.history for population in machine.populations}
    for span in machine.memory.state:
        if span.size and span not in unordered:
            words += [STATE, 3, *place(span)]
            crc = zlib.crc32(span.view, crc)
    return [*words, NOBODY, crc - (crc >> 31 << 32)]


def _exercise(machine: Machine) -> Iterator[Entry]:
    """Let an agent learn; then drive the populations ever harder, so that all fire."""
    if machine.learner:
        for seed in (1, 2):
            yield (
                EPISODE,
                [(machine.learner.compiled.warm_up + LEARNING_STEPS) // 2, prng.start(seed, 0)],
            )
    for bits in range(5, 20, 2):
        for i, population in enumerate(machine.populations):
            steps = 1 << bits if (i + bits) % 3 else 0
            neurons = range(0, population.size, 1 + population.size // 8)
            yield (
                log.INJECT,
                [i, *(word for n in neurons for word in (n, steps - (steps * n >> 20)))],
            )
        yield log.FIRST_SPIKE, [bits % len(machine.populations), TICKS]
        yield log.RUN, [TICKS]
        if machine.eligible:
            yield log.REWARD, [NOBODY, 20000 - 2000 * bits, -15]


def _episode(machine: Machine, steps: int, draw: int) -> list[int]:
    """As `play_episode` in calls.c."""
    turns = [np.float32(one.get("turn", 0)) for one in agent_of(machine)["observations"]]
    layout, choices = f"{learner.HEAD}{len(turns)}f", [0]
    machine.rest()
    for _ in range(steps):
        readings = []
        for _ in turns:
            draw = prng.step(draw)
            readings.append(np.float32(((draw & prng.DRAW_MASK) - 8192) / 4096))
        reward = readings[0] if choices[-1] & 1 else -readings[0]
        readings = [one % turn if turn else one for one, turn in zip(readings, turns, strict=True)]
        choices.append(machine.step(struct.pack(layout, learner.CHOOSE, NOBODY, reward, *readings)))
    machine.step(struct.pack(layout, learner.END, NOBODY, -1, *[0] * len(turns)))
    return choices[1:]
