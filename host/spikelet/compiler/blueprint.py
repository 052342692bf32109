"""A spec with every draw made and every synapse listed, still in floats.

The compiler rounds a blueprint to integers, and the float reference runs it as it is.
"""

from dataclasses import dataclass, field

import numpy as np

from spikelet_shared import limits
from spikelet_shared.errors import SpikeletError
from spikelet_shared.table import ALPHA, DELTA, HODGKIN_HUXLEY, IZHIKEVICH, LIF

from ..files.toml_file import Place, TomlFile
from ..spec import schema
from ..spec.document import Checked
from ..spec.values import Floats, Uniform, Values
from .connect import Rows, connect, synapse_count
from .portable import Draws, decay

FULL_HODGKIN_HUXLEY = -1  # a model that no table can hold


@dataclass
class Part:
    name: str
    file: TomlFile
    place: Place
    dt_ms: float
    seed: int

    def error(self, key: str | None, problem: str) -> SpikeletError:
        return self.file.error(self.place + ((key,) if key else ()), problem)

    def draws(self, key: str) -> Draws:
        return Draws(self.seed, f"{self.place[0]}/{self.name}/{key}")

    def draw(self, key: str, value: Values, count: int) -> Floats:
        """One value for all, or `count` of them."""
        if isinstance(value, Uniform):
            return self.draws(key).uniform(count, value.low, value.high)
        if value.ndim and value.shape != (count,):
            raise self.error(key, f"needs one value or {count}, not {value.size}")
        return value.reshape(-1)

    def ticks(self, key: str, ms: float | Floats, most: int) -> Floats:
        ticks = np.floor(np.asarray(ms) / self.dt_ms + 0.5)
        if ticks.max() > most:
            raise self.error(key, f"comes to {ticks.max():,.0f} ticks; the limit is {most:,}")
        return np.asarray(ticks)


@dataclass(frozen=True)
class Channel:
    kind: int
    decay: float  # per tick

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
    """A population. Sources and "if" neurons have become LIF neurons."""

    keys: schema.Population
    model: int = LIF
    noise: float = 0.0
    values: dict[str, Floats] = field(default_factory=dict)
    channels: list[Channel] = field(default_factory=list)
    v_rest: float = 0.0  # LIF voltages in `values` are measured from here
    gain: float = 1.0  # without a leak, what I = 1 adds to v in a tick
    incoming: list["Wires"] = field(default_factory=list, repr=False, compare=False)
    reach: float | None = None  # the largest |v| and |I| of LIF neurons, once that is chosen

    @property
    def size(self) -> int:
        return self.keys.size

    def drawn(self, key: str, default: float | Floats = 0.0) -> Floats:
        value = getattr(self.keys, key)
        return np.ravel(default) if value is None else self.draw(key, value, self.size)

    def kick(self) -> Floats:
        """What a delta input of 1 adds to a LIF neuron's v."""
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
    delay: int = 1
    window: int = 0  # of STDP, in ticks
    forget: int = 0


@dataclass
class Blueprint:
    file: TomlFile
    dt_ms: float
    seed: int
    cells: list[Cells]
    wires: list[Wires]


def draw_up(spec: Checked) -> Blueprint:
    common = spec.dt_ms, spec.seed
    cells = [
        Cells(name, spec.file, ("populations", name), *common, keys)
        for name, keys in spec.populations.items()
    ]
    index = {one.name: i for i, one in enumerate(cells)}
    wires = [
        Wires(name, spec.file, ("projections", i), *common, k, index[k.source], index[k.target])
        for i, (name, k) in enumerate(spec.projections.items())
    ]
    total = 0.0
    for one in wires:
        sizes = cells[one.source].size, cells[one.target].size
        total += max(synapse_count(one.keys.connect, *sizes), sizes[0])
        if total > limits.SYNAPSES:
            problem = f"brings the network to {total:,.0f} synapses; the limit is"
            raise one.error("connect", f"{problem} {limits.SYNAPSES:,}")
        one.delay = max(1, int(one.ticks("delay_ms", one.keys.delay_ms, limits.DELAY_TICKS)))
    for population in cells:
        _fill_cells(population)
    for one in wires:
        _fill_wires(one, cells[one.source], cells[one.target])
    return Blueprint(spec.file, *common, cells, wires)


def _fill_cells(cells: Cells) -> None:
    keys = cells.keys
    if isinstance(keys, schema.Source):
        _fill_source(cells, keys)
        return
    assert isinstance(keys, schema.Neurons)
    cells.noise = keys.noise
    cells.values["bias"] = cells.drawn("bias")
    if isinstance(keys, schema.IntegrateAndFire):
        _fill_lif(cells, keys)
    elif isinstance(keys, schema.FullHodgkinHuxley):
        _fill_hodgkin_huxley(cells)
    else:
        cells.model = IZHIKEVICH
        cells.values |= {key: cells.drawn(key) for key in ("a", "b", "c", "d", "v_init")}


