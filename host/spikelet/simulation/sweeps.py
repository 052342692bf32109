"""Runs a task or a paper over seeds and spec parameters, into one table."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import asdict
from functools import partial
from importlib import import_module
from itertools import product
from math import isfinite, prod
from pathlib import Path
from statistics import fmean
from typing import Any

from spikelet_shared.errors import SpikeletError

from ..files.output import make_folder, refuse_overwrite
from ..files.text import suggest
from ..papers import FIXED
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


def reproduce(
    paper: str,
    *,
    seed: int = 1000,
    quick: bool = False,
    output: str | Path | None = None,
    parameters: Mapping[str, float | str] = {},
    over: Mapping[str, Iterable[float | str]] = {},
    executor: Executor | None = None,
) -> dict[str, Any]:
    """Run a paper's experiments, and judge its claims. Returns what `reproduce --json` prints.

    `parameters` change the paper's network. With `over`, all is done for each combination of those
    parameters: a claim then names its values, and the plots go in a folder for each.
    """
    from ..compiler import compile
    from ..papers.study import Study, changing

    if paper not in FIXED:
        raise SpikeletError(f'no paper "{paper}"{suggest(paper, FIXED)}')
    points = grid(over, parameters)
    for name in (*parameters, *over):
        if name in (*FIXED[paper], "dt_ms", "seed"):
            raise SpikeletError(f'{paper}: the experiments fix "{name}"; vary it with `sim`')
    for point in points:
        compile(paper, **parameters, **point)
    experiments = import_module("spikelet.papers." + paper.replace("-", "_"))
    claims: list[Row] = []
    plots: list[str] = []
    for point in points:
        folder = Path(output or Path("out") / paper) / _label(point, ",").replace("/", "_over_")
        study = Study(seed, quick, make_folder(folder), executor)
        with changing({**parameters, **point}):
            claims += [_row(point, asdict(claim)) for claim in experiments.reproduce(study)]
        plots += map(str, study.plots)
    return {"claims": claims, "plots": plots}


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
    return _row(point, row | files)


def _row(point: Point, results: Row) -> Row:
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


def _label(point: Point, separator: str) -> str:
    return separator.join(f"{name}={value}" for name, value in point.items())


def _name(case: tuple[Point, int, Row]) -> str:
    point, seed, _ = case
    return f"seed {seed}, {_label(point, ', ')}" if point else f"seed {seed}"
