"""A named part of a spec, which makes its own draws and knows where it was written."""

from dataclasses import dataclass, field

import numpy as np

from spikelet_shared.errors import SpikeletError

from ..files.toml_file import Place, TomlFile
from ..spec.portable import Draws
from ..spec.values import Floats, Normal, Uniform, Values


@dataclass
class Part:
    name: str
    file: TomlFile
    place: Place
    dt_ms: float
    seed: int
    doubts: dict[str, str] = field(default_factory=dict, kw_only=True)  # by key

    def error(self, key: str | None, problem: str) -> SpikeletError:
        return self.file.error(self.place + ((key,) if key else ()), problem)

    def doubt(self, key: str, problem: str) -> None:
        """Note a value that the table cannot hold accurately."""
        self.doubts[key] = str(self.error(key, problem))

    def draws(self, key: str) -> Draws:
        return Draws(self.seed, f"{self.place[0]}/{self.name}/{key}")

    def draw(self, key: str, value: Values, count: int) -> Floats:
        """One value for all, or `count` of them. Any shape is flattened, last index fastest."""
        if isinstance(value, Uniform):
            return self.draws(key).uniform(count, value.low, value.high)
        if isinstance(value, Normal):
            return np.maximum(self.draws(key).normal(count, value.mean, value.sd), value.lowest)
        if value.size not in (1, count):
            given = value.size if value.ndim == 1 else f"an array of shape {value.shape}"
            raise self.error(key, f"needs one value or {count}, not {given}")
        return value.reshape(-1)

    def ticks(self, key: str, ms: float | Floats, most: int) -> Floats:
        ticks = np.floor(np.asarray(ms) / self.dt_ms + 0.5)
        if ticks.max() > most:
            raise self.error(key, f"comes to {ticks.max():,.0f} ticks; the limit is {most:,}")
        return np.asarray(ticks)
