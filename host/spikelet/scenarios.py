"""What TASK names: a network, the task that drives it, and a simulated world to try it in."""

from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, Protocol

from spikelet_shared.errors import SpikeletError

from .text import suggest


class World(Protocol):
    """Made from a seed. It lasts through all episodes of a simulation."""

    def start(self, episode: int) -> Any:
        """Set the scene, and return the robot that the task gets."""

    def outcome(self) -> dict[str, Any]:
        """How the episode went: `success`, `steps`, and whatever else is worth telling."""


@dataclass(frozen=True)
class Scenario:
    name: str
    robot: str  # "ev3", "drone", or "" if there is only the simulation
    network: str
    world_class: str  # "module.Class", within spikelet.worlds
    episodes: int  # by default
    parameters: dict[str, float | str] = field(default_factory=dict)

    @property
    def module(self) -> str:
        return "spikelet_firmware.tasks." + self.name.replace("-", "_")

    def task(self) -> Callable[..., None]:
        return import_module(self.module).run  # type: ignore[no-any-return]

    def world(self) -> Callable[..., World]:
        module, name = self.world_class.split(".")
        return getattr(import_module(f"spikelet.worlds.{module}"), name)  # type: ignore[no-any-return]


BUILT_IN = {
    scenario.name: scenario
    for scenario in (Scenario("window", "drone", "bdm", "window.WindowWorld", 8),)
}


def find(task: str) -> Scenario:
    if task not in BUILT_IN:
        raise SpikeletError(f'no task "{task}"{suggest(task, BUILT_IN)}')
    return BUILT_IN[task]
