"""The files of a spec: its own, and those that it includes."""

from collections.abc import Callable
from graphlib import CycleError, TopologicalSorter
from os.path import exists, isfile  # which, unlike Path's, never raise
from pathlib import Path
from typing import Any

from pydantic import Field, TypeAdapter, ValidationError

from spikelet_shared import limits
from spikelet_shared.errors import SpikeletError

from ..files.text import suggest
from ..files.toml_file import Place, TomlFile
from . import schema
from .expressions import names_in
from .values import Number

NETWORKS = Path(__file__).parent.parent / "networks"
_NUMBER = TypeAdapter(Number)
# Of a NIR graph:
GRAPH_OPTIONS = ("origin", "reset", "subtract", "analog", "analog_range", "input_range")
_DEEPEST = 16  # includes within includes


class Contents(schema.Document):
    """The top level of one file, which may leave all populations to the files it includes."""

    include: list[str] = Field(default_factory=list)
    populations: dict[str, dict[str, Any]] = Field(
        default_factory=dict, max_length=limits.POPULATIONS
    )
    ensembles: dict[str, dict[str, Any]] = Field(default_factory=dict)
    connections: list[dict[str, Any]] = Field(default_factory=list)
    agent: dict[str, Any] | None = None
    plastic: dict[str, dict[str, Any]] = Field(default_factory=dict)


class Origins(TomlFile):
    """The whole spec. An error in any part of it names the file and key that the user wrote."""

    def __init__(self, main: TomlFile) -> None:
        super().__init__(main.data, main.source)
        self._main = main
        self._parts: dict[Place, tuple[TomlFile, Place, dict[str, str] | None]] = {}

    def add(
        self, part: Place, file: TomlFile, place: Place, keys: dict[str, str] | None = None
    ) -> None:
        """`keys` gives the user's names for the keys of a part that was made for them."""
        self._parts[part] = file, place, keys

    def error(self, place: Place, problem: str) -> SpikeletError:
        if place[:2] not in self._parts:
            return self._main.error(place, problem)
        file, written, keys = self._parts[place[:2]]
        inner = place[2:] if keys is None else tuple(keys[k] for k in place[2:3] if k in keys)
        return file.error(written + inner, problem)


def built_in_networks() -> list[str]:
    return sorted(path.stem for path in NETWORKS.glob("*.toml"))


def find(source: str | Path, folder: Path = Path()) -> Path:
    """A file, or else the built-in network of that name."""
    path = folder / source
    if not isfile(path) and str(source) in built_in_networks():
        return NETWORKS / f"{source}.toml"
    if not exists(path) and not path.suffix:
        hint = suggest(str(source), built_in_networks())
        raise SpikeletError(f"{source}: no such file or built-in network{hint}")
    return path


def included(main: TomlFile, read: Callable[[Path], TomlFile]) -> list[list[TomlFile]]:
    """For each file that `main` takes in, the chain of includes that ends in it.

    A file is taken once, and after those that it includes.
    """
    chains: dict[Path, list[TomlFile]] = {}

    def follow(chain: list[TomlFile]) -> None:
        file = chain[-1]
        names = file.data.get("include", [])
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise file.error(("include",), "must be a list of files or built-in networks")
        for name in names:
            try:
                path = find(name, Path(file.source).parent)
            except SpikeletError as error:
                raise file.error(("include",), str(error)) from None
            if not isfile(path):
                raise file.error(("include",), f"there is no file {path}")
            if any(path.samefile(outer.source) for outer in chain):
                raise file.error(("include",), f'"{name}" would include itself')
            if len(chain) > _DEEPEST:
                raise file.error(("include",), f"includes may be {_DEEPEST} deep at most")
            if path.resolve() not in chains:
                longer = [*chain, read(path)]
                follow(longer)
                chains[path.resolve()] = longer

    follow([main])
    return list(chains.values())


def written_parameters(file: TomlFile) -> dict[str, Any]:
    written = file.data.get("parameters")
    return written if isinstance(written, dict) else {}


def parameters(chains: list[list[TomlFile]]) -> dict[str, float]:
    """Those of all files, but for a graph's options. Each may be an expression in the others."""
    options = set(GRAPH_OPTIONS if any(hasattr(chain[-1], "graph") for chain in chains) else ())
    if options and isinstance(_origin(chains), int | float):
        options.remove("origin")  # a number of that name is the spec's own
    every = (name for chain in chains for name in written_parameters(chain[-1]))
    names = dict.fromkeys(name for name in every if name not in options)
    owners = {name: owner(chains, ("parameters", name)) for name in names}
    written = {name: written_parameters(file)[name] for name, file in owners.items()}
    needs = {
        name: [other for other in names_in(str(value)) if other in names]
        for name, value in written.items()
    }
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        name = error.args[1][0]
        problem = "depends on a parameter that depends on itself"
        raise owners[name].error(("parameters", name), problem) from None
    values = dict.fromkeys(names, 0.0)  # all of them, so that a misspelt one can be suggested
    for name in order:
        values[name] = parameter(chains, name, values)
    return values


def _origin(chains: list[list[TomlFile]]) -> Any:
    return written_parameters(owner(chains, ("parameters", "origin"))).get("origin")


def parameter(chains: list[list[TomlFile]], name: str, others: dict[str, float]) -> float:
    file = owner(chains, ("parameters", name))
    try:
        return _NUMBER.validate_python(written_parameters(file)[name], context=others)
    except ValidationError as error:
        problem = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise file.error(("parameters", name), problem) from None


def owner(chains: list[list[TomlFile]], place: tuple[str, ...]) -> TomlFile:
    """The file whose value for a key holds. A file overrides those that it includes."""

    def value(file: TomlFile) -> Any:
        return (written_parameters(file) if len(place) > 1 else file.data).get(place[-1])

    main = chains[-1][-1]
    givers = [
        c[-1]
        for c in chains
        if value(c[-1]) is not None and not any(value(outer) is not None for outer in c[:-1])
    ]
    for file in givers[1:]:
        if value(file) != value(givers[0]):
            problem = f"{givers[0].source} gives another value; set it in {main.source}"
            raise file.error(place, problem)
    return givers[0] if givers else main
