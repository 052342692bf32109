"""What `play` gives back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from spikelet_shared.errors import SpikeletError

from .arguments import numbers, whole, wrong
from .script import Names, Script

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _NotKept(SpikeletError, KeyError):
    def __str__(self) -> str:
        return str(self.args[0])  # without KeyError's quotes


class _Kept(dict[str, NDArray[Any]]):
    """An array for each population. Asking for another says how to get it."""

    what = ""

    def __missing__(self, name: str) -> NoReturn:
        raise _NotKept(
            f'no {self.what} of "{name}" were kept, only of: {", ".join(self) or "none"}; '
            f"name the population in play(..., {self.what}=[...])"
        )


@dataclass(repr=False, eq=False)
class Activity:
    """Arrays of shape (ticks, neurons) by population; of a batch, (samples, ticks, neurons).

    `spikes` are booleans. `voltages` are in the spec's units, after each tick. `samples` is None
    unless this is a batch.
    """

    spikes: dict[str, NDArray[np.bool_]]
    voltages: dict[str, NDArray[np.float64]]
    dt_ms: float
    ticks: int
    samples: int | None

    def __repr__(self) -> str:
        batch = "" if self.samples is None else f"{self.samples} samples of "
        kept = f"spikes of {list(self.spikes)}, voltages of {list(self.voltages)}"
        return f"<Activity: {batch}{self.ticks} ticks, {kept}>"

    @property
    def times_ms(self) -> NDArray[np.float64]:
        """When each tick began, from the start of the call or the sample."""
        return np.arange(self.ticks, dtype=np.float64) * self.dt_ms

    def counts(self, population: str) -> NDArray[np.int64]:
        """Each neuron's spikes; of a batch, a row for each sample."""
        if not isinstance(population, str):
            raise wrong("a population", "one name", population)
        return np.asarray(self.spikes[population].sum(axis=-2))

    def plot_raster(
        self, populations: Names | None = None, *, sample: int = 0, ax: "Axes | None" = None
    ) -> "Axes":
        """A mark for each spike, and a band for each population."""
        from ..pictures.signals import raster

        spikes = self._pick(self.spikes, "spikes", populations, sample)
        return raster(spikes, self.dt_ms, ax)

    def plot_voltages(
        self,
        populations: Names | None = None,
        neurons: int | Sequence[int] | None = None,
        *,
        sample: int = 0,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """A line for each of `neurons`, or for the first few, with a dot at each spike."""
        from ..pictures.signals import LINES, Trace, voltages

        chosen, traces = self._pick(self.voltages, "voltages", populations, sample), []
        for name, values in chosen.items():
            size = values.shape[1]
            first = range(min(size, max(1, LINES // len(chosen))))
            for given in first if neurons is None else numbers(neurons, "neurons").ravel().tolist():
                if (i := whole(given, "a neuron's index")) >= size:
                    raise SpikeletError(f'population "{name}" has neurons 0 to {size - 1}, not {i}')
                fired = self._one(self.spikes[name], sample)[:, i] if name in self.spikes else None
                traces.append(Trace(f"{name}[{i}]", values[:, i], fired))
        return voltages(traces, self.dt_ms, ax)

    def _pick(
        self, kept: dict[str, NDArray[Any]], what: str, names: Any, sample: int
    ) -> dict[str, NDArray[Any]]:
        names = list(kept) if names is None else [names] if isinstance(names, str) else names
        if not isinstance(names, list | tuple) or not all(isinstance(n, str) for n in names):
            raise wrong("populations", "a name, or a list of names", names, "give axes as ax=")
        if not names:
            raise SpikeletError(f"no {what} to draw; name a population in play(..., {what}=[...])")
        return {name: self._one(kept[name], sample) for name in names}

    def _one(self, array: NDArray[Any], sample: int) -> NDArray[Any]:
        samples = array[None] if self.samples is None else array
        if (sample := whole(sample, "sample")) >= len(samples):
            raise SpikeletError(f"there are samples 0 to {len(samples) - 1}, not {sample}")
        return np.asarray(samples[sample])


def gathered(script: Script, dt_ms: float) -> Activity:
    """What a script's probes hold, once it has been played."""
    spikes, voltages = _Kept(), _Kept()
    spikes.what, voltages.what = "spikes", "voltages"
    front = (script.samples, script.ticks) if script.batch else (script.ticks,)
    for probe in script.probes:
        units = probe.population.compiled
        if probe.spikes is not None:
            spikes[units.name] = probe.spikes.reshape(*front, units.size)
        if probe.voltages is not None:
            values = probe.voltages.reshape(*front, units.size) / units.voltage_scale
            values += units.voltage_offset
            voltages[units.name] = values
    return Activity(spikes, voltages, dt_ms, script.ticks, script.samples if script.batch else None)
