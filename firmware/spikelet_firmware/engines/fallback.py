"""The default without a kernel: the Python engine or the vector engine, whichever is quicker.

The first wins on small or quiet networks, and the second on large and busy ones. Both advance the
same memory to the same bits, so this starts by the network's size, and now and then gives the
other a few ticks to show what it costs at the present activity.
"""

import sys
import time

from spikelet_shared.table import HODGKIN_HUXLEY

from . import python, vector
from .operations import Operations
from .vector.neurons import likeness

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..memory import Memory

ENGINES = {"python": python.Engine, "vector": vector.Engine}  # type: dict[str, Any]
STEPS_PER_BLOCK = 80  # neurons that Python steps in the time of one block of arrays
STEP_S = 1e-6  # about what one of those takes
PIECE_TICKS = 200  # between looks at the clock
TRIAL_TICKS = 8
PATIENCE = 30  # times as long as a trial took, until the next

# The process's own time is blind to other programs, but too coarse on Windows. MicroPython's clock
# wraps round, which can only spoil one trial.
_CLOCK = "perf_counter" if sys.platform == "win32" else "process_time"
now = getattr(time, _CLOCK, None) or (lambda: time.ticks_us() / 1e6)  # type: ignore[attr-defined]


class Engine(Operations):
    def __init__(self, memory: "Memory") -> None:
        Operations.__init__(self, memory)
        populations = memory.populations
        steps = sum(p.size * (4 if p.compiled.model == HODGKIN_HUXLEY else 1) for p in populations)
        arrays = STEPS_PER_BLOCK * len(set(likeness(population) for population in populations))
        self.name = "python" if steps < arrays else "vector"  # of the one that is running
        self._engines = {self.name: ENGINES[self.name](memory)}
        self._patience_s = PATIENCE * TRIAL_TICKS * STEP_S * max(steps, arrays)
        self._spent_s, self._ticks = 0.0, 0  # since the last switch
        self._rival_s = None  # type: float | None  # during a trial: a tick of the other engine

    def wake(self, index: int, first: int, end: int) -> None:
        self._engines[self.name].wake(index, first, end)

    def advance(self, clock: int, ticks: int, watched: int) -> "Any":
        """It may stop early, as the machine allows."""
        trying = self._rival_s is not None
        most = (TRIAL_TICKS if self._ticks >= 0 else 1) if trying else PIECE_TICKS
        started = now()
        done = self._engines[self.name].advance(clock, min(ticks, most), watched)
        if self._ticks >= 0:
            self._spent_s += abs(now() - started)
        self._ticks += done
        if self._rival_s is None:
            if self._spent_s > self._patience_s:
                self._rival_s = self._spent_s / self._ticks
                self._switch()
                self._ticks = -1  # the first steps everybody, so it does not count
        elif self._ticks >= TRIAL_TICKS:
            self._patience_s = PATIENCE * max(self._spent_s, self._rival_s * self._ticks)
            if self._spent_s > self._rival_s * self._ticks:
                self._switch()
            self._rival_s = None
        return done

    def _switch(self) -> None:
        self.name = "python" if self.name == "vector" else "vector"
        if self.name not in self._engines:
            self._engines[self.name] = ENGINES[self.name](self.memory)
        for i, population in enumerate(self.memory.populations):
            self.wake(i, 0, population.size)
        self._spent_s, self._ticks = 0.0, 0
