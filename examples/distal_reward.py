"""One synapse in 100,000 earns rewards that come seconds late, and is found (Izhikevich, 2007)."""

import matplotlib.pyplot as plt
import numpy as np

import spikelet

PLASTIC, BOUND = "cells->cells", 4
TONIC, REWARD = 0.2, 10  # dopamine x time: of each second, and of one reward's burst
WITHIN_MS = 20  # the target must fire this soon after the source


def network(seed: int, eligibility_ms: float = 1000) -> spikelet.Network:
    stdp = {"potentiation": 0.1, "depression": 0.15, "pairing": "nearest"}
    plastic = {"bounds": [0, BOUND], "stdp": stdp | {"eligibility_ms": eligibility_ms}}
    spec = spikelet.Spec(dt_ms=1, seed=seed)
    spec.population("cells", size=800, model="izhikevich", noise=6.5)
    spec.population("inhibitory", size=200, model="izhikevich", noise=6.5, a=0.1, d=2)
    for target in "cells", "inhibitory":
        spec.projection("cells", target, connect={"probability": 0.1}, weight=1, **plastic)
    spec.projection("inhibitory", "cells", connect={"probability": 0.125}, weight=-1)
    return spikelet.Network(spec)


def experiment(net: spikelet.Network, seed: int, seconds: int = 3600) -> list[float]:
    """The chosen synapse's weight after each second, until it reaches its bound."""
    matrix = net.weight_matrix(PLASTIC)
    source, target = 0, 1 + matrix[0, 1:].argmax()  # the first neuron's first synapse
    matrix[source, target] = 0
    net.set_weights(PLASTIC, matrix)

    rng, due, history = np.random.default_rng(seed), [], []
    last = np.array([-np.inf])  # the source's latest spike
    while len(history) < seconds and (not history or history[-1] < 0.999 * BOUND):
        start = net.ticks
        stop = min([start + 1000 - start % 1000, *due])  # the next second, or the next reward
        spikes = net.play(ticks=stop - start, spikes="cells").spikes["cells"]
        last = np.append(last[-1], start + spikes[:, source].nonzero()[0])
        for tick in start + spikes[:, target].nonzero()[0]:
            if tick - last[last < tick][-1] <= WITHIN_MS:
                due.append(tick + rng.integers(1000, 3001))
        while stop in due:
            due.remove(stop)
            net.reward(REWARD)
        if stop % 1000 == 0:
            net.reward(TONIC)
            history += net.weights(PLASTIC, source, target)
    return history


if __name__ == "__main__":
    net = network(seed=1)
    history = experiment(net, seed=1)
    weights = net.weights(PLASTIC)
    print(f"After {len(history)} s it is at {history[-1]:.2f}; the mean is {np.mean(weights):.2f}.")

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
    left.plot(history)
    left.set(xlabel="time (s)", ylabel="the chosen weight")
    right.hist(weights, bins=40, range=(0, BOUND), log=True)
    right.set(xlabel="weight", ylabel="synapses")
    plt.show()
