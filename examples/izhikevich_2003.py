"""A thousand cortical neurons, coupled at random, fall into rhythms (Izhikevich, 2003)."""

import matplotlib.pyplot as plt
import numpy as np

import spikelet

rng = np.random.default_rng(1)
e, i = rng.random(800) ** 2, rng.random(200)  # from regular spiking to chattering, and so on
excitatory = {"c": -65 + 15 * e, "d": 8 - 6 * e, "noise": {"normal": [0, 5]}}
inhibitory = {"a": 0.02 + 0.08 * i, "b": 0.25 - 0.05 * i, "d": 2, "noise": {"normal": [0, 2]}}

spec = spikelet.Spec(dt_ms=1, seed=1)
spec.population("excitatory", size=800, model="izhikevich", **excitatory)
spec.population("inhibitory", size=200, model="izhikevich", **inhibitory)
for target in "excitatory", "inhibitory":
    spec.projection("excitatory", target, weight={"uniform": [0, 0.5]})
    spec.projection("inhibitory", target, weight={"uniform": [-1, 0]})

activity = spikelet.Network(spec).play(ticks=1000, voltages="excitatory")
print(f"The excitatory neurons fire at {activity.counts('excitatory').mean():.1f} Hz.")

figure, (top, bottom) = plt.subplots(2, height_ratios=[3, 1], layout="constrained")
activity.plot_raster(ax=top)
activity.plot_voltages(neurons=0, ax=bottom)
plt.show()
