"""A spec as written, and its check against the schema."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pydantic import TypeAdapter, ValidationError

from spikelet_shared import limits
from spikelet_shared.errors import SpikeletError

from ..text import suggest
from ..toml_file import TomlFile
from . import schema
from .values import Number

NETWORKS = Path(__file__).parent.parent / "networks"
_NUMBER = TypeAdapter(Number)


def built_in_networks() -> list[str]:
    return sorted(path.stem for path in NETWORKS.glob("*.toml"))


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

    @classmethod
    def load(cls, source: str | Path, /, **parameters: float | str) -> Self:
        """Read a TOML file or a built-in network, with new values for some of its parameters."""
        path = Path(source)
        if not path.is_file() and str(source) in built_in_networks():
            path = NETWORKS / f"{source}.toml"
        elif not path.exists() and not path.suffix:
            hint = suggest(str(source), built_in_networks())
            raise SpikeletError(f"{source}: no such file or built-in network{hint}")
        spec = cls()
        spec._file = TomlFile.read(path)
        return spec.set(**parameters)

    def set(self, /, **parameters: float | str) -> Self:
        """Change named parameters, `dt_ms` or `seed`."""
        data = self._file.data
        known = data["parameters"] if isinstance(data.get("parameters"), dict) else {}
        for name, value in parameters.items():
            if name not in (*known, "dt_ms", "seed"):
                raise self._file.error((), f'no parameter "{name}"{suggest(name, known)}')
            (known if name in known else data)[name] = value
        return self

    def population(self, name: str, **keys: Any) -> Self:
        populations = self._file.data.setdefault("populations", {})
        if name in populations:
            raise self._file.error(("populations", name), "there is one of this name already")
        populations[name] = keys
        return self

    def projection(self, source: str, target: str, **keys: Any) -> Self:
        self._file.data.setdefault("projections", []).append({"from": source, "to": target, **keys})
        return self

    def check(self) -> Checked:
        file, parameters = self._file, self._parameters()
        document = file.check(schema.Document, file.data, (), parameters)
        parameters = {"dt_ms": document.dt_ms, **parameters}
        populations = {
            name: self._population(name, keys, parameters)
            for name, keys in document.populations.items()
        }
        if sum(population.size for population in populations.values()) > limits.NEURONS:
            raise file.error(("populations",), f"more than the limit of {limits.NEURONS:,} neurons")
        projections: dict[str, schema.Projection] = {}
        for i, keys in enumerate(document.projections):
            place = ("projections", i)
            projection = file.check(schema.Projection, keys, place, parameters)
            for key, end in (("from", projection.source), ("to", projection.target)):
                if end not in populations:
                    problem = f'no population "{end}"{suggest(end, populations)}'
                    raise file.error((*place, key), problem)
            name = projection.name or f"{projection.source}->{projection.target}"
            if name in projections and projection.name:
                raise file.error((*place, "name"), f'"{name}" is taken by an earlier projection')
            projections[f"{name}#{i}" if name in projections else name] = projection
        return Checked(file, document.dt_ms, document.seed, populations, projections)

    def _parameters(self) -> dict[str, float]:
        """Each may be an expression in those before it."""
        written = self._file.data.get("parameters", {})
        parameters: dict[str, float] = {}
        for name, value in written.items() if isinstance(written, dict) else ():
            try:
                parameters[name] = _NUMBER.validate_python(value, context=parameters)
            except ValidationError as error:
                problem = error.errors()[0]["msg"].removeprefix("Value error, ")
                raise self._file.error(("parameters", name), problem) from None
        return parameters

    def _population(
        self, name: str, keys: dict[str, Any], parameters: dict[str, float]
    ) -> schema.Population:
        place = ("populations", name)
        if not name.isprintable() or not 0 < len(name.encode()) <= limits.NAME_BYTES:
            raise self._file.error(place, f"a name has 1 to {limits.NAME_BYTES} printable bytes")
        model = keys.get("model")
        if not isinstance(model, str) or model not in schema.MODELS:
            problem = "this key is missing" if model is None else f'no model "{model}"'
            raise self._file.error((*place, "model"), problem + suggest(str(model), schema.MODELS))
        return self._file.check(schema.MODELS[model], keys, place, parameters)
