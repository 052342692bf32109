"""Under STDP, a neuron's synapses compete: some grow strong, and the others fade.

After Song, Miller and Abbott (2000) and Song and Abbott (2001), with currents for conductances.
"""

import matplotlib.pyplot as plt

import spikelet

STRONGEST = 0.6  # mV: a conductance of 0.01 leaks, 60 mV from its reversal potential
cell = {"tau_ms": 10, "v_rest": -74, "v_threshold": -54, "v_reset": -60}

spec = spikelet.Spec(dt_ms=0.1, seed=1)
spec.population("inputs", size=1000, model="source", pattern="poisson", rate_hz=15)
spec.population("cell", size=1, model="lif", **cell)
spec.projection(
    "inputs",
    "cell",
    weight={"uniform": [0, STRONGEST]},
    bounds=[0, STRONGEST],
    synapse={"exponential_ms": 5},
    stdp={"potentiation": 0.01 * STRONGEST, "depression": 0.0105 * STRONGEST},
)

net = spikelet.Network(spec)
before = net.weight_matrix("inputs->cell").ravel() / STRONGEST
activity = net.play(ticks=1_000_000, spikes="cell")  # 100 s
after = net.weight_matrix("inputs->cell").ravel() / STRONGEST
print(f"{(after < 0.1).mean():.0%} of the weights are weak, and {(after > 0.9).mean():.0%} strong.")

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
left.plot(activity.spikes["cell"].reshape(100, -1).sum(axis=1))
left.set(xlabel="time (s)", ylabel="rate (Hz)")
right.hist([before, after], bins=20, label=["before", "after"])
right.set(xlabel="weight / strongest", ylabel="synapses")
right.legend()
plt.show()
