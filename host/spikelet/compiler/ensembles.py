"""Turns ensembles and connections into ordinary populations and projections.

    spikes --decoders--> NAME.in, the value --graded encoders--> NAME, the neurons

Stored in these two factors, a connection between n and m neurons takes n + m weights, not n m.
"""

import re
from typing import Any

import numpy as np

from spikelet_shared import limits
from spikelet_shared.errors import SpikeletError

from ..files.text import suggest
from ..files.toml_file import Place, TomlFile
from ..models.lif import IntegrateAndFire
from ..spec.ensembles import MOST_NEURONS, MOST_VALUES, Connection, Ensemble, Sum
from ..spec.expressions import evaluate
from ..spec.parts import Parts
from ..spec.portable import Draws, decay
from ..spec.values import LARGEST, Floats
from .decoders import product, solve
from .tuning import NEURONS, Tuning, measured_ticks, rate_curve, tune

HEADROOM = 15  # a value's range, in radii

# The user's key for each key of what is made for them.
_ENSEMBLE_KEYS = {key: key for key in ("size", "model", "sodium", "potassium")}
_CONNECTION_KEYS = {key: key for key in ("from", "to", "name", "bounds")}
_CONNECTION_KEYS |= {"weight": "transform", "synapse": "synapse_ms"}


class Ensembles:
    """Adds to `parts`. Ensembles must come before the connections between them."""

    def __init__(self, parts: Parts) -> None:
        self._parts, self._dt_ms, self._seed = parts, parts.dt_ms, parts.seed
        self._made: dict[str, tuple[Ensemble, Tuning]] = {}
        self._synapses = 0

    def ensemble(self, file: TomlFile, name: str, written: dict[str, Any]) -> None:
        place, parts = ("ensembles", name), self._parts
        keys = file.check(Ensemble, written, place, parts.parameters)
        mixed, size = keys.encoders == "mixed", keys.size * keys.dimensions
        if size > (most := MOST_NEURONS if mixed else limits.POPULATION_SIZE):
            problem = f"times dimensions comes to {size:,} neurons; the limit is {most:,}"
            raise file.error((*place, "size"), problem)
        self._reserve(file, place, size * keys.dimensions if mixed else size)
        blocks = {key: getattr(keys, key) for key in ("sodium", "potassium")}
        blocks = {key: fraction for key, fraction in blocks.items() if fraction != 1}
        if blocks and keys.model != "hh":
            raise file.error((*place, min(blocks)), 'only model = "hh" has ion channels to block')
        try:
            rate_curve(keys.model, self._dt_ms)
        except SpikeletError:
            problem = f"these neurons cannot run at dt_ms = {self._dt_ms:g}; try dt_ms = 1"
            raise file.error((*place, "model"), problem) from None
        try:
            tuning = tune(keys, self._dt_ms, Draws(self._seed, f"ensembles/{name}"))
        except ValueError as error:
            raise file.error((*place, "max_rates_hz"), str(error)) from None
        self._made[name] = keys, tuning

        neurons = {"size": size, "bias": np.resize(tuning.bias, size), **NEURONS[keys.model]}
        parts.population(file, place, name, neurons | blocks, _ENSEMBLE_KEYS)
        value = {"size": keys.dimensions, "model": "lif", "tau_ms": 0}
        value["input_range"] = HEADROOM * keys.radius
        parts.population(file, place, f"{name}.in", value, {"input_range": "radius"})
        encoders = {"from": f"{name}.in", "to": name, "graded": True}
        encoders["connect"] = "all" if mixed else "blocks"
        weights = tuning.encoders / keys.radius
        encoders["weight"] = weights if mixed else np.resize(weights, size)
        parts.projection(file, place, encoders, {"weight": "radius"})

    def count(self, file: TomlFile, place: Place, written: dict[str, Any]) -> None:
        """Call this for all connections first, so that none is solved if they are too many."""
        keys = file.check(Connection, written, place, self._parts.parameters)
        target = self._parts.populations.get(self._inlet(keys.target))
        if keys.source in self._made and target:
            source, _ = self._made[keys.source]
            each = 1 if _in_blocks(keys, _copies(source), target.size) else target.size
            self._reserve(file, place, source.size * source.dimensions * each)

    def connection(self, file: TomlFile, place: Place, written: dict[str, Any]) -> None:
        keys = file.check(Connection, written, place, self._parts.parameters)
        if keys.source not in self._made:
            problem = f'no ensemble "{keys.source}"{suggest(keys.source, self._made)}'
            if keys.source in self._parts.populations:
                problem = f'"{keys.source}" is not an ensemble; use a projection'
            raise file.error((*place, "from"), problem)
        source, tuning = self._made[keys.source]
        target = self._inlet(keys.target)
        key = "to"
        try:
            width = self._width(target)
            key = "function"
            wanted = self._wanted(keys.function, source, tuning.samples * source.radius)
            # A spike's current sums to weight / decay over the ticks that follow.
            gain = measured_ticks(self._dt_ms) * float(decay(self._dt_ms, keys.synapse_ms))
            decoders = solve(tuning.counts(source.model, self._dt_ms), wanted) * gain
            key = "transform"
            rule, weights = _weights(decoders, _copies(source), width, keys)
        except ValueError as error:
            raise file.error((*place, key), str(error)) from None
        if keys.bounds and not keys.bounds[0] <= weights.min() <= weights.max() <= keys.bounds[1]:
            problem = f"must hold the decoders, from {weights.min():.3g} to {weights.max():.3g}"
            raise file.error((*place, "bounds"), problem)

        name = keys.name or f"{keys.source}->{keys.target}"
        if not keys.name and name in self._parts.projections:
            name += f"#{len(self._parts.projections)}"
        projection = {"from": keys.source, "to": target, "name": name, "bounds": keys.bounds}
        synapse = {"exponential_ms": keys.synapse_ms}
        wiring = {"connect": rule, "weight": weights, "synapse": synapse}
        self._parts.projection(file, place, projection | wiring, _CONNECTION_KEYS)

    def _reserve(self, file: TomlFile, place: Place, synapses: int) -> None:
        self._synapses += synapses
        if self._synapses > limits.SYNAPSES:
            raise file.error(place, f"needs more than the limit of {limits.SYNAPSES:,} synapses")

    def _inlet(self, name: str) -> str:
        return f"{name}.in" if name in self._made else name

    def _width(self, target: str) -> int:
        """How many values a connection's target holds."""
        populations = self._parts.populations
        if target not in populations:
            raise ValueError(f'no ensemble or population "{target}"{suggest(target, populations)}')
        keys = populations[target]
        if not isinstance(keys, IntegrateAndFire) or keys.v_threshold is not None:
            raise ValueError('must be an ensemble, or a "lif" population without v_threshold')
        return keys.size

    def _wanted(self, texts: tuple[str, ...], source: Ensemble, samples: Floats) -> Floats:
        """The function at each sample of x, with a column for each of its values."""
        names: dict[str, Any] = {**self._parts.parameters, "x": samples}
        each = {f"x{i}": samples[:, i : i + 1] for i in range(samples.shape[1])}
        if samples.shape[1] == source.dimensions:
            names |= each
        columns, values = [], 0
        for text in texts:
            try:
                columns.append(evaluate(text, names) + np.zeros((len(samples), 1)))
            except ValueError as error:
                if "x0" not in names and re.match(r'no parameter "x\d+"', str(error)):
                    raise ValueError('x0, x1... need encoders = "mixed" in the source') from None
                raise
            if (values := values + columns[-1].shape[1]) > MOST_VALUES:
                raise ValueError(f"gives more than the limit of {MOST_VALUES:,} values")
            if not (np.abs(columns[-1]) <= LARGEST).all():
                raise ValueError(f'"{text}" must be finite for every x within the radius')
        return np.hstack(columns)


