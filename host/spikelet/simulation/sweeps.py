"""Runs a task over seeds and spec parameters, into one table."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from itertools import product
from math import isfinite, prod
from pathlib import Path
from statistics import fmean
from typing import Any

from spikelet_shared.errors import SpikeletError

from ..files.output import refuse_overwrite
from ..progress import bar
from . import scenarios
from .episodes import simulate
from .workers import run_trials

Point = dict[str, float | str]  # a value for each swept parameter
Row = dict[str, Any]
MOST_RUNS = 1_000_000
OUTPUTS = ("log", "save", "gif")


def sweep(
    task: str | Path,
    *,
    seeds: Iterable[int] = (0,),
    over: Mapping[str, Iterable[float | str]] = {},
    executor: Executor | None = None,
    **options: Any,
) -> list[Row]:
    """Simulate each seed at each combination of the spec parameters in `over`: a row for each run.

    A row has the parameters, the seed, and the mean of each outcome over the episodes. `options`
    are those of `simulate`; the files `log`, `save` and `gif` get the run's number. Without an
    `executor`, the runs are made here, one after another.
    """
    if options.get("mavlink") or options.get("connect") is not None:
        raise SpikeletError("a sweep cannot fly in real time; leave out --mavlink and --connect")
    parameters, seeds = options.pop("parameters", {}), list(seeds)
    points = grid(over, parameters, len(seeds))
    changes = {key: options[key] for key in ("net", "settings", "options") if key in options}
    for point in bar("compiling", points):  # refuses a wrong value now, not an hour in
        scenarios.find(task, parameters={**parameters, **point}, **changes).table()
    cases, digits = [], len(str(len(points) * len(seeds)))
    for number, (point, seed) in enumerate(product(points, seeds), 1):
        files = {k: _numbered(options[k], f"{number:0{digits}}") for k in OUTPUTS if options.get(k)}
        for path in files.values():
            refuse_overwrite(Path(path), options.get("net"), options.get("load"))
        cases.append((point, seed, files))
    trial = partial(_run, task, parameters, options)
    return run_trials(str(task), trial, cases, executor, _name)


def grid(
    over: Mapping[str, Iterable[float | str]], fixed: Mapping[str, Any], seeds: int = 1
) -> list[Point]:
    """Every combination; the last parameter changes fastest."""
    axes = {name: [_number(value) for value in values] for name, values in over.items()}
    for name, values in axes.items():
        if name in fixed:
            raise SpikeletError(f'"{name}" is both set and swept; leave one out')
        if not values or len(set(values)) < len(values):
            raise SpikeletError(f'"{name}": a sweep needs one or more values, each once')
    runs = seeds * prod(map(len, axes.values()))
    if not 0 < runs <= MOST_RUNS:
        raise SpikeletError(f"this makes {runs:,} runs; a sweep takes 1 to {MOST_RUNS:,}")
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def _run(
    task: str | Path, parameters: Point, options: dict[str, Any], case: tuple[Point, int, Row]
) -> Row:
    point, seed, files = case
    result = simulate(task, seed=seed, parameters={**parameters, **point}, **options | files)
    episodes = result["episodes"]
    row: Row = {"seed": seed, "episodes": len(episodes)}
    for key in dict.fromkeys(key for episode in episodes for key in episode):
        if values := [e[key] for e in episodes if isinstance(e.get(key), int | float)]:
            row.setdefault(key, fmean(values))
    row |= {"clamps": sum(result["clamps"].values()), "state_hash": result["state_hash"]}
    return with_point(point, row | files)


def with_point(point: Point, results: Row) -> Row:
    """A parameter that has a result's name, such as the spec's seed, becomes `spec.NAME`."""
    return {f"spec.{k}" if k in results else k: value for k, value in point.items()} | results


def _number(value: float | str) -> float | str:
    """An expression stays text."""
    try:
        number = float(value)
    except ValueError:
        return value
    return int(number) if number.is_integer() else number if isfinite(number) else value


def _numbered(file: str | Path, number: str) -> str:
    path = Path(file)
    if path.is_dir():
        raise SpikeletError(f"{path}: cannot write it: it is a folder")
    return str(path.with_stem(f"{path.stem}-{number}"))


def label(point: Point, separator: str) -> str:
    return separator.join(f"{name}={value}" for name, value in point.items())


def _name(case: tuple[Point, int, Row]) -> str:
    point, seed, _ = case
    return f"seed {seed}, {label(point, ', ')}" if point else f"seed {seed}"
