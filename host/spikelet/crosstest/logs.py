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
    groups, links = net.machine.groups, net.machine.links
    tick_cost = sum(group.size for group in groups) + OVERHEAD * (len(groups) + len(links))
    ticks = max(2, WORK // tick_cost // ROUNDS)
    shares = dict.fromkeys(groups, 2.0**-9)  # of the largest input that each takes
    for _ in range(ROUNDS):
        for group, share in shares.items():
            most = share * group.population.drive_limit / group.population.current_scale
            if rng.random() < 100 / group.size:  # each changed input is an entry to replay
                net.inject(group.name, [most * rng.uniform(0.3, 1) for _ in range(group.size)])
            elif share > 2.0**-9:
                net.inject(group.name, most)
        end = net.ticks + ticks
        net.first_spike(rng.choice(groups).name, ticks)
        net.run(end - net.ticks)
        for group in groups:
            if not any(net.count(group.name)):
                shares[group] = min(1.0, 4 * shares[group])
        for link in net.machine.plastic:
            source = rng.randrange(link.source.size)
            net.scale(link.name, rng.choice((0.5, 2)), source)
            if link.projection.bounds and not link.projection.stdp:  # only errors teach these
                most = link.projection.bounds[1] / link.projection.weight_scale
                errors = [most * rng.uniform(-0.1, 0.1) for _ in range(link.target.size)]
                net.correct(link.name, errors, [i == source for i in range(link.source.size)])
            if link.eligibility:
                net.reward(rng.uniform(-1, 1), link.name)
            net.weights(link.name, source)
    for group in groups:
        net.voltages(group.name)
