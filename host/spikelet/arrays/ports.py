"""Each population's direct line to ports.c, in the native kernel, for loops of a tick at a time."""

import ctypes
from array import array
from functools import cache, partial
from struct import Struct, pack
from typing import Any

import numpy as np

from spikelet_firmware.machine import Machine

ONE_FOR_ALL, ONE_EACH = -1, -2  # in place of a neuron
TICK_BITS = 10  # of what `watch` returns
NUMBERS = {float, int, bool, np.float64, np.float32, np.int64}


@cache
def _functions() -> tuple[Any, ...]:
    """Only those that may run many ticks let other threads go on meanwhile, which takes time."""
    from spikelet_firmware.engines import native

    path = native.FOLDER + native.KERNEL + native.SUFFIX
    brief, long = ctypes.PyDLL(path), ctypes.CDLL(path)
    return brief.spikelet_set_inputs, brief.spikelet_watch, long.spikelet_watch, long.spikelet_run


class Port:
    """Fill `values`, and `set_inputs` leaves in `changes` the pairs that a log must hold.

    `glance`, `watch` and `run` take the clock and the ticks. None of the four checks its arguments.
    """

    def __init__(self, machine: Machine, index: int) -> None:
        engine: Any = machine.engine  # a native one
        self.index, self.population = index, machine.populations[index]
        self.size = size = self.population.size
        self.shape = (size,)
        self.values, self.changes = array("d", bytes(8 * size)), array("i", bytes(8 * size))
        self._steps = array("i", bytes(4 * size))
        self.array = np.frombuffer(self.values)
        self.fill = partial(Struct(f"{size}d").pack_into, self.values, 0)
        pointers = [*engine.pointers, index]
        pointers += [one.buffer_info()[0] for one in (self.values, self._steps, self.changes)]
        port = pack("8qd", *pointers, self.population.compiled.current_scale)
        self.set_inputs, self.glance, self.watch, self.run = (
            partial(function, port) for function in _functions()
        )
