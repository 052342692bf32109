"""The populations and projections of a spec, each checked as it is added."""

from collections.abc import Mapping
from typing import Any

from spikelet_shared import limits

from ..files.text import suggest
from ..files.toml_file import Place, TomlFile
from . import schema
from .files import Origins

Models = Mapping[str, type[schema.Population]]


class Parts:
    """`file` and `place` say where the user wrote a part. For one that was made for them,
    `names` gives their names for its keys."""

    def __init__(self, main: TomlFile, dt_ms: float, seed: int, models: Models) -> None:
        self.origins = Origins(main)
        self.dt_ms, self.seed, self._models = dt_ms, seed, models
        self.parameters = {"dt_ms": dt_ms}
        self.populations: dict[str, schema.Population] = {}
        self.projections: dict[str, schema.Projection] = {}
        self.about = ""  # goes into the table, for the code that drives the network
        # For the parts that are made for a user, names of populations:
        self.compared: set[str] = set()  # graded projections may start here, though they fire
        self.analog: set[str] = set()  # those from here round to nearest, and not down
        self.exact: set[str] = set()  # projections to these keep remainders, and may be graded
        self.activity: dict[str, float] = {}  # the spikes a tick to expect of these
        self._neurons = 0

    def population(
        self,
        file: TomlFile,
        place: Place,
        name: str,
        keys: dict[str, Any],
        names: dict[str, str] | None = None,
    ) -> None:
        if not name.isprintable() or not 0 < len(name.encode()) <= limits.NAME_BYTES:
            raise file.error(place, f"a name has 1 to {limits.NAME_BYTES} printable bytes")
        if name in self.populations:
            raise file.error(place, f'there is a population "{name}" already')
        if len(self.populations) == limits.POPULATIONS:
            raise file.error(place, f"more than the limit of {limits.POPULATIONS:,} populations")
        part = ("populations", name)
        self.origins.add(part, file, place, names)
        model = keys.get("model")
        if not isinstance(model, str) or model not in self._models:
            problem = "this key is missing" if model is None else f'no model "{model}"'
            raise file.error((*place, "model"), problem + suggest(str(model), self._models))
        population = self.origins.check(self._models[model], keys, part, self.parameters)
        self._neurons += population.size
        if self._neurons > limits.NEURONS:
            raise file.error(place[:1], f"more than the limit of {limits.NEURONS:,} neurons")
        self.populations[name] = population

    def projection(
        self,
        file: TomlFile,
        place: Place,
        keys: dict[str, Any],
        names: dict[str, str] | None = None,
    ) -> None:
        index = len(self.projections)
        if index == limits.PROJECTIONS:
            raise file.error(place, f"more than the limit of {limits.PROJECTIONS:,} projections")
        part = ("projections", index)
        self.origins.add(part, file, place, names)
        projection = self.origins.check(schema.Projection, keys, part, self.parameters)
        for key, end in (("from", projection.source), ("to", projection.target)):
            if end not in self.populations:
                problem = f'no population "{end}"{suggest(end, self.populations)}'
                raise file.error((*place, key), problem)
        if projection.dopamine and (end := projection.dopamine.source) not in self.populations:
            problem = f'no population "{end}"{suggest(end, self.populations)}'
            raise file.error((*place, "dopamine", "from"), problem)
        name = projection.name or f"{projection.source}->{projection.target}"
        if name in self.projections and projection.name:
            raise file.error((*place, "name"), f'"{name}" is taken by an earlier projection')
        self.projections[f"{name}#{index}" if name in self.projections else name] = projection
