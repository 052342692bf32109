"""What a neuron model provides, and the populations and projections that it works on."""

from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from spikelet_shared import limits
from spikelet_shared.table import ALPHA, Population

from ..spec import schema
from ..spec.connect import Rows
from ..spec.values import ZERO, Floats, Noise, Values
from .part import Part

Flags = NDArray[np.bool_]
Spread = Callable[[float, float], Any]  # a random number in this range, or the range to draw from
USUAL_HZ = 20  # assumed of neurons whose rate the spec does not give


@dataclass(frozen=True)
class Channel:
    kind: int
    decay: float  # per tick
    jumps: bool = False  # a delta whose weights are changes of v, and not of I

    @property
    def gain(self) -> float:
        """What a spike of weight 1 adds to the inlet, so that the current peaks at 1."""
        if self.kind != ALPHA:
            return 1.0
        inlet, level = 1.0, 0.0
        while (rise := (inlet - level) * self.decay) > 0:
            level += rise
            inlet -= inlet * self.decay
        return 1 / level


@dataclass
class Cells(Part):
    """A population. `values` holds its keys as its model drew them."""

    keys: "Model"
    noise: float = 0.0  # what a draw of NOISE_MIDDLE adds to I
    gaussian: bool = False
    values: dict[str, Floats] = field(default_factory=dict)
    channels: list[Channel] = field(default_factory=list)
    v_rest: float = 0.0  # LIF voltages in `values` are measured from here
    gain: float = 1.0  # without a leak, what I = 1 adds to v in a tick
    incoming: list["Wires"] = field(default_factory=list, repr=False, compare=False)
    sends: bool = False  # its v, by a graded projection
    reach: float | None = None  # the largest |v| and |I| of LIF neurons, once that is chosen

    @property
    def size(self) -> int:
        return self.keys.size

    def drawn(self, key: str, default: float | Floats = 0.0) -> Floats:
        value = getattr(self.keys, key)
        return np.ravel(default) if value is None else self.draw(key, value, self.size)

    def refractory_ticks(self) -> Floats:
        return self.ticks("refractory_ms", self.drawn("refractory_ms"), limits.REFRACTORY_TICKS)

    def kick(self) -> Floats:
        """What an I of 1, for one tick, adds to v."""
        if "leak" not in self.values:
            return np.array([self.dt_ms])
        return np.where(self.values["leak"] > 0, self.values["leak"], self.gain)


@dataclass
class Wires(Part):
    """A projection."""

    keys: schema.Projection
    source: int
    target: int
    rows: Rows = field(init=False)
    weights: Floats = field(init=False)
    origin: Cells = field(init=False, repr=False)  # the source
    channel: int = 0
    delay: int = 1  # the longest, in ticks
    delays: Floats = field(default_factory=lambda: np.ones(1))  # one for all, or one each
    rounds: bool = False  # whether graded input is rounded to nearest
    activity: float = 0.0  # its sources' spikes a tick, where an importer has its own guess
    remainders: bool | None = None  # whether its delivery keeps them; None: where that matters
    dopamine: Cells | None = field(default=None, repr=False)
    dopamine_index: int = -1
    amounts: Floats = field(init=False)  # of dopamine
    window: int = 0  # of STDP, in ticks
    forget: int = 0

    def known_rate(self) -> float:
        """The mean spikes a tick of its sources, if the spec gives them a rate; and else 0."""
        is_source = self.origin.keys.model == "source"
        return float(self.origin.values["bias"].mean()) if is_source else 0.0

    def usual_rate(self) -> float:
        return self.known_rate() or self.activity or min(USUAL_HZ * self.dt_ms / 1000, 1)

    def totals(self, size: int, values: Floats) -> Floats:
        """From one value for all its synapses or one each, the sum for each of its targets."""
        if len(values) == 1:
            return np.asarray(np.bincount(self.rows.targets, minlength=size) * values)
        return np.asarray(np.bincount(self.rows.targets, values, size), float)

    def each_target(self, values: Floats) -> Floats:
        """From one value for all its targets or one each, the same for its synapses."""
        return values[:1] if values.min() == values.max() else values[self.rows.targets]


@dataclass
class State:
    """A population in the float reference."""

    v: Floats
    wait: Floats  # refractory ticks left
    hidden: Any = None  # the model's other variables


class Model(schema.Population):
    """A subclass's fields are its keys in a spec, and its docstring is its equation."""

    NAME: ClassVar[str]  # in a spec
    TITLE: ClassVar[str]  # in a report
    CODE: ClassVar[int]  # in a table
    INSTRUCTIONS: ClassVar[dict[str, float]]  # of one step, on each of `estimate.PROCESSORS`
    STRONG_INPUT: ClassVar[float]  # an I that makes these neurons fire briskly
    SHARE: ClassVar[int] = 1  # how often random networks have it

    def fill(self, cells: Cells) -> None:
        """Draw and check each neuron's values."""
        raise NotImplementedError

    def quantise(self, cells: Cells, units: Population) -> tuple[list[Floats], list[Floats]]:
        """Set the scales of `units`, and return the table's VARIABLES and PARAMETERS."""
        raise NotImplementedError

    def read_back(self, cells: Cells, units: Population, p: dict[str, Floats]) -> dict[str, Any]:
        """The keys' values as the table has them, from its PARAMETERS by name."""
        raise NotImplementedError

    def step(self, cells: Cells, state: State, current: Floats, kick: Floats) -> Flags:
        """One tick in floats, with I and the delta input. Returns who fired."""
        raise NotImplementedError

    def strong_input(self, cells: Cells) -> Any:
        return self.STRONG_INPUT

    @classmethod
    def random_keys(cls, rng: Random, spread: Spread) -> dict[str, Any]:
        """Keys of its own for a random network, often at their limits."""
        raise NotImplementedError

    @classmethod
    def runs_at(cls, dt_ms: float) -> bool:
        return True

    @staticmethod
    def hidden_scale(units: Population) -> float:
        """Integer steps per unit of the variables after v."""
        return 2.0**16


class Neurons(Model):
    """I = bias + input + synaptic currents + a fresh draw each tick, from +-noise or normal."""

    bias: Values = ZERO
    noise: Noise = 0.0
