"""Runs a task in its simulated world."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import count
from numbers import Real
from pathlib import Path
from typing import Any

from spikelet_firmware.logs.recorder import Recorder
from spikelet_firmware.robots.drone.stops import SafetyStop
from spikelet_firmware.runtime import Network
from spikelet_shared.errors import SpikeletError

from ..files.output import whole_file
from ..spec import Spec
from . import attachments, scenarios


def simulate(
    task: str | Path,
    *,
    seed: int = 0,
    episodes: int | None = None,
    steps: int | None = None,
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
    gif: str | Path | None = None,
    mavlink: bool = False,
    connect: str | None = None,
    dry_run: bool = False,
    take_off: bool = False,
    progress: Callable[[int], object] | None = None,
) -> dict[str, Any]:
    """Play episodes with one network, which keeps what it learns. Returns what `sim --json` prints.

    With `steps` it plays whole episodes until they have taken so many, or `episodes` are played.

    `net` replaces the task's own network. `settings` is a TOML file, and `options` changes single
    settings, as in {"task.reward": "touch"}. `load` and `save` are files of learned state.
    `gif` gets a film of the run, as .gif or .mp4. An interrupted run leaves its `log` so far.

    `mavlink` flies a drone's on-board program against a simulated autopilot, in real time, for one
    episode by default. `connect` does so against the ArduPilot simulator at that address.
    """
    changes: dict[str, Any] = {"settings": settings, "options": options, "parameters": parameters}
    scenario = scenarios.find(task, net=net, **changes)
    network = Network(scenario.table(load), seed, engine)
    world, run = scenario.world(seed), scenario.task()
    if steps is not None and steps < 1:
        raise SpikeletError(f"steps must be 1 or more, not {steps}")
    steps = steps or (scenario.steps if episodes is None else None)
    planned = episodes or (None if steps else scenario.episodes)
    attached = attachments.choose(
        scenario,
        world,
        network,
        seed,
        planned,
        steps,
        log,
        gif,
        mavlink,
        connect,
        dry_run,
        take_off,
    )
    about = {"task": scenario.name, "task_settings": scenario.settings.task, "seed": seed}
    for attachment in attached:
        about |= attachment.about
    if episodes is None and not steps:
        episodes = min([scenario.episodes, *(each.episodes for each in attached if each.episodes)])
    outcomes, taken = [], 0
    with ExitStack() as stack:
        if log:
            stack.enter_context(_logged(network, Path(log), about))
        saved = stack.enter_context(whole_file(Path(save))) if save else None
        boardings = [stack.enter_context(attachment.opened) for attachment in attached]
        if load:
            network.load(str(load))
        for population in lesions:
            network.lesion(population)
        if not learning:
            network.learn(False)
        for episode in count() if episodes is None else range(episodes):
            remarks: dict[str, Any] = {}
            with ExitStack() as aboard:
                robot = world.start(episode)
                for board in boardings:
                    robot = aboard.enter_context(board(robot, remarks))
                if isinstance(why := run(network, robot), str):
                    remarks["ended"] = why
            outcomes.append({**world.outcome(), **remarks})
            network.note("episode", **outcomes[-1])
            if progress:
                progress(_steps_of(outcomes[-1]) if steps else 1)
            if steps and (taken := taken + _steps_of(outcomes[-1])) >= steps:
                break
        if saved:
            saved.write_bytes(network.machine.save())
    return {
        "engine": network.engine,
        "episodes": outcomes,
        "ticks": network.ticks,
        "state_hash": network.state_hash(),
        "clamps": network.clamps(),
        **({"missing": learner.missing_share()} if (learner := network.machine.learner) else {}),
    }


def _steps_of(outcome: dict[str, Any]) -> int:
    if not isinstance(outcome.get("steps"), Real):
        raise SpikeletError('this world\'s outcomes have no "steps"; give the episodes to play')
    return max(int(outcome["steps"]), 1)


@contextmanager
def _logged(network: Network, log: Path, about: dict[str, Any]) -> Iterator[None]:
    """After Ctrl-C, which ends a sweep's worker by SystemExit, or a safety stop, the log stays."""
    stopped = None
    with whole_file(log) as path:
        recorder = Recorder(network, str(path), about)  # by no clock, so that its bytes repeat
        try:
            with recorder:
                yield
        except (KeyboardInterrupt, SystemExit, SafetyStop) as stop:
            stopped = stop
    if stopped:
        raise stopped
