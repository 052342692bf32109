"""A spec as written; `compiler.check` checks it."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ..files.text import suggest
from ..files.toml_file import TomlFile
from . import files

if TYPE_CHECKING:
    from nir import NIRGraph

    from .nir.graph import Graph


class Spec:
    """A network in physical units. The keyword arguments are the TOML keys of docs/spec.md."""

    def __init__(self, dt_ms: float = 1.0, seed: int = 0, **parameters: float) -> None:
        self.file = TomlFile({"dt_ms": dt_ms, "seed": seed, "parameters": parameters}, "spec")
        self.chains = [[self.file]]  # of includes; the spec's own file is last
        self.graph: Graph | None = None

    @classmethod
    def load(cls, source: "str | Path | NIRGraph", /, **parameters: float | str) -> Self:
        """Take a TOML file, a built-in network, or a NIR file or graph, with new values for some
        of its parameters."""
        spec = cls()
        path = files.find(source) if isinstance(source, str | Path) else None
        if path and path.suffix.lower() != ".nir":
            spec.file = TomlFile.read(path)
        else:
            from .nir import graph  # which takes in h5py, so only when it is needed

            spec.graph = graph.read(path) if path else graph.Graph(source)
            spec.file = TomlFile({"parameters": dict(graph.PARAMETERS)}, spec.graph.source)
        spec.chains = [*files.included(spec.file), [spec.file]]
        return spec.set(**parameters)

    def set(self, /, **parameters: float | str) -> Self:
        """Change named parameters, `dt_ms` or `seed`."""
        data = self.file.data
        known = [name for chain in self.chains for name in files.written_parameters(chain[-1])]
        for name, value in parameters.items():
            if name not in (*known, "dt_ms", "seed"):
                raise self.file.error((), f'no parameter "{name}"{suggest(name, known)}')
            table = data.setdefault("parameters", {}) if name in known else data
            if not isinstance(table, dict):
                raise self.file.error(("parameters",), "must be a table")
            table[name] = value
        return self

    def population(self, name: str, **keys: Any) -> Self:
        return self._add("populations", name, keys)

    def projection(self, source: str, target: str, **keys: Any) -> Self:
        self.file.data.setdefault("projections", []).append({"from": source, "to": target, **keys})
        return self

    def ensemble(self, name: str, **keys: Any) -> Self:
        return self._add("ensembles", name, keys)

    def connection(self, source: str, target: str, **keys: Any) -> Self:
        self.file.data.setdefault("connections", []).append({"from": source, "to": target, **keys})
        return self

    def agent(self, **keys: Any) -> Self:
        if "agent" in self.file.data:
            raise self.file.error(("agent",), "there is one already")
        self.file.data["agent"] = keys
        return self

    def _add(self, kind: str, name: str, keys: dict[str, Any]) -> Self:
        named = self.file.data.setdefault(kind, {})
        if name in named:
            raise self.file.error((kind, name), "there is one of this name already")
        named[name] = keys
        return self
