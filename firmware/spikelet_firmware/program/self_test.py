"""A short run that works any table hard, so that two machines can compare where it ends."""

from ..runtime import Network

TICKS = 15  # at each strength


def exercise(table: bytes) -> "dict[str, object]":
    """Drive the populations ever harder, out of step, so that they fire and STDP has pairs."""
    net = Network(table)
    populations = net.machine.table.populations
    untrained = net.machine.save()
    spikes = 0
    for bits in range(4, 20):
        for i, population in enumerate(populations):
            steps = 1 << bits if (i + bits) % 3 else 0
            net.inject(population.name, steps / population.current_scale)
        net.run(TICKS)
        spikes += sum(sum(net.count(population.name)) for population in populations)
    for link in net.machine.plastic:
        net.scale(link.name, 0.75)
    learned = net.machine.save() != untrained
    return {
        "engine": net.engine,
        "state_hash": net.state_hash(),
        "spikes": spikes,
        "learned": learned,
    }
