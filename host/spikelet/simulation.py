"""Runs a task in its simulated world."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from spikelet_firmware.runtime import Network

from . import scenarios
from .output import whole_file
from .spec import Spec


def simulate(
    task: str | Path,
    *,
    seed: int = 0,
    episodes: int | None = None,
    engine: str | None = None,
    net: Spec | str | Path | None = None,
    parameters: Mapping[str, float | str] = {},
    settings: str | Path | None = None,
    options: Mapping[str, Any] = {},
    lesions: Iterable[str] = (),
    learning: bool = True,
    load: str | Path | None = None,
    save: str | Path | None = None,
    log: str | Path | None = None,
    progress: Callable[[int], object] | None = None,
) -> dict[str, Any]:
    """Play episodes with one network, which keeps what it learns. Returns what `sim --json` prints.

    `net` replaces the task's own network. `settings` is a TOML file, and `options` changes single
    settings, as in {"task.reward": "touch"}. `load` and `save` are files of learned state.
    """
    changes: dict[str, Any] = {"settings": settings, "options": options, "parameters": parameters}
    scenario = scenarios.find(task, net=net, **changes)
    network = Network(scenario.table(), seed, engine)
    world, run = scenario.world(seed), scenario.task()
    outcomes = []
    with ExitStack() as stack:
        if log:
            path = stack.enter_context(whole_file(Path(log)))
            stack.enter_context(network.record(str(path), {"task": scenario.name, "seed": seed}))
        saved = stack.enter_context(whole_file(Path(save))) if save else None
        if load:
            network.load(str(load))
        for population in lesions:
            network.lesion(population)
        if not learning:
            network.learn(False)
        for episode in range(scenario.episodes if episodes is None else episodes):
            run(network, world.start(episode))
            outcomes.append(world.outcome())
            network.note("episode", **outcomes[-1])
            if progress:
                progress(1)
        if saved:
            saved.write_bytes(network.machine.save())
    return {
        "engine": network.engine,
        "episodes": outcomes,
        "ticks": network.ticks,
        "state_hash": network.state_hash(),
        "clamps": network.clamps(),
    }
