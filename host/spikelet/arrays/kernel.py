"""Hands a script to arrays.c, in the native kernel."""

import ctypes
from collections.abc import Callable
from functools import cache
from struct import Struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.machine import Machine

from .script import Script

_SCRIPT, _REFILL, _FEED, _PROBE = map(Struct, ("4q", "3q", "11qd", "7q"))  # its structs


@cache
def entry() -> Any:
    """`spikelet_play`, or None in a kernel that was built without vectors."""
    from spikelet_firmware.engines import native

    library = ctypes.CDLL(native.FOLDER + native.KERNEL + native.SUFFIX)
    if function := getattr(library, "spikelet_play", None):
        pointer, word, long = ctypes.c_void_p, ctypes.c_int32, ctypes.c_int64
        function.argtypes = [*[pointer] * 4, word, word, ctypes.c_char_p, long, long]
    return function


def _address(array: NDArray[Any] | None) -> int:
    return 0 if array is None else array.ctypes.data


class Kernel:
    """What stays the same for every script of one machine."""

    def __init__(self, machine: Machine) -> None:
        engine: Any = machine.engine  # a native one
        self._pointers = engine.pointers
        self._biases = {
            population: np.resize(np.array(population.compiled.bias, np.int32), population.size)
            for population in machine.populations
        }
        self._refills = [
            _REFILL.pack(_address(np.asarray(view)), _address(np.asarray(start)), view.nbytes // 2)
            for view, start in machine.memory.at_rest
        ]

    def player(self, script: Script, with_inputs: bool) -> Callable[[int, int, int], None]:
        """A function of the clock, the ticks to run, and how many of the script's are done.

        Without inputs, it leaves the feeds and the rests to the caller.
        """
        refills = self._refills if with_inputs and script.batch else []
        feeds = script.feeds if with_inputs else []
        parts = [_SCRIPT.pack(script.ticks, len(refills), len(feeds), len(script.probes)), *refills]
        for feed in feeds:
            population, values, units = feed.population, feed.values, feed.population.compiled
            rows = values.shape[1]
            fields = _address(values), values.itemsize == 8, feed.batched * rows * population.size
            inputs = rows, feed.end, _address(self._biases[population]), _address(feed.before)
            places = population.size, units.drive_limit, population.drive.at, population.clamps.at
            parts.append(_FEED.pack(*fields, *inputs, *places, units.current_scale))
        for probe in script.probes:
            population = probe.population
            ring = population.size, population.head.at, population.lengths.at, population.history.at
            outputs = _address(probe.spikes), _address(probe.voltages)
            parts.append(_PROBE.pack(*outputs, *ring, population.variables[0].at))
        packed, play = b"".join(parts), entry()

        def player(clock: int, ticks: int, done: int) -> None:
            play(*self._pointers, clock, ticks, packed, *divmod(done, script.ticks))

        return player
