"""An agent's learner as a table holds it: its sizes and rates, and the state that it starts from.

The firmware's `learner/` says what each of these does.
"""

from array import array

from .fixed import WORD
from .limits import POPULATION_SIZE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .codec import Reader, Writer
    from .table import Population

MOST_OBSERVATIONS, MOST_MOTORS, MOST_ACTIONS = 32, 4, 64
MOST_TILINGS, MOST_MEMORY = 128, 32000
TICKS = 4  # of a step
LEVEL_BITS = 6  # a choice holds each motor's level in so many bits, the first motor's lowest

FIELDS = (
    ("value", 0, WORD),  # the indices of four populations
    ("whims", 0, WORD),
    ("pace", 0, WORD),
    ("actions", 0, WORD),
    ("whim_input", 0, 1 << 19),  # the input that makes a neuron of `whims` fire
    ("value_bits", 1, 19),  # that the input of a neuron of `value` may take
    ("cells", 1, POPULATION_SIZE + 1),  # a power of two
    ("memory", 4, MOST_MEMORY),  # steps
    ("replay", 0, 256),  # remembered steps for each real one
    ("horizon", 1, 10000),  # steps
    ("warm_up", 0, 10000),  # steps
    ("patience", 1, 1 << 20),  # steps, after which exploration has fallen to a quarter
    ("hold", 1, 255),  # the most steps for which a random action is held
    ("graded", 0, 1),  # whether the actions are levels of motors
    ("rate_q8", 1, 256),
    ("late_rate_q8", 0, 256),
    ("lambda_q8", 0, 256),
    ("stray_lambda_q8", 0, 256),  # after an action that was not the best
    ("share_q8", 0, 256),
    ("optimism_q8", 0, 256),
    ("flat_optimism_q8", 0, 256),
    ("seeking_q15", 0, 32768),  # the chance of exploring, until an episode first ends
    ("trying_q15", 0, 32768),  # and after that
    ("explore_q15", 0, 32768),  # the chance of a single random action, which never falls
)
# `firsts` is each motor's first action neuron, and then their number. `places` is where each
# neuron's level lies in its motor's range.
CONSTANTS = (("firsts", "i", 0, MOST_ACTIONS), ("places", "i", -256, 256))

# What is found out, and so is saved with the weights. See the firmware's `learner/tiles.py`.
FOUND = (
    ("tally", "i", -WORD, WORD),
    ("senses", "i", -WORD, WORD),
    ("terms", "H", 0, 65535),
    ("layers", "H", 0, 65535),
    ("bases", "H", 0, 65535),
    ("axes", "H", 0, 65535),
)
FULL = (1 << 23) - 1  # of a reading or a reward, in fixed point
OLDEST = 1 << 29
TALLY = (
    ("age", 0, OLDEST),  # steps of learning
    ("ended", 0, 1),  # whether an episode has ever ended
    ("rewards", 0, OLDEST),  # how many there have been
    ("exponent", 0, 255),  # of their fixed point, or 0 while all have been 0
    ("mean_q5", -FULL << 5, FULL << 5),
    ("spread_q5", 0, FULL << 6),
    ("best", -FULL, FULL),
    ("worst", -FULL, FULL),
    ("record", 0, FULL),  # the most that an episode has gathered, the older rewards discounted
    ("sameness_q20", 0, 1 << 20),  # the share of rewards that were the same as the one before
    ("shown_q20", 0, 1 << 20),  # the share of actions that it did not choose itself
)
RANGED, UNRANGED, ANGLE, CATEGORY, ROOTED = range(5)
LEAST_DEVIATION_Q5, MOST_DEVIATION_Q5 = 1 << 9, FULL << 6
SENSE = (
    ("kind", RANGED, ROOTED),
    ("adapts", 0, 1),
    ("exponent", 0, 255),
    ("low", -FULL, FULL),
    ("high", -FULL, FULL),
    ("samples", 0, OLDEST),
    ("doubts", 0, 255),  # wild readings in a row
    ("mean_q5", -FULL << 5, FULL << 5),
    ("deviation_q5", 0, MOST_DEVIATION_Q5),
    ("change_q5", 0, MOST_DEVIATION_Q5),  # the deviation of its change in a step
)


class Learner:
    """Its attributes are those of `FIELDS`, `CONSTANTS` and `FOUND`."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> "Any": ...

        def __setattr__(self, name: str, value: "Any") -> None: ...

    def observations(self) -> int:
        return len(self.senses) // len(SENSE)

    def inputs(self) -> int:
        """Each reading and its change; each motor's last level and its trace."""
        return 2 * (self.observations() + len(self.firsts) - 1)

    def within(self, name: str, values: "Any") -> bool:
        """Whether these values may stand for its array of that name, so that no index strays."""
        if len(values) != len(getattr(self, name)):
            return False
        if name in ("tally", "senses"):
            return fit(values, TALLY if name == "tally" else SENSE)
        if name == "terms":
            return bool(max(values) <= 2 * self.inputs())
        if name == "layers":
            axes = 0
            for at in range(0, len(values), 3):
                term, first, count = values[at], values[at + 1], values[at + 2]
                axes += count
                if 3 * (term + count) > len(self.terms) or first + count > values[2]:
                    return False
            return bool(0 < values[2] <= len(self.bases) and 3 * axes <= len(self.axes))
        return True


def fit(values: "Any", fields: "Any") -> bool:
    """Whether records of these fields, end to end, are all in range."""
    for i in range(len(values)):
        if not fields[i % len(fields)][1] <= values[i] <= fields[i % len(fields)][2]:
            return False
    return not len(values) % len(fields)


def record(fields: "Any", **values: int) -> "array[int]":
    return array("i", [values.get(field[0], 0) for field in fields])


def write(out: "Writer", learner: Learner) -> None:
    for field in FIELDS:
        out.number(getattr(learner, field[0]))
    for name, code, _, _ in CONSTANTS + FOUND:
        out.packed(code, getattr(learner, name))


def read(reader: "Reader", populations: "list[Population]") -> Learner:
    learner = Learner()
    for field in FIELDS:
        setattr(learner, field[0], reader.number(*field))
    for name, code, low, high in CONSTANTS + FOUND:
        setattr(learner, name, reader.packed(code, name, low, high))
    if not _is_sound(learner, populations):
        raise reader.fail("the parts of the agent do not match")
    return learner


def _is_sound(learner: Learner, populations: "list[Population]") -> bool:
    firsts, size = list(learner.firsts), len(learner.places)
    indices = learner.value, learner.whims, learner.actions, learner.pace
    return (
        max(indices) < len(populations)
        and [populations[i].size for i in indices] == [size, size, size, 1]
        and 1 < len(firsts) <= MOST_MOTORS + 1
        and firsts == sorted(set(firsts))
        and (firsts[0], firsts[-1]) == (0, size)
        and 0 < learner.observations() <= MOST_OBSERVATIONS
        and not learner.cells & learner.cells - 1
        and len(learner.tally) == len(TALLY)
        and len(learner.bases) <= MOST_TILINGS
        and all(len(a) and not len(a) % 3 for a in (learner.terms, learner.layers, learner.axes))
        and all(learner.within(one[0], getattr(learner, one[0])) for one in FOUND)
    )