def _fill_lif(cells: Cells, keys: schema.IntegrateAndFire) -> None:
    rest = cells.v_rest = keys.v_rest
    defaults = {"v_threshold": np.inf, "v_reset": rest, "v_init": rest, "v_floor": -np.inf}
    values = cells.values
    values |= {key: cells.drawn(key, default) - rest for key, default in defaults.items()}
    if (values["v_reset"] >= values["v_threshold"]).any():
        key = "v_threshold" if keys.v_reset is None else "v_reset"
        raise cells.error(key, "v_reset must be below v_threshold")
    values["subtract"] = np.array([float(keys.reset == "subtract")])
    refractory_ms = cells.drawn("refractory_ms")
    values["refractory"] = cells.ticks("refractory_ms", refractory_ms, limits.REFRACTORY_TICKS)
    if isinstance(keys, schema.Lif):
        values["leak"] = decay(cells.dt_ms, cells.drawn("tau_ms"))
    else:
        values["leak"], cells.gain = np.zeros(1), cells.dt_ms


def _fill_hodgkin_huxley(cells: Cells) -> None:
    cells.model = FULL_HODGKIN_HUXLEY
    cells.values["v_init"] = np.zeros(1)
    for key in ("sodium", "potassium"):
        cells.values[key] = cells.drawn(key)
        if cells.values[key].max() > 1:
            raise cells.error(key, "is the fraction of channels left open, so at most 1")
    if isinstance(cells.keys, schema.HodgkinHuxley):
        if cells.dt_ms != 1:
            raise cells.error("model", f'"hh" neurons need dt_ms = 1, not {cells.dt_ms:g}')
        cells.model, ms = HODGKIN_HUXLEY, cells.drawn("refractory_ms")
        cells.values["refractory"] = cells.ticks("refractory_ms", ms, limits.REFRACTORY_TICKS)


def _fill_source(cells: Cells, keys: schema.Source) -> None:
    """A regular source sums its rate, and fires at each whole 1. A Poisson source forgets at
    once, and fires whenever its rate plus noise from +-1/2 reaches 1/2."""
    rate = cells.drawn("rate_hz") * cells.dt_ms / 1000
    if rate.max() > 1:
        raise cells.error("rate_hz", f"at most one spike a tick: {1000 / cells.dt_ms:g} Hz")
    poisson = keys.pattern == "poisson"
    cells.noise = 0.5 * poisson
    values = {"leak": poisson, "v_threshold": 1 - cells.noise, "subtract": not poisson}
    values |= dict.fromkeys(("v_reset", "v_init", "v_floor", "refractory"), 0.0)
    cells.values = {"bias": rate} | {key: np.array([float(v)]) for key, v in values.items()}


def _fill_wires(wires: Wires, source: Cells, target: Cells) -> None:
    keys = wires.keys
    if isinstance(target.keys, schema.Source):
        raise wires.error("to", f'"{target.name}" is a source, which takes no synapses')
    try:
        wires.rows = rows = connect(keys.connect, source.size, target.size, wires.draws("connect"))
    except ValueError as error:
        raise wires.error("connect", str(error)) from None
    if isinstance(keys.weight, np.ndarray) and keys.weight.ndim == 2:
        if keys.weight.shape != (source.size, target.size):
            problem = f"a matrix needs {source.size} rows (from) of {target.size} values (to)"
            raise wires.error("weight", problem)
        wires.weights = keys.weight[rows.sources, rows.targets]
    else:
        wires.weights = wires.draw("weight", keys.weight, len(rows.targets))
        if rows.order is not None and len(wires.weights) > 1:
            wires.weights = wires.weights[rows.order]

    synapse = keys.synapse
    wires.ticks("synapse", synapse.tau_ms, limits.TIME_CONSTANT_TICKS)
    part = 1.0 if synapse.kind == DELTA else float(decay(wires.dt_ms, synapse.tau_ms))
    channel = Channel(synapse.kind, part)
    if channel not in target.channels:
        if len(target.channels) == limits.CHANNELS:
            problem = f'"{target.name}" may have {limits.CHANNELS} different synapses at most'
            raise wires.error("synapse", problem)
        target.channels.append(channel)
    wires.channel = target.channels.index(channel)
    wires.origin = source
    target.incoming.append(wires)
    if keys.graded:
        _check_graded(wires, source)
    _fill_plasticity(wires)


def _check_graded(wires: Wires, source: Cells) -> None:
    if not isinstance(source.keys, schema.IntegrateAndFire) or source.keys.v_threshold is not None:
        problem = f'"{source.name}" fires; start from LIF neurons without a v_threshold'
        raise wires.error("graded", problem)
    if wires.delay > 1:
        raise wires.error("delay_ms", "a graded projection always takes one tick; leave this out")
    if wires.keys.stdp:
        raise wires.error("stdp", "a graded projection has no spikes to pair; leave this out")


def _fill_plasticity(wires: Wires) -> None:
    bounds, stdp = wires.keys.bounds, wires.keys.stdp
    if bounds and ((wires.weights < bounds[0]) | (wires.weights > bounds[1])).any():
        raise wires.error("weight", f"must be within the bounds, {bounds[0]:g} to {bounds[1]:g}")
    if not stdp:
        return
    if not bounds:
        raise wires.error("stdp", "needs bounds = [low, high] for the weights")
    window_ms = stdp.window_ms or 5 * max(stdp.tau_plus_ms, stdp.tau_minus_ms)
    wires.window = 1 + int(wires.ticks("stdp", window_ms, limits.STDP_WINDOW_TICKS - 1))
    if stdp.forget_ms:
        wires.forget = max(1, int(wires.ticks("stdp", stdp.forget_ms, limits.FORGET_TICKS)))
