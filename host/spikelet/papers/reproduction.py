"""Runs a paper's experiments, at each combination of its network's parameters."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import Any

from spikelet_shared.errors import SpikeletError

from ..compiler import compile
from ..files.output import make_folder
from ..files.text import suggest
from ..simulation.sweeps import Row, grid, label, with_point
from . import FIXED
from .study import Study, changing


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
    lesions: list[Row] = []
    plots: list[str] = []
    for point in points:
        folder = Path(output or Path("out") / paper) / label(point, ",").replace("/", "_over_")
        study = Study(seed, quick, make_folder(folder), executor)
        with changing({**parameters, **point}):
            claims += [with_point(point, asdict(claim)) for claim in experiments.reproduce(study)]
        lesions += [with_point(point, asdict(lesion)) for lesion in study.lesions]
        plots += map(str, study.plots)
    return {"claims": claims, "lesions": lesions, "plots": plots}
