"""An agent's learner: Q(lambda) with replay, on tile coding, all in integers.

This module holds its state. `tiles` turns readings into the cells that fire, `rule` learns the
weights from those cells to the value neurons, and `design` lays out a learner for a spec.

The weights from the cells that fire are the input of the value neurons, and ordinary neurons then
choose among those in four ticks:

1. Each value neuron takes its input. To explore, or when it is shown an action, a whim fires.
2. For each pair of actions, a rival fires if the second is worth more, or is the whim.
3. The pace neuron fires.
4. On that beat, the one action neuron that has won all its pairs fires. That spike is the action.
"""

from array import array

from spikelet_shared import prng
from spikelet_shared.codec import struct
from spikelet_shared.errors import SpikeletError
from spikelet_shared.fixed import COUNT_MAX, WEIGHT_MAX, WORD
from spikelet_shared.learning import (
    FOUND,
    FULL,
    LEVEL_BITS,
    MOST_MEMORY,
    OLDEST,
    TALLY,
    TICKS,
    fit,
)
from spikelet_shared.table import Projection

from . import stored

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from spikelet_shared.codec import Chunks, Reader
    from spikelet_shared.table import Table

    from ..memory.layout import Layout, Span
    from ..memory.population import PopulationState

CELLS, VALUE, WHIMS = "agent.cells", "agent.value", "agent.whims"
RIVALS, PACE, ACTIONS = "agent.rivals", "agent.pace", "agent.actions"
WEIGHTS = CELLS + "->" + VALUE

# A call is these bytes: its kind, the choice that it is shown or NONE, the reward, and a float for
# each reading. END has no readings that count. APPRAISE only works out the values, and DROP only
# ends the episode.
CHOOSE, END, CUT, DROP, APPRAISE = range(5)
HEAD, HEAD_BYTES = "<iif", 12
NONE = -1
BEST, EXPLORED, SHOWN, REFLEX = range(4)  # what made a choice

VALUE_MAX = 1 << 21
# What lasts for a run, and is not saved.
REGISTERS = (
    ("choice", NONE, (1 << 4 * LEVEL_BITS) - 1),  # the last, or NONE outside an episode
    ("chooser", BEST, REFLEX),
    ("whim", NONE, (1 << 4 * LEVEL_BITS) - 1),  # the choice that is being held or shown
    ("held", 0, 255),  # for so many more steps
    ("newest", 0, MOST_MEMORY - 1),  # the place of the last step in the ring of remembered ones
    ("remembered", 0, MOST_MEMORY),
    ("back", 0, MOST_MEMORY),  # how many steps before that the run of replay stands
    ("left", 0, 255),  # of that run
    ("tail", -VALUE_MAX, VALUE_MAX),  # the return from there on
    ("baseline", -4 * FULL, 4 * FULL),  # what is taken off each reward
    ("reward", -FULL, FULL),  # the last
    ("gathered", -VALUE_MAX, VALUE_MAX),  # this episode's rewards, the older ones discounted
    ("error", -VALUE_MAX, VALUE_MAX),  # the last TD error
    ("doubts", 0, 255),  # wild rewards since one was last believed
    ("crowded", 0, 1),  # whether a value has outgrown its range
    ("slump_q20", 0, 1 << 20),  # the share of the latest rewards that were far below the usual
    ("readings", 0, OLDEST),  # how many there have been,
    ("missing", 0, OLDEST),  # and how many of those were missing
    ("digest", 0, (1 << 24) - 1),  # of all values, which stands for the weights in a state hash
)
NAMES = [register[0] for register in REGISTERS]
CHOICE, CHOOSER = 0, 1

# A remembered step is 16-bit words: what came after it, whether it began an episode, two for the
# reward, each motor's level, each motor's trace, and two for each reading. The lowest bit of the
# reward says that the action was shown.
AFTER, FIRST, REWARD, LEVELS = 0, 1, 2, 4


