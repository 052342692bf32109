"""What a neuron's update costs in the native engine: `python -m tests.benchmarks.neurons`.

Each model has 4,000 unconnected neurons, with currents spread from 0 to 30. The models take turns,
and each one's least CPU time counts.
"""

import sys
from time import process_time

from spikelet import Network, Spec, compile
from spikelet_firmware.engines.native import KERNEL

NEURONS, TICKS, TURNS = 4000, 2000, 7
MOST_RATIO = 10
MODELS = {
    "lif": {"tau_ms": 20, "v_threshold": 5, "refractory_ms": 2},
    "izhikevich": {},
    "hh": {},
}


def network(model):
    keys = {"size": NEURONS, "model": model, "bias": {"uniform": [0, 30]}} | MODELS[model]
    return Network(compile(Spec().population("n", **keys)), engine="native")


def nanoseconds(net):
    start = process_time()
    net.run(TICKS)
    return (process_time() - start) * 1e9 / (NEURONS * TICKS)


def main():
    nets = {model: network(model) for model in MODELS}
    turns = [{model: nanoseconds(net) for model, net in nets.items()} for _ in range(TURNS)]
    costs = {model: min(turn[model] for turn in turns) for model in MODELS}
    print(f"kernel      {KERNEL}")
    for model, cost in costs.items():
        hertz = sum(nets[model].count("n")) * 1000 / (NEURONS * TICKS * TURNS)
        print(f"{model:<11} {cost:.2f} ns an update, at {hertz:.0f} Hz")
    ratio = costs["hh"] / costs["lif"]
    print(f"hh / lif    {ratio:.1f} (at most {MOST_RATIO})")
    return ratio > MOST_RATIO


if __name__ == "__main__":
    sys.exit(main())
