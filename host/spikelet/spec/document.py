"""A spec as written; `compiler.check` checks it."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast

from numpy.typing import ArrayLike

from ..files.text import suggest
from ..files.toml_file import TomlFile
from . import arrays, files
from .agent import SETTABLE

if TYPE_CHECKING:
    from nir import NIRGraph

    from .nir.file import GraphFile


def _read(path: Path) -> TomlFile:
    """A TOML file with the arrays that it names, or a NIR file."""
    if path.suffix.lower() == ".nir":
        from .nir import file, graph  # which take in h5py, so only when they are needed

        return file.GraphFile(graph.read(path))
    toml = TomlFile.read(path)
    arrays.fill_in(toml, path.parent)
    return toml


class Spec:
    """A network in physical units. The keyword arguments are the TOML keys of docs/spec.md."""

    def __init__(self, dt_ms: float = 1.0, seed: int = 0, **parameters: float) -> None:
        self.file = TomlFile({"dt_ms": dt_ms, "seed": seed, "parameters": parameters}, "spec")
        self.chains = [[self.file]]  # of includes; the spec's own file is last

    @classmethod
    def load(cls, source: "str | Path | NIRGraph", /, **parameters: float | str) -> Self:
        """Take a TOML file, a built-in network, or a NIR file or graph, with new values for some
        of its parameters."""
        spec = cls()
        if isinstance(source, str | Path):
            spec.file = _read(files.find(source))
        else:
            from .nir import file, graph  # which take in h5py, so only when they are needed

            spec.file = file.GraphFile(graph.Graph(source))
        spec.chains = [*files.included(spec.file, _read), [spec.file]]
        for one in spec.graphs:
            one.chains = spec.chains
        return spec.set(**parameters)

    @property
    def graphs(self) -> "list[GraphFile]":
        """The NIR graphs among its files."""
        return [cast("GraphFile", file) for *_, file in self.chains if hasattr(file, "graph")]

    def suit(self, levels: Mapping[str, ArrayLike], running: bool = False) -> bool:
        """Show a NIR graph some of its input, by population. An Input that was left open turns to
        values if those cannot be rates, and warns if they could be either. Returns whether the
        spec must be compiled again, which is an error if its network is already `running`."""
        return any([file.suit(levels, running) for file in self.graphs])

    def set(self, /, **parameters: float | str) -> Self:
        """Change named parameters, `dt_ms`, `seed`, or how an agent learns."""
        data = self.file.data
        known = [name for chain in self.chains for name in files.written_parameters(chain[-1])]
        agents = [chain[-1].data.get("agent") for chain in self.chains]
        agent = next((keys for keys in agents if isinstance(keys, dict)), None)
        keys = SETTABLE if agent is not None else ()
        for name, value in parameters.items():
            if agent is not None and name in keys and name not in known:
                agent[name] = value
                continue
            if name not in (*known, "dt_ms", "seed"):
                hint = suggest(name, [*known, *keys])
                raise self.file.error((), f'no parameter "{name}"{hint}')
            table = data.setdefault("parameters", {}) if name in known else data
            if not isinstance(table, dict):
                raise self.file.error(("parameters",), "must be a table")
            table[name] = value
        return self

    def population(self, name: str, **keys: Any) -> Self:
        """Add a group of neurons, with a `size` and a `model`."""
        return self._add("populations", name, keys)

    def projection(self, source: str, target: str, **keys: Any) -> Self:
        """Add synapses from one population to another."""
        return self._append("projections", {"from": source, "to": target, **keys})

    def plastic(self, projection: str, **keys: Any) -> Self:
        """Let a projection of a NIR graph learn."""
        return self._add("plastic", projection, keys)

    def ensemble(self, name: str, **keys: Any) -> Self:
        """Add neurons that together stand for a value."""
        return self._add("ensembles", name, keys)

    def connection(self, source: str, target: str, **keys: Any) -> Self:
        """Pass on an ensemble's value, or a function of it."""
        return self._append("connections", {"from": source, "to": target, **keys})

    def _append(self, kind: str, keys: dict[str, Any]) -> Self:
        listed = self.file.data.setdefault(kind, [])
        arrays.fill_in_part(self.file, Path(), (kind, len(listed)), keys)
        listed.append(keys)
        return self

    def agent(self, **keys: Any) -> Self:
        """Add the agent, with its `observations`, and its `actions` or `motors`."""
        if "agent" in self.file.data:
            raise self.file.error(("agent",), "there is one already")
        self.file.data["agent"] = keys
        return self

    def _add(self, kind: str, name: str, keys: dict[str, Any]) -> Self:
        named = self.file.data.setdefault(kind, {})
        if name in named:
            raise self.file.error((kind, name), "there is one of this name already")
        arrays.fill_in_part(self.file, Path(), (kind, name), keys)
        named[name] = keys
        return self
