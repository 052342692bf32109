"""Films a simulation from outside its world: the robot, what it senses and what it chooses."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np

from spikelet_firmware.learner import CHOOSE
from spikelet_firmware.runtime import Network
from spikelet_firmware.vision.box import Image
from spikelet_shared.errors import SpikeletError

from ...files.animation import Frames, animation_file
from ...logs.names import agent_names
from ...logs.steps import Step, step_of
from ...worlds.ev3.rover import RoverWorld
from ..scenarios import Scenario
from ..stopwatch import COMMANDS, Stopwatch, standing_in
from . import panel, rows
from .panel import Row
from .reel import Reel
from .scene import Drawing, Facts, Scene

LARGEST = 864, 512  # of a scene
LONGEST_HOLD, PAUSE = 6, 12  # in frames: of one shot, and at the end of a stretch


class Shot(NamedTuple):
    t: float
    episode: int
    drawing: Drawing
    senses: Facts
    chooses: Facts
    step: Step | None


class Film:
    def __init__(self, scenario: Scenario, world: Any, net: Network, stopwatch: Stopwatch) -> None:
        self._scene = _scene(scenario, world, net)
        self._commands, self._stopwatch = COMMANDS[scenario.robot], stopwatch
        self._net, self._names = net, agent_names(net.machine.table)
        self._call = b""  # the agent's last
        self._episode, self._frame = 0, -1

    @contextmanager
    def rolling(self, path: Path, episodes: int, steps: int) -> Iterator[Callable[..., Any]]:
        """The run ends after so many `episodes` or `steps`, whichever is not 0."""
        shots = int(steps / max(1, self._scene.every)) if self._stopwatch.unit == "steps" else 0
        self._reel: Reel[Shot] = Reel(self._scene.dear, episodes, shots)
        with animation_file(path) as frames, standing_in(self._net, ["step"], self._step):
            yield self._board
            self._develop(frames)

    @contextmanager
    def _board(self, robot: Any, *_: object) -> Iterator[Any]:
        self._reel.start(self._episode)
        self._episode += 1
        with self._scene.board(robot), standing_in(robot, self._commands, self._command):
            self._scene.prepare(self._reel.wants())
            yield robot

    def _step(self, _: str, method: Callable[[bytes], int], call: bytes) -> int:
        self._call = call
        return method(call)

    def _command(self, name: str, method: Callable[..., Any], *arguments: Any, **named: Any) -> Any:
        """Just before it, the scene is as the robot sensed it, and the choice has been made."""
        scene, t = self._scene, self._stopwatch.t
        if (frame := int(t / scene.every + 1e-6)) > self._frame:
            self._frame, shot = frame, None
            if self._reel.wants():
                chooses = scene.chooses(name, arguments, named)
                step = step_of(self._net.machine.learner, self._call) if self._call else None
                shot = Shot(t, self._episode, scene.shoot(), scene.senses(), chooses, step)
            self._reel.add(shot)
            scene.prepare(self._reel.wants())
        return method(*arguments, **named)

    def _develop(self, frames: Frames) -> None:
        stretches = self._reel.stretches()
        if not stretches:
            raise SpikeletError("there is nothing to film: the task never let the robot act")
        size = np.array(stretches[0][0].drawing().shape[1::-1])
        size = np.maximum(1, size * min(1, *(LARGEST / size))).astype(int).tolist()
        most = max(len(self._rows(shot)) for shots in stretches for shot in shots)
        height = max(size[1], panel.height(most))
        for shots in stretches:
            holds = np.diff([shot.t for shot in shots]) / self._scene.every
            for shot, hold in zip(shots, [*holds.clip(1, LONGEST_HOLD), PAUSE], strict=True):
                scene = _fitted(shot.drawing(), size, height)
                side = panel.draw(self._when(shot.t), self._which(shot), self._rows(shot), height)
                frames.add(np.hstack([scene, side]), round(hold))

    def _rows(self, shot: Shot) -> list[Row]:
        """In the agent's own terms, while it is the one that chooses."""
        if self._names and shot.step and shot.step.kind == CHOOSE:
            return rows.of_agent(self._names, shot.step)
        return rows.listed("senses", shot.senses) + rows.listed("does", shot.chooses)

    def _when(self, t: float) -> str:
        if self._stopwatch.unit == "steps":
            return f"step {t + 1:,.0f}"
        minutes, seconds = divmod(int(t), 60)
        return f"{minutes} min {seconds:02} s" if minutes else f"{seconds} s"

    def _which(self, shot: Shot) -> str:
        return f"episode {shot.episode:,} of {self._episode:,}" if self._episode > 1 else ""


def _scene(scenario: Scenario, world: Any, net: Network) -> Scene:
    from . import drone, ev3, games

    picture = partial(_own_picture, world) if callable(getattr(world, "picture", None)) else None
    if scenario.robot == "drone":
        return drone.DroneScene(world, picture)
    if scenario.robot == "ev3":
        if picture:
            return ev3.PicturedScene(picture)
        return ev3.RoverScene(world) if isinstance(world, RoverWorld) else ev3.BrickScene()
    return games.GymScene(world, scenario.name) if hasattr(world, "env") else games.FlappyScene(net)


def _own_picture(world: Any) -> Drawing:
    picture = np.array(world.picture())
    if picture.dtype != np.uint8 or picture.shape[2:] != (3,) or not picture.size:
        raise SpikeletError(
            f"the world's picture() gave {picture.dtype} of shape {picture.shape}; "
            "return uint8 of shape (rows, columns, 3), as blue, green and red"
        )
    return lambda: picture


def _fitted(picture: Image, size: list[int], height: int) -> Image:
    sized = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
    above = (height - size[1]) // 2
    below, kind = height - size[1] - above, cv2.BORDER_CONSTANT
    return np.asarray(cv2.copyMakeBorder(sized, above, below, 0, 0, kind, value=panel.PAPER))