def _copies(source: Ensemble) -> int:
    return 1 if source.encoders == "mixed" else source.dimensions


def _in_blocks(keys: Connection, copies: int, width: int) -> bool:
    """Whether each neuron goes to just one of the target's values."""
    factor = isinstance(keys.transform, np.ndarray) and not keys.transform.ndim
    return factor and copies == width and not keys.bounds


def _weights(decoders: Floats, copies: int, width: int, keys: Connection) -> tuple[str, Floats]:
    """The rule and weights that take `copies` of a group, through the transform, to `width`."""
    count, transform = copies * decoders.shape[1], keys.transform
    if isinstance(transform, np.ndarray) and not transform.ndim:
        if count != width:
            raise ValueError(
                f'the function gives {count} values and "{keys.target}" takes {width}; '
                "this needs a matrix or { sum = factor }"
            )
        if _in_blocks(keys, copies, width):
            return "blocks", np.tile(decoders[:, 0] * transform, copies)
    if isinstance(transform, Sum):
        transform = np.broadcast_to(transform.factor, (count, width))
    elif not transform.ndim:
        transform = np.eye(width) * transform
    if transform.shape != (count, width):
        raise ValueError(f"a matrix needs {count} rows (from) of {width} values (to)")
    return "all", np.vstack([product(decoders, rows) for rows in np.split(transform, copies)])
