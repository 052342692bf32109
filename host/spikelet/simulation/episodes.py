"""Runs a task in its simulated world."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from math import inf
from pathlib import Path
from typing import Any

from spikelet_firmware.logs.recorder import Recorder
from spikelet_firmware.runtime import Network
from spikelet_shared.errors import SpikeletError
from spikelet_shared.log import VISION

from ..files.output import whole_file
from ..spec import Spec
from . import scenarios

# From a world's robot to the one that the task gets. It may add to the episode's outcome.
Boarding = Callable[[Any, dict[str, Any]], AbstractContextManager[Any]]
FILMED = ("flappy", "flappy-gym")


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
    gif: str | Path | None = None,
    mavlink: bool = False,
    connect: str | None = None,
    dry_run: bool = False,
    take_off: bool = False,
    progress: Callable[[int], object] | None = None,
) -> dict[str, Any]:
    """Play episodes with one network, which keeps what it learns. Returns what `sim --json` prints.

    `net` replaces the task's own network. `settings` is a TOML file, and `options` changes single
    settings, as in {"task.reward": "touch"}. `load` and `save` are files of learned state.
    `gif` gets the start of the last Flappy Bird game, beside the spikes.

    `mavlink` flies a drone's on-board program against a simulated autopilot, in real time, for one
    episode by default. `connect` does so against the ArduPilot simulator at that address.
    """
    mavlink = mavlink or connect is not None
    if (dry_run or take_off) and not mavlink:
        raise SpikeletError(
            "--dry-run and --take-off need an autopilot: add --mavlink or --connect"
        )
    if dry_run and take_off:
        raise SpikeletError("a dry run never takes off; leave out --dry-run or --take-off")
    changes: dict[str, Any] = {"settings": settings, "options": options, "parameters": parameters}
    scenario = scenarios.find(task, net=net, **changes)
    if gif and (scenario.folder or scenario.name not in FILMED):
        raise SpikeletError(f'--gif films flappy and flappy-gym, not "{scenario.name}"')
    network = Network(scenario.table(), seed, engine)
    world, run = scenario.world(seed), scenario.task()
    board: Boarding
    if mavlink:
        from .mavlink import MavlinkFlights

        board = MavlinkFlights(scenario, network, seed, connect, dry_run, take_off).board
    else:
        board = _direct(scenario, network)
    if episodes is None:
        episodes = 1 if mavlink else scenario.episodes
    about = {"task": scenario.name, "task_settings": scenario.settings.task, "seed": seed}
    if scenario.settings.robot.get("frames_mb"):
        about["vision"] = VISION
    outcomes = []
    with ExitStack() as stack:
        if log:
            path = stack.enter_context(whole_file(Path(log)))
            stack.enter_context(Recorder(network, str(path), about))  # by no clock, so bytes repeat
        saved = stack.enter_context(whole_file(Path(save))) if save else None
        if gif:
            from ..files.animation import FilmedGame, gif_file

            film = stack.enter_context(gif_file(Path(gif)))
        if load:
            network.load(str(load))
        for population in lesions:
            network.lesion(population)
        if not learning:
            network.learn(False)
        for episode in range(episodes):
            remarks: dict[str, Any] = {}
            with board(world.start(episode), remarks) as robot:
                if gif and episode == episodes - 1:
                    robot = stack.enter_context(closing(FilmedGame(robot, network, film)))
                run(network, robot)
            outcomes.append({**world.outcome(), **remarks})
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


def _direct(scenario: scenarios.Scenario, network: Network) -> Boarding:
    """The world's own robot, filmed if the settings ask for frames in the log."""
    cap_mb = scenario.settings.robot.get("frames_mb", 0) if scenario.robot == "drone" else 0
    if isinstance(cap_mb, bool) or not isinstance(cap_mb, int | float) or not 0 <= cap_mb < inf:
        raise SpikeletError(f"robot.frames_mb: must be a number, 0 or more, not {cap_mb!r}")
    if not cap_mb:
        return lambda robot, _: nullcontext(robot)
    from spikelet_firmware.robots.camera.frame_log import FrameLog

    frames = FrameLog(network, cap_mb)
    return lambda drone, _: nullcontext(_Filmed(drone, frames.add))


class _Filmed:
    """A drone that also hands what it sees to `keep`."""

    def __init__(self, drone: Any, keep: Callable[..., None]) -> None:
        self._drone, self._keep = drone, keep

    def __getattr__(self, name: str) -> Any:
        return getattr(self._drone, name)

    def look(self) -> Any:
        image = self._drone.look()
        self._keep(image)
        return image

    def look_stereo(self) -> Any:
        images = self._drone.look_stereo()
        self._keep(*images)
        return images
