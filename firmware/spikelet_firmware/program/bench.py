"""Times any table's ticks where it runs: first with no input, then with some neurons driven."""

import sys

from spikelet_shared import snn
from spikelet_shared.table import LIF

from .. import engines
from ..runtime import Network

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

DRIVEN = 10  # one neuron in so many, of each population
CURRENT = 15  # into an Izhikevich or Hodgkin-Huxley neuron; a LIF neuron's follows from its range
LAPS = 3
MOST_TICKS = 32768  # in a lap, so that no count of spikes is full

if sys.implementation.name == "cpython":
    import tracemalloc
    from time import process_time

    def _seconds(net: Network, ticks: int) -> float:
        started = process_time()
        net.run(ticks)
        return process_time() - started

    def _load(table: bytes) -> "tuple[Network, int]":
        tracemalloc.start()
        net = Network(table)
        taken = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        return net, taken

else:
    import gc

    import utime

    def _seconds(net: Network, ticks: int) -> float:
        started = utime.ticks_us()
        net.run(ticks)
        return float(utime.ticks_diff(utime.ticks_us(), started) / 1e6)

    def _load(table: bytes) -> "tuple[Network, int]":
        gc.collect()
        before = gc.mem_alloc()  # type: ignore[attr-defined]
        net = Network(table)
        gc.collect()
        return net, gc.mem_alloc() - before  # type: ignore[attr-defined]


def measure(table: bytes) -> "dict[str, Any]":
    """With the fastest engine. `heap_bytes` is what loading the table takes and keeps."""
    engines.choose(None, snn.decode(table))  # whose known-answer test imports all that is needed
    net, heap_bytes = _load(table)
    report = speed(net, 0.1)
    report.update(interpreter=sys.implementation.name, dt_ms=net.dt_ms, heap_bytes=heap_bytes)
    return report


def speed(net: Network, lap_s: float) -> "dict[str, Any]":
    populations = net.machine.table.populations
    report = {"engine": net.engine}  # type: dict[str, Any]
    report["neurons"] = sum(population.size for population in populations)
    report["idle_tick_us"], report["idle_hz"] = _best_lap(net, lap_s)
    for one in populations:
        current = one.drive_limit / one.current_scale / 8 if one.model == LIF else CURRENT
        net.inject(one.name, [0 if i % DRIVEN else current for i in range(one.size)])
    report["driven_tick_us"], report["driven_hz"] = _best_lap(net, lap_s)
    return report


def _best_lap(net: Network, lap_s: float) -> "tuple[float, float]":
    """Microseconds a tick, and the neurons' mean rate in that lap."""
    ticks = 16
    while _seconds(net, ticks) < lap_s / 2 and ticks < MOST_TICKS:
        ticks *= 2
    _mean_count(net)
    seconds, spikes = min((_seconds(net, ticks), _mean_count(net)) for _ in range(LAPS))
    return 1e6 * seconds / ticks, 1000 * spikes / ticks / net.dt_ms


def _mean_count(net: Network) -> float:
    populations = net.machine.populations
    return sum(sum(net.count(one.name)) for one in populations) / sum(
        one.size for one in populations
    )
