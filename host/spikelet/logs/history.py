"""An agent's steps as a table: each with its choice, and with the reward that then followed."""

from array import array
from math import nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.learner import CHOOSE, CUT, DROP, END

from . import steps

CHOOSERS = (*steps.CHOOSERS, "nobody")
AFTERS = ("", "end", "cut")
_AFTER = {CHOOSE: 0, END: 1, CUT: 2, DROP: 2}


class History:
    """A row's fields are floats: `reward` and `error`, or NaN if none came or nothing was learned;
    `after` and `chooser`, as places in AFTERS and CHOOSERS; its first `tick`; and the arrays
    `levels` (-1 if nobody chose), `readings` and `values`."""

    def __init__(self, learner: Any) -> None:
        self._learner, self._words, self._open = learner, array("d"), False
        singles = ("reward", "error", "after", "chooser", "tick")
        sizes = {
            "levels": learner.motors,
            "readings": learner.observations,
            "values": learner.width,
        }
        self.row = np.dtype(
            [(k, "f8") for k in singles] + [(k, "f8", (n,)) for k, n in sizes.items()]
        )
        self._width = self.row.itemsize // 8

    def add(self, tick: int, call: bytes) -> None:
        """Just after the learner has carried out a call that began at `tick`."""
        learner, step = self._learner, steps.step_of(self._learner, call)
        if step.kind not in _AFTER:
            return
        if self._open:
            heard = step.kind != DROP
            learned = heard and learner.learning.view[0] and step.reward == step.reward
            learned = learned and learner.tallied("age") > learner.compiled.warm_up
            sequel = (
                step.reward if heard else nan,
                step.error if learned else nan,
                _AFTER[step.kind],
            )
            self._words[-self._width : len(sequel) - self._width] = array("d", sequel)
        self._open = step.kind == CHOOSE
        if self._open:
            chooser = CHOOSERS.index(step.chooser if step.levels else "nobody")
            levels = step.levels or [-1] * learner.motors
            self._words.extend([nan, nan, 0, chooser, tick, *levels, *step.readings, *step.values])

    def rows(self) -> NDArray[Any]:
        return np.frombuffer(self._words, self.row)

    def take(self) -> NDArray[Any]:
        """Give up the rows that are complete."""
        end = len(self._words) - self._width * self._open
        taken, self._words = self._words[:end], self._words[end:]
        return np.frombuffer(taken, self.row)


def changes(rows: NDArray[Any]) -> NDArray[np.float64]:
    """Of each reading since the step before, or NaN at the start of an episode."""
    differences = np.diff(rows["readings"], axis=0, prepend=nan)
    differences[1:][rows["after"][:-1] > 0] = nan
    return differences
