"""A spec as written, and its check against the schema."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ..files.text import suggest
from ..files.toml_file import TomlFile
from . import files, schema
from .parts import Parts

if TYPE_CHECKING:
    from nir import NIRGraph

    from ..nir.graph import Graph


@dataclass(frozen=True)
class Checked:
    """A spec in which every key is known, every value is in range and every name exists."""

    file: TomlFile
    dt_ms: float
    seed: int
    populations: dict[str, schema.Population]
    projections: dict[str, schema.Projection]


class Spec:
    """A network in physical units. The keyword arguments are the TOML keys of docs/spec.md."""

    def __init__(self, dt_ms: float = 1.0, seed: int = 0, **parameters: float) -> None:
        self._file = TomlFile({"dt_ms": dt_ms, "seed": seed, "parameters": parameters}, "spec")
        self._chains = [[self._file]]  # of includes; the spec's own file is last
        self._graph: Graph | None = None

    @classmethod
    def load(cls, source: "str | Path | NIRGraph", /, **parameters: float | str) -> Self:
        """Take a TOML file, a built-in network, or a NIR file or graph, with new values for some
        of its parameters."""
        spec = cls()
        path = files.find(source) if isinstance(source, str | Path) else None
        if path and path.suffix.lower() != ".nir":
            spec._file = TomlFile.read(path)
        else:
            from ..nir import graph  # which takes in h5py, so only when it is needed

            spec._graph = graph.read(path) if path else graph.Graph(source)
            spec._file = TomlFile({"parameters": dict(graph.PARAMETERS)}, spec._graph.source)
        spec._chains = [*files.included(spec._file), [spec._file]]
        return spec.set(**parameters)

    def set(self, /, **parameters: float | str) -> Self:
        """Change named parameters, `dt_ms` or `seed`."""
        data = self._file.data
        known = [name for chain in self._chains for name in files.written_parameters(chain[-1])]
        for name, value in parameters.items():
            if name not in (*known, "dt_ms", "seed"):
                raise self._file.error((), f'no parameter "{name}"{suggest(name, known)}')
            table = data.setdefault("parameters", {}) if name in known else data
            if not isinstance(table, dict):
                raise self._file.error(("parameters",), "must be a table")
            table[name] = value
        return self

    def population(self, name: str, **keys: Any) -> Self:
        return self._add("populations", name, keys)

    def projection(self, source: str, target: str, **keys: Any) -> Self:
        self._file.data.setdefault("projections", []).append({"from": source, "to": target, **keys})
        return self

    def ensemble(self, name: str, **keys: Any) -> Self:
        return self._add("ensembles", name, keys)

    def connection(self, source: str, target: str, **keys: Any) -> Self:
        self._file.data.setdefault("connections", []).append({"from": source, "to": target, **keys})
        return self

    def check(self) -> Checked:
        """All files as one, with ensembles and connections as populations and projections."""
        from ..compiler.ensembles import Ensembles  # which compiles a Spec to measure its neurons

        if self._graph:
            from ..nir import layers

            if "dt_ms" not in self._file.data:
                self.set(dt_ms=layers.default_dt_ms(self._graph))
        parameters = files.parameters(self._chains)
        contents = {
            file: file.check(files.Contents, file.data, (), parameters) for *_, file in self._chains
        }
        dt_ms = contents[files.owner(self._chains, ("dt_ms",))].dt_ms
        seeds = [one.seed for file, one in contents.items() if "seed" in file.data]
        seed = seeds[-1] if seeds else 0
        parts = Parts(self._file, {"dt_ms": dt_ms, **parameters})
        ensembles = Ensembles(parts, dt_ms, seed)
        if self._graph:
            layers.add_graph(self._graph, self._file, parts)
        for file, one in contents.items():
            for name, keys in one.populations.items():
                parts.population(file, ("populations", name), name, keys)
            for name, keys in one.ensembles.items():
                ensembles.ensemble(file, name, keys)
        if not parts.populations:
            raise self._file.error(("populations",), "this key is missing")
        for file, one in contents.items():
            for i, keys in enumerate(one.connections):
                ensembles.count(file, ("connections", i), keys)
        for file, one in contents.items():
            for i, keys in enumerate(one.projections):
                parts.projection(file, ("projections", i), keys)
            for i, keys in enumerate(one.connections):
                ensembles.connection(file, ("connections", i), keys)
        return Checked(parts.origins, dt_ms, seed, parts.populations, parts.projections)

    def _add(self, kind: str, name: str, keys: dict[str, Any]) -> Self:
        named = self._file.data.setdefault(kind, {})
        if name in named:
            raise self._file.error((kind, name), "there is one of this name already")
        named[name] = keys
        return self