class LearnerState:
    """A learner in memory. `compiled` is its entry in the table."""

    def __init__(
        self, memory: "Layout", table: "Table", populations: "list[PopulationState]"
    ) -> None:
        self.compiled = compiled = table.learner
        self.about = table.about
        self.observations, self.motors = compiled.observations(), len(compiled.firsts) - 1
        self.width, self.inputs = len(compiled.places), compiled.inputs()
        self.step_size = LEVELS + 2 * (self.motors + self.observations)
        self.call_bytes = HEAD_BYTES + 4 * self.observations
        self.choosers = [populations[i] for i in (compiled.pace, compiled.actions)]

        def span(
            name: str, code: str, size: int, low: int, high: int, start: "Any" = None
        ) -> "Span":
            one = memory.variable("agent", name, code, size, low, high, start)
            one.hashed = code == "i"  # the rest is too large to be read every thousand ticks
            return one

        one = array("i", [1])
        self.on = span("cells on", "i", 1, 0, 1, one)
        self.learning = span("learning", "i", 1, 0, 1, one)
        self.generator = span("generator", "i", 1, 0, prng.MODULUS)
        idle = array("i", [NONE if register[1] == NONE else 0 for register in REGISTERS])
        self.registers = span("registers", "i", len(idle), -WORD, WORD, idle)
        self.found = []  # type: list[Span]
        for name, code, low, high in FOUND:
            start = getattr(compiled, name)
            self.found.append(span(name, code, len(start), low, high, start))
        self.tally, self.senses, self.terms, self.layers, self.bases, self.axes = self.found
        self.weights = span("weight", "h", compiled.cells * self.width, -WEIGHT_MAX - 1, WEIGHT_MAX)
        self.counts = span("count", "H", compiled.cells, 0, COUNT_MAX)
        self.steps = span("steps", "H", compiled.memory * self.step_size, 0, 65535)

        self.firsts, self.places = (
            memory.constant(compiled.firsts),
            memory.constant(compiled.places),
        )
        self.values = memory.scratch("i", self.width + 8)  # of each action, at the last readings
        self.sums = memory.scratch("i", self.width + 8)  # the same, for a remembered step
        self.moves = memory.scratch("h", self.width + 8)  # of each action's weights, in the kernel
        self.scales = memory.scratch("i", 4 * self.observations)
        self.signals = memory.scratch("i", 2 * self.inputs + 1)
        self.pool = memory.scratch("i", len(compiled.terms) // 3)
        self.rows = memory.scratch("i", len(compiled.bases))
        self.cells = Cells(self)
        self.synapses = Synapses(self, populations[compiled.value], memory.nothing)

    def register(self, name: str) -> int:
        return int(self.registers.view[NAMES.index(name)])

    def tallied(self, name: str) -> int:
        return int(self.tally.view[[field[0] for field in TALLY].index(name)])

    def missing_share(self) -> float:
        """Of its readings, since it was made or loaded."""
        return self.register("missing") / max(self.register("readings"), 1)

    def is_sound(self) -> bool:
        """Whether a state that came from outside can be run."""
        memory = self.compiled.memory
        return (
            fit(self.registers.view, REGISTERS)
            and max(self.register("newest"), self.register("remembered")) < memory
            and all(self.compiled.within(span.name, span.view) for span in self.found)
        )

    def levels(self, choice: int) -> "list[int]":
        return [choice >> LEVEL_BITS * i & (1 << LEVEL_BITS) - 1 for i in range(self.motors)]

    def choose(self, run: "Callable[[int], None]") -> None:
        """Run a step's ticks. Of each motor's action neurons, the first to fire wins, so a reflex
        that is wired to one comes before the beat. The first tick's spikes are of the last step."""
        pace, actions = self.choosers
        firsts, registers = self.compiled.firsts, self.registers.view
        winners = [NONE] * self.motors
        pace.variables[0].view[0] = pace.compiled.initial[0][0]
        for n in range(TICKS):
            run(1)
            for neuron in sorted(actions.spikes()) if n else ():
                for i in range(self.motors):
                    if winners[i] == NONE and firsts[i] <= neuron < firsts[i + 1]:
                        winners[i] = neuron - firsts[i]
                        if n < TICKS - 1:
                            registers[CHOOSER] = REFLEX
        if NONE not in winners:
            registers[CHOICE] = sum([winners[i] << LEVEL_BITS * i for i in range(self.motors)])

    def takes(self, call: bytes) -> bool:
        """Whether a call that came from a log is one that an `Agent` could have made."""
        if len(call) != self.call_bytes:
            return False
        kind, shown = struct.unpack_from("<ii", call)
        return bool(CHOOSE <= kind <= APPRAISE and NONE <= shown < 1 << 4 * LEVEL_BITS)

    def stored(self) -> "Chunks":
        return stored.write(self.about, [span.view for span in self.found], self.weights.view)

    def load(self, reader: "Reader | None") -> None:
        """From learned state, or without any as it started. It forgets its remembered steps."""
        arrays = stored.read(reader, self.compiled, self.about) if reader else None
        for i, span in enumerate(self.found):
            span.view[:] = arrays[i] if arrays else span.start
        self.weights.fill_from(arrays[-1] if arrays else b"")
        self.registers.refill()


class Cells:
    """Stands for the cells as a population that can be counted and lesioned, and no more: which
    of them fire follows from the readings alone, so they need no voltage."""

    name = CELLS
    at_rest = ()

    def __init__(self, learner: LearnerState) -> None:
        self.size, self.on, self.counts = learner.compiled.cells, learner.on, learner.counts

    def _refuse(self) -> None:
        raise SpikeletError('"' + CELLS + '" follow the readings; only count or lesion them')

    compiled = drive = variables = head = property(_refuse)


class Synapses(Projection):
    """Stands for the weights from all cells to all value neurons as a plastic projection, both
    compiled and in memory. It needs no index of its targets."""

    fineness = stride = 1
    eligibility = None

    def __init__(self, learner: LearnerState, value: "PopulationState", nothing: "Span") -> None:
        Projection.__init__(self, WEIGHTS, NONE, learner.compiled.value)
        self.compiled, self.source, self.target = self, learner.cells, value  # type: Any, Any, Any
        self.learning, self.weights = learner.learning, learner.weights  # type: Any, Any
        self.bounds, self.weight_scale = (-WEIGHT_MAX - 1, WEIGHT_MAX), WEIGHT_MAX + 1.0
        self.size = learner.weights.size
        self.remainders = self.idle = nothing

    def leak_shares(self) -> None:
        """Its targets are all alike."""

    def select(self, source: int, target: int) -> "Any":
        width = self.target.size
        first, end = (0, self.size) if source < 0 else (source * width, (source + 1) * width)
        return range(first, end) if target < 0 else range(first + target, end, width)
