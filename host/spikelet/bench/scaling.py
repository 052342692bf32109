"""How time and memory grow with a network, and what a synapse and a neuron take."""

import tracemalloc
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from spikelet_firmware.runtime import Network

from ..compiler import compile
from ..spec import Spec
from .timing import contender, race, timed

GROWTH = 10  # of the neurons, from the small network to the large
ACTIVE = 50


@dataclass(frozen=True)
class Figure:
    """A measurement beside its target, which is a `least` or a `most`."""

    measure: str
    value: float
    least: float | None = None
    most: float | None = None

    @property
    def met(self) -> bool:
        return (self.least or 0) <= self.value <= (self.most or self.value)

    @property
    def target(self) -> str:
        return f">= {self.least}" if self.most is None else f"<= {self.most}"


def _mostly_resting(neurons: int) -> Network:
    """ACTIVE neurons fire, each onto one other. The rest have synapses, and no input."""
    size, keys = neurons // 2, {"model": "lif", "tau_ms": 20, "v_threshold": 1}
    spec = Spec().population("in", size=size, **keys).population("out", size=size, **keys)
    spec.projection("in", "out", connect="one-to-one", weight=5, synapse={"exponential_ms": 5})
    net = Network(compile(spec), engine="python")
    net.inject("in", [0 if i % (size // ACTIVE) else 2 for i in range(size)])
    net.run(50)
    return net


def resting(neurons: int) -> Figure:
    pair = [contender(_mostly_resting(size), 200) for size in (neurons, GROWTH * neurons)]
    small, large = race(pair, 5)
    measure = f"{neurons:,} to {GROWTH * neurons:,} neurons, as many active, python"
    return Figure(f"{measure}: time per tick, x", large.tick_us / small.tick_us, most=2)


def _eligible(sources: int) -> Network:
    """Each source reaches a block of ACTIVE targets, but only two blocks' synapses have paired."""
    spec = Spec().population("in", size=sources, model="source")
    spec.population("out", size=sources, model="lif", tau_ms=0, v_threshold=100)
    pairs = [[i, i - i % ACTIVE + j] for i in range(sources) for j in range(ACTIVE)]
    stdp = {"potentiation": 0.01, "eligibility_ms": 1000}
    spec.projection("in", "out", connect={"pairs": pairs}, weight=0.5, bounds=[0, 1], stdp=stdp)
    net = Network(compile(spec))
    for population, value in ("in", 1), ("out", 200):
        net.inject(population, [value * (i < 2 * ACTIVE) for i in range(sources)])
        net.run(2)
    return net


def _rewards(net: Network) -> None:
    for value in [0.1, -0.1] * 10:
        net.reward(value)


def reward(synapses: int) -> Figure:
    nets = [_eligible(size // ACTIVE) for size in (synapses, GROWTH * synapses)]
    laps = [[timed(partial(_rewards, net)) for net in nets] for _ in range(5)]
    small, large = map(min, zip(*laps, strict=True))
    measure = f"{synapses:,} to {GROWTH * synapses:,} synapses, {2 * ACTIVE**2:,} eligible"
    return Figure(f"{measure}, {nets[0].engine}: time per reward, x", large / small, most=2)


def _compiled(neurons: int) -> tuple[bytes, float, int]:
    """CUBA's table, and the seconds and peak bytes that compiling it takes."""
    work = partial(compile, "cuba", neurons=neurons)
    seconds = min(timed(work) for _ in range(2))
    tracemalloc.start()
    try:
        return work(), seconds, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def cuba(neurons: int) -> Iterator[Figure]:
    built = [_compiled(size) for size in (neurons, GROWTH * neurons)]
    tables = [table for table, _, _ in built]
    nets = [Network(table) for table in tables]
    memories = [net.machine.memory for net in nets]
    laps = race([contender(net, 500) for net in nets], 5)
    pairs: dict[str, list[float]] = {
        f"time per tick, {nets[0].engine}": [lap.tick_us for lap in laps],
        "compile time": [seconds for _, seconds, _ in built],
        "compiler's peak memory": [peak for _, _, peak in built],
        "running memory": [memory.total_bytes() for memory in memories],
    }
    for what, (small, large) in pairs.items():
        measure = f"cuba, {neurons:,} to {GROWTH * neurons:,} neurons: {what}, x"
        yield Figure(measure, large / small, most=13)
    synapses = sum(len(one.targets) for one in nets[0].machine.table.projections)
    yield Figure("cuba: table bytes per synapse", len(tables[0]) / synapses, most=4)
    yield Figure("cuba: state bytes per neuron", memories[0].state_bytes() / neurons, most=24)
