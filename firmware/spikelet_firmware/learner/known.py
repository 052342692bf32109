"""A learner's part of the engines' `known_answer`, and of a robot's self-test."""

from array import array

from spikelet_shared.codec import struct
from spikelet_shared.learning import FIELDS, FULL, SENSE, TALLY, UNRANGED, Learner, record

from . import CHOOSE, CUT, END, HEAD, NONE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from spikelet_shared.table import Table


def add(table: "Table") -> None:
    """Two tilings over one reading. The fourth population stands for the action neurons."""
    table.learner = learner = Learner()
    values = (0, 1, 2, 3, 9000, 12, 16, 12, 2, 9, 2, 50, 2, 1, 200, 90, 210, 99, 220, 128, 80)
    for i, value in enumerate(values + (9000, 3000, 900)):
        setattr(learner, FIELDS[i][0], value)
    table.populations[3].parameters[6][0] = 0  # no refractory period, so that they fire often
    table.populations[3].bias = array("i", [90000])
    learner.firsts, learner.places = array("i", [0, 3]), array("i", [-256, -64, 256])
    learner.tally = record(TALLY)
    learner.senses = record(SENSE, kind=UNRANGED, adapts=1, low=-FULL, high=FULL)
    learner.terms = array("H", [0, 8, 8, 1, 6, 8, 4, 3, 2])
    learner.layers, learner.bases = array("H", [0, 0, 2, 2, 1, 1]), array("H", [0, 5])
    learner.axes = array("H", [60, 40, 50, 100, 9000, 500, 1, 3, 7])


def exercise(machine: "Any") -> None:
    """Enough steps to learn and to replay, with an end, a cut, a missing reading, a shown action
    and a reward that changes the scale. It skips the warm-up."""
    learner = machine.learner
    learner.tally.view[0] = learner.compiled.warm_up
    form = "{}{}f".format(HEAD, learner.observations)
    for n in range(13):
        kind = END if n == 5 else CUT if n == 10 else CHOOSE
        readings = [(n + i) * 5 % 3 if n != 3 else 1e20 for i in range(learner.observations)]
        reward = 64 if n == 8 else n % 3 - 1
        machine.step(struct.pack(form, kind, 1 if n == 2 else NONE, reward, *readings))
