"""Times contenders in turns, by CPU time, so that a busy machine treats them all alike."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean
from time import process_time

from spikelet_firmware.runtime import Network


@dataclass(frozen=True)
class Lap:
    tick_us: float
    rate_hz: float  # the mean over the neurons that can spike

    @classmethod
    def of(cls, seconds: float, ticks: int, spikes: float, neurons: int, dt_ms: float) -> "Lap":
        return cls(1e6 * seconds / ticks, 1000 * spikes / neurons / ticks / dt_ms)


Contender = Callable[[], Lap]  # built and ready; each call runs one lap


def timed(work: Callable[[], object]) -> float:
    started = process_time()
    work()
    return process_time() - started


def contender(net: Network, ticks: int, populations: list[str] | None = None) -> Contender:
    """The rate is that of `populations`, or of all."""
    names = populations or [group.name for group in net.machine.populations]

    def lap() -> Lap:
        seconds = timed(lambda: net.run(ticks))
        counts = [count for name in names for count in net.count(name)]
        return Lap.of(seconds, ticks, sum(counts), len(counts), net.dt_ms)

    return lap


def race(contenders: list[Contender], turns: int) -> list[Lap]:
    """Each one's best time and mean rate."""
    rounds = [[lap() for lap in contenders] for _ in range(turns)]
    return [
        Lap(min(lap.tick_us for lap in laps), fmean(lap.rate_hz for lap in laps))
        for laps in zip(*rounds, strict=True)
    ]
