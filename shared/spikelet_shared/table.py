"""A compiled network, all in integers. `snn` turns it to and from bytes."""

from array import array

from . import fixed, wiring
from .fixed import IZH_FLOOR_Q13, IZH_PEAK_Q13, LIMIT, RATE_MAX, SHIFT_MAX, TRACE_MAX
from .limits import FORGET_TICKS, REFRACTORY_TICKS, STDP_WINDOW_TICKS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any  # noqa: F401

LIF = 0
IZHIKEVICH = 1
HODGKIN_HUXLEY = 2

# Each model's state variables and parameters, with their ranges, in the order engines take them.
VARIABLES = (
    (("v", -LIMIT, LIMIT),),
    (("v", IZH_FLOOR_Q13, IZH_PEAK_Q13), ("u", -LIMIT, LIMIT)),
    (("v", fixed.HH_FLOOR_Q8, fixed.HH_PEAK_Q8),)
    + tuple((gate, 0, fixed.HH_GATE_MAX) for gate in "nmh"),
)  # type: tuple[tuple[tuple[str, int, int], ...], ...]
PARAMETERS = (
    (
        ("leak", 0, RATE_MAX),  # 0 integrates without a leak
        ("leak_shift", 0, SHIFT_MAX),
        ("threshold", -LIMIT, LIMIT + 1),  # LIMIT + 1 never fires
        ("reset", -LIMIT, LIMIT),
        ("subtract", 0, 1),
        ("floor", -LIMIT, LIMIT),
        ("refractory", 0, REFRACTORY_TICKS),
    ),
    (
        ("step", 1, 512),
        ("step_shift", 0, SHIFT_MAX),
        ("a", 0, RATE_MAX),
        ("a_shift", 0, SHIFT_MAX),
        ("b_q14", -32767, 32767),
        ("c_q13", IZH_FLOOR_Q13, IZH_PEAK_Q13),
        ("d_q16", -LIMIT, LIMIT),
    ),
    (
        ("sodium_q3", 0, fixed.HH_SODIUM_Q3),
        ("potassium_q3", 0, fixed.HH_POTASSIUM_Q3),
        ("refractory", 0, REFRACTORY_TICKS),
    ),
)  # type: tuple[tuple[tuple[str, int, int], ...], ...]
ADAPTATION = (("jump", 0, LIMIT), ("fall", 1, RATE_MAX), ("fall_shift", 0, SHIFT_MAX))
DECAYS = ((0,), (2,), ())  # type: tuple[tuple[int, ...], ...]  # these parameters, shifts next
WAITS = (True, False, True)  # whether it has a refractory period

DELTA = 0
EXPONENTIAL = 1
ALPHA = 2
JUMP = (DELTA, 1, 0)  # a channel that acts as any delta, but whose weights are in units of v

# How a projection rounds what it adds to a target. CARRIED keeps the rest for the next time.
DOWN, NEAREST, CARRIED = 0, 1, 2

# How a file tells of plasticity.
STDP_FIELDS = (
    ("nearest", 0, 1),
    ("unit", 1, TRACE_MAX),
    ("potentiation", -16384, 16384),
    ("depression", -16384, 16384),
    ("shift", 0, 29),
    ("keep_pre_q15", 0, 32767),
    ("keep_post_q15", 0, 32767),
    ("window", 1, STDP_WINDOW_TICKS),
    ("forget", 0, FORGET_TICKS),
)
STATIC, BOUNDED, STDP = 0, 1, 2
GRADED = 0  # stands in the place of the delay


class Population:
    """Neurons of one model. Each array holds one value for all of them, or one each."""

    def __init__(self, name: str, model: int, size: int) -> None:
        self.name = name
        self.model = model
        self.size = size
        self.current_scale = 1.0  # integer steps per unit of I
        self.voltage_scale = 1.0  # v = steps / voltage_scale + voltage_offset
        self.voltage_offset = 0.0
        self.drive_limit = LIMIT  # of bias plus input
        self.noise = 0
        self.noise_shift = 0
        self.channels = []  # type: list[tuple[int, int, int]]  # (kind, rate, shift)
        self.bias = array("i", [0])
        self.initial = []  # type: list[array[int]]  # as in VARIABLES
        self.parameters = []  # type: list[array[int]]  # as in PARAMETERS
        self.carries = 0  # 1: its decays keep their remainders
        self.quantiles = ()  # type: Any  # of Gaussian noise
        self.adaptation = []  # type: list[array[int]]  # as in ADAPTATION

    def has_options(self) -> bool:
        return bool(self.carries or len(self.quantiles) or self.adaptation)


class Stdp:
    """A pairing moves a weight by (trace * amount) >> shift, rounded to nearest."""

    exact = False  # see `exact_stdp.ExactStdp`

    def __init__(self) -> None:
        self.nearest = 0  # 1: a spike restarts its trace; 0: it adds to it
        self.unit = 1  # what one spike puts in a trace
        self.potentiation = 0
        self.depression = 0
        self.shift = 0
        self.keep_pre_q15 = 0  # what a trace keeps each tick
        self.keep_post_q15 = 0
        self.window = 1  # spikes this many ticks apart, or more, do not pair
        self.forget = 0  # idle ticks until a weight goes back to its start; 0 is never


class Projection:
    """Synapses from one population into one channel of another."""

    stored_scale = b""  # the bytes of `weight_scale`, on a board, whose floats are too short for it

    def __init__(self, name: str, source: int, target: int) -> None:
        self.name = name
        self.source = source
        self.target = target
        self.channel = 0
        self.delay = 1  # the longest
        self.delays = ()  # type: Any  # one for each synapse, if they differ
        self.graded = False  # carries the source's v, with a delay of 1, in place of its spikes
        self.rounds = DOWN  # only a graded projection may round to NEAREST
        self.rule = wiring.LIST
        self.offset = 0
        self.convolution = []  # type: list[int]  # with the rule KERNEL: its numbers
        self.kernel = array("h")  # and what the table stores in place of the weights
        self.row_lengths = array("H")
        self.targets = array("H")
        self.weights = array("h")  # one for all synapses, or one each
        self.shift = 0
        self.weight_scale = 1.0  # integer steps per unit of weight
        self.bounds = None  # type: tuple[int, int] | None  # None: the weights never change
        self.stdp = None  # type: Stdp | None

    def has_options(self) -> bool:
        return bool(self.rounds or len(self.delays) or (self.stdp and self.stdp.exact))


class Table:
    def __init__(self, dt_ms: float, seed: int) -> None:
        self.dt_ms = dt_ms
        self.seed = seed
        self.populations = []  # type: list[Population]
        self.projections = []  # type: list[Projection]
        self.version = 2  # of the file that it came from
        self.learner = None  # type: Any  # an agent's `learning.Learner`
        self.about = ""  # for the code that drives the network; no engine reads it

    def has_options(self) -> bool:
        """Whether its file needs the section of options, which most tables do without."""
        return bool(self.about) or any(p.has_options() for p in self.populations + self.projections)

    def is_basic(self) -> bool:
        """Whether it has only LIF neurons and no STDP, and so needs just half of the kernel."""
        models = [population.model for population in self.populations]
        return max(models) == LIF and not any(projection.stdp for projection in self.projections)

    def has_earlier_agent(self) -> bool:
        """Whether it has an agent from before there were learners."""
        return self.about.startswith('{"agent"') and not self.learner

    def history_depths(self) -> "list[int]":
        """For how many ticks each population's spikes must be kept."""
        depths = [1] * len(self.populations)
        for projection in self.projections:
            depths[projection.source] = max(depths[projection.source], projection.delay)
        return depths
