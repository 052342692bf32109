"""Whether cost follows activity: python -m tests.benchmarks.activity"""

from random import Random
from unittest.mock import patch

from spikelet import Network, Spec, compile
from spikelet.bench.timing import contender, race
from spikelet.spec.files import built_in_networks
from spikelet_firmware import engines

ACTIVE = 100
LAP_S = 0.06


def few_active(neurons):
    """The active ones are scattered, and each has its own target."""
    keys = {"size": neurons, "model": "lif", "tau_ms": 10, "v_threshold": 1}
    spec = Spec().population("a", **keys).population("b", **keys)
    spec.projection("a", "b", connect="one-to-one", weight=1, synapse={"exponential_ms": 5})
    net, rng = Network(compile(spec), engine="native"), Random(0)
    net.inject("a", {i: rng.uniform(1.2, 2) for i in rng.sample(range(neurons), ACTIVE)})
    return net


def driven(table, engine, busy):
    """If `busy`, the first population has strong input to one neuron in four."""
    net = Network(table, engine=engine)
    first = net.machine.populations[0]
    strong = first.population.drive_limit / first.population.current_scale / 16
    net.inject(first.name, dict.fromkeys(range(0, first.size, 4), strong * busy))
    net.run(3)
    return net


def main():
    for small in (1000, 6000):
        one, ten = race([contender(few_active(n), 4000) for n in (small, 10 * small)], 7)
        print(f"native, {ACTIVE} active of {small:,} and 10 x: {ten.tick_us / one.tick_us:.2f} x")
    print(f"{'µs a tick without a kernel':28}{'python':>9}{'vector':>9}{'default':>9}{'ratio':>7}")
    with patch.object(engines, "_tried", {"native": "it is switched off"}):
        for name in built_in_networks():
            table = compile(name, **({"neurons": 1000} if name == "cuba" else {}))
            for busy in (False, True):
                nets = [driven(table, engine, busy) for engine in ("python", "vector", None)]
                firsts = race([contender(net, 5) for net in nets], 1)
                ticks = [min(int(LAP_S * 1e6 / lap.tick_us), 2000) for lap in firsts]
                laps = [lap.tick_us for lap in race(list(map(contender, nets, ticks)), 4)]
                row = "".join(f"{lap:9.1f}" for lap in laps)
                label = f"{name}, {'driven' if busy else 'no input'}"
                print(f"{label:28}{row}{laps[2] / min(laps[:2]):7.2f}", flush=True)


if __name__ == "__main__":
    main()
