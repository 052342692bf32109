"""What TASK names: a network, the task that drives it, and a simulated world to try it in."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol, cast

from spikelet_deploy.payload import Payload
from spikelet_firmware.program.restoring import takes
from spikelet_firmware.robots.board import settings as board_settings
from spikelet_firmware.robots.ev3.settings import checked_settings
from spikelet_firmware.runtime import Network
from spikelet_shared import files
from spikelet_shared.errors import SpikeletError

from ..compiler import compile
from ..files.named import looking_in
from ..files.text import suggest
from ..spec import Spec
from ..worlds.ev3.robot import connect
from . import built_in, projects
from .settings import Settings, checked_call


class World(Protocol):
    """Made from a seed and its settings. It lasts through all episodes of a simulation."""

    def start(self, episode: int) -> Any:
        """Set the scene, and return the robot that the task gets."""

    def outcome(self) -> dict[str, Any]:
        """How the episode went: `success`, `steps`, and whatever else is worth telling."""


@dataclass(frozen=True)
class Scenario:
    name: str
    robot: str  # "ev3", "drone", "board", or "" if there is only the simulation
    network: Spec | str | Path  # or "" if the world makes its own `spec()`
    world_class: str  # "module.Class", within spikelet.worlds or the project
    episodes: int  # by default
    parameters: Mapping[str, float | str] = field(default_factory=dict)
    settings: Settings = field(default_factory=Settings)
    folder: Path | None = None  # of a user's project
    settings_file: Path | None = None
    steps: int | None = None  # by default, in place of so many episodes

    @property
    def module(self) -> str:
        family = self.name.partition(":")[0]
        return "task" if self.folder else "spikelet_firmware.tasks." + family.replace("-", "_")

    def table(self, load: str | Path | None = None) -> bytes:
        """For a file to `load` that only the task's earlier network takes, it is that one's."""
        if load and (earlier := self._earlier_table()) and takes(Network(earlier), str(load)):
            return earlier
        return compile(self.network or cast(Any, self.world(0)).spec(), **self.parameters)

    def _earlier_table(self) -> bytes | None:
        name = None if self.folder else built_in.EARLIER_NETWORKS.get(self.name)
        usual = name and self.network == BUILT_IN[self.name].network
        return compile(name, **self.parameters) if name and usual else None

    def task(self) -> Callable[[Network, Any], object]:
        """`run(net, robot)`, with its settings filled in."""
        run = checked_call(self._find("", self.module, "run"), 2, "task", self.settings.task)
        if self.robot == "board":  # its worlds are an EV3's
            cycle_ms = board_settings.checked_settings(self.settings.robot)["cycle_ms"]
            settings = checked_settings({"cycle_ms": cycle_ms})
        elif self.robot == "ev3":
            settings = checked_settings(self.settings.robot)
        else:
            return run

        def run_on_ev3(net: Network, robot: Any) -> object:
            connect(robot, settings, net.dt_ms, net.note)
            return run(net, robot)

        return run_on_ev3

    def vision(self, task_settings: Mapping[str, Any]) -> Callable[..., Any]:
        """`see(*images)`, with those of the task's settings that it takes."""
        if not (self.folder or hasattr(import_module(self.module), "see")):
            raise SpikeletError(f'the task "{self.name}" has no vision to run again')
        see = self._find("", self.module, "see")
        return checked_call(see, 0, "task", _taken_by(see, task_settings))

    def world(self, seed: int) -> World:
        """A built-in world follows the task's settings of the same name, such as a colour."""
        make = self._find("spikelet.worlds.", *self.world_class.rsplit(".", 1))
        shared = {} if self.folder else _taken_by(make, self.settings.task)
        with looking_in(self.settings_file and self.settings_file.parent, self.folder):
            world: World = checked_call(make, 1, "world", shared | self.settings.world)(seed)
        return world

    def payload(self, robot: str, load: str | Path | None = None) -> Payload:
        if robot != self.robot:
            runs = f"is for the {self.robot}" if self.robot else "runs only in simulation"
            raise SpikeletError(f'the task "{self.name}" {runs}, not on the {robot}')
        if not self.folder:
            self._check_built_in()
        elif run := projects.ranged_task(self.folder):
            checked_call(run, 2, "task", self.settings.task)
        table = self.table(load)
        if load:
            Network(table).load(str(load))
        own = projects.robot_files(self.folder) if self.folder else []
        settings = self.settings.task, self.settings.robot
        learned = files.read(str(load)) if load else None
        earlier = None if load else self._earlier_table()
        return Payload(self.name, robot, table, self.module, own, *settings, learned, earlier)

    def _check_built_in(self) -> None:
        """Refuse a wrong value now, and settings that do not suit each other, not in the air."""
        self.world(0)
        module = import_module(self.module)
        if hasattr(module, "check"):
            usual = {
                name: p.default for name, p in inspect.signature(module.run).parameters.items()
            }
            module.check(**_taken_by(module.check, usual | self.settings.task))

    def _find(self, package: str, module: str, name: str) -> Any:
        if self.folder:
            return projects.load(self.folder, module, name)
        return getattr(import_module(package + module), name)


def _taken_by(function: Callable[..., Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    known = inspect.signature(function).parameters
    return {name: value for name, value in settings.items() if name in known}


GYM_STEPS = 100_000  # enough for the 500 states of Taxi
BUILT_IN = {name: Scenario(name, *parts) for name, parts in built_in.TASKS.items()}


def find(
    task: str | Path,
    *,
    net: Spec | str | Path | None = None,
    settings: str | Path | None = None,
    options: Mapping[str, Any] = {},
    parameters: Mapping[str, float | str] = {},
) -> Scenario:
    """A built-in task, a project's folder or gym:ENV_ID, with the user's changes to it."""
    folder = Path(task)
    if str(task).startswith("gym:"):
        named = Settings(world={"id": str(task).removeprefix("gym:")})
        world = "environment.Environment"
        scenario = Scenario(str(task), "", "", world, 400, settings=named, steps=GYM_STEPS)
    elif (folder / projects.FILE).is_file():
        project = projects.read(folder)
        parts = project.kind, folder / project.network, "world.World", project.episodes
        scenario = Scenario(folder.resolve().name, *parts, settings=project, folder=folder)
    elif str(task) in BUILT_IN:
        scenario = BUILT_IN[str(task)]
    elif folder.is_dir():
        raise SpikeletError(f"{task}: no {projects.FILE} here; `spikelet new` starts a project")
    else:
        raise SpikeletError(f'no task "{task}"{suggest(str(task), BUILT_IN)}')
    scenario = replace(
        scenario,
        network=net or scenario.network,
        parameters=parameters if net else {**scenario.parameters, **parameters},
        settings=scenario.settings.changed(settings, options),
        settings_file=Path(settings) if settings else None,
    )
    if not scenario.folder:
        scenario.task()  # refuses a wrong setting now, not on the robot
    return scenario
