"""Short logs in which a network spikes and learns, for other interpreters to replay."""

from dataclasses import dataclass
from pathlib import Path
from random import Random

from spikelet_firmware.runtime import Network

from .generated import exercise, random_table

ROUNDS = 12
WORK = 20_000  # neuron updates in a log: a few seconds of MicroPython under emulation
OVERHEAD = 15  # what a population or a projection costs each tick, in neuron updates


@dataclass(frozen=True)
class Recording:
    name: str
    path: Path
    ticks: int
    state_hash: str


def record(name: str, table: bytes, path: Path) -> Recording:
    net = Network(table)
    with net.record(str(path)):
        stir(net)
    return Recording(name, path, net.ticks, net.state_hash())


def record_generated(seed: int, path: Path) -> Recording:
    """These logs also start from a snapshot, take absurd inputs, and load saved weights."""
    net = Network(random_table(seed), seed)
    learned = str(path.with_suffix(".learned"))
    exercise(net, seed, steps=5)
    net.save(learned)
    first_tick = net.ticks
    with net.record(str(path)):
        exercise(net, seed + 1, steps=25)
        net.load(learned)
        exercise(net, seed + 2, steps=5)
    return Recording(f"generated-{seed}", path, net.ticks - first_tick, net.state_hash())


def stir(net: Network) -> None:
    """Drive a network of unknown units: a population's input grows for as long as it is silent."""
    rng = Random(0)
    populations, projections = net.machine.populations, net.machine.projections
    tick_cost = sum(population.size for population in populations) + OVERHEAD * (
        len(populations) + len(projections)
    )
    ticks = max(2, WORK // tick_cost // ROUNDS)
    shares = dict.fromkeys(populations, 2.0**-9)  # of the largest input that each takes
    for _ in range(ROUNDS):
        for population, share in shares.items():
            most = share * population.compiled.drive_limit / population.compiled.current_scale
            if rng.random() < 100 / population.size:  # each changed input is an entry to replay
                net.inject(
                    population.name, [most * rng.uniform(0.3, 1) for _ in range(population.size)]
                )
            elif share > 2.0**-9:
                net.inject(population.name, most)
        end = net.ticks + ticks
        net.first_spike(rng.choice(populations).name, ticks)
        net.run(end - net.ticks)
        for population in populations:
            if not any(net.count(population.name)):
                shares[population] = min(1.0, 4 * shares[population])
        for projection in net.machine.plastic:
            source = rng.randrange(projection.source.size)
            net.scale(projection.name, rng.choice((0.5, 2)), source)
            if (
                projection.compiled.bounds and not projection.compiled.stdp
            ):  # only errors teach these
                most = projection.compiled.bounds[1] / projection.compiled.weight_scale
                errors = [most * rng.uniform(-0.1, 0.1) for _ in range(projection.target.size)]
                net.correct(
                    projection.name, errors, [i == source for i in range(projection.source.size)]
                )
            if projection.eligibility:
                net.reward(rng.uniform(-1, 1), projection.name)
            net.weights(projection.name, source)
    for population in populations:
        net.voltages(population.name)
