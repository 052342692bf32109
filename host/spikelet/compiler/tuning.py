"""How an ensemble's neurons fire for each value, measured on the runtime's own integer neurons."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.runtime import Network
from spikelet_shared import snn

from ..files.toml_file import TomlFile
from ..models import MODELS
from ..spec.ensembles import Ensemble
from ..spec.parts import Parts
from ..spec.portable import Draws
from ..spec.values import Floats
from .blueprint import draw_up
from .decoders import product
from .tables import quantise

NEURONS: dict[str, dict[str, Any]] = {
    "hh": {"model": "hh"},
    "lif": {
        "model": "lif",
        "tau_ms": 20,
        "v_threshold": 1,
        "v_floor": 0,
        "refractory_ms": 2,
        "input_range": 500,
    },
}
STRONGEST = {"hh": 60.0, "lif": 30.0}  # currents; more hardly raises the rate
LEVELS = 480  # of current, at which the rate is measured
SAMPLES = 400  # of x, and more for mixed encoders
STEEPEST = 0.1  # a neuron takes at least this part of the radius to reach its highest rate


@lru_cache(maxsize=8)
def rate_curve(model: str, dt_ms: float) -> tuple[Floats, NDArray[np.int64]]:
    """Steady currents from 0 up, and the spikes that each gives in `measured_ticks`."""
    currents = np.arange(LEVELS + 1, dtype=np.float64) * (STRONGEST[model] / LEVELS)
    file = TomlFile({}, "spec")
    parts = Parts(file, dt_ms, 0, MODELS)
    parts.population(file, (), "probe", {"size": len(currents), "bias": currents, **NEURONS[model]})
    net = Network(snn.encode(quantise(draw_up(parts))))
    net.run(measured_ticks(dt_ms))
    return currents, np.array(net.count("probe"), np.int64)


def measured_ticks(dt_ms: float) -> int:
    """A second's worth, within reason."""
    return min(max(int(1000 / dt_ms), 1000), 20000)


@dataclass(frozen=True)
class Tuning:
    """One group of neurons. Each dimension has a copy, unless the encoders mix dimensions."""

    encoders: Floats  # I for x = radius; a row for each dimension, a column for each neuron
    bias: Floats
    samples: Floats  # of x, in radii; a row each

    def counts(self, model: str, dt_ms: float) -> NDArray[np.int64]:
        """Spikes in `measured_ticks`; a row for each sample. They are too large to keep."""
        currents, curve = rate_curve(model, dt_ms)
        levels = np.floor((product(self.samples, self.encoders) + self.bias) / currents[1] + 0.5)
        return np.asarray(curve[np.clip(levels, 0, LEVELS).astype(np.int64)])


def tune(keys: Ensemble, dt_ms: float, draws: Draws) -> Tuning:
    """Raises ValueError if the neurons cannot fire at `max_rates_hz`."""
    currents, curve = rate_curve(keys.model, dt_ms)
    rates_hz = np.maximum.accumulate(curve) * (1000 / dt_ms / measured_ticks(dt_ms))
    if keys.max_rates_hz[0] < 1 or keys.max_rates_hz[1] > rates_hz[-1]:
        raise ValueError(f"must be from 1 to {int(rates_hz[-1])} for these neurons and dt_ms")

    if keys.encoders == "mixed":
        size = keys.size * keys.dimensions
        directions = _directions(draws, size, keys.dimensions).T
        count = max(4 * SAMPLES, 2 * size)
        # The largest of d uniform draws is distributed as the distance from a d-ball's centre.
        lengths = draws.uniform(count * keys.dimensions).reshape(count, -1).max(1, keepdims=True)
        samples = _directions(draws, count, keys.dimensions) * lengths
    else:
        size = keys.size
        signs = {"both": [1.0, -1.0], "positive": [1.0], "negative": [-1.0]}[keys.encoders]
        directions = np.resize(signs, (1, size))
        samples = ((2 * np.arange(SAMPLES) + 1) / SAMPLES - 1)[:, None]

    low, high = keys.intercepts
    intercepts = low + (high - low) * np.arange(size) / size
    threshold = currents[np.argmax(curve > 0) - 1]
    peaks = currents[np.searchsorted(rates_hz, draws.uniform(size, *keys.max_rates_hz))]
    gains = (peaks - threshold) / np.maximum(1 - intercepts, STEEPEST)
    encoders, bias = directions * gains, threshold - gains * intercepts
    return Tuning(encoders, bias, samples)


def _directions(draws: Draws, count: int, dimensions: int) -> Floats:
    """Unit vectors, a row each. A sum of uniform draws is near enough to a normal one."""
    parts = [draws.uniform(count * dimensions, -1, 1).reshape(count, -1) for _ in range(4)]
    vectors = parts[0] + parts[1] + parts[2] + parts[3]
    return np.asarray(vectors / np.sqrt(np.cumsum(vectors * vectors, axis=1)[:, -1:]))
