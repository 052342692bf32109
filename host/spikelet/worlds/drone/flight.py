"""A simulated drone that goes where it is told, give or take the wind."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

import numpy as np

from spikelet_firmware.tasks.settings import between
from spikelet_firmware.vision.box import Image
from spikelet_shared.errors import SpikeletError

from .camera import NOISE, Camera, Vector

BREEZE_M = 0.015  # each flight's steady drift per move (standard deviation)
GUST_M = 0.02  # and each move's own
WOBBLE = np.radians((0.3, 0.3, 1.0))  # of pitch, yaw and roll, from frame to frame


@dataclass(frozen=True)
class Conditions:
    """The `world` settings that make a flight harder."""

    pitch_deg: float = 0.0  # of the camera's mounting; above 0 it looks up
    breeze_m: float = BREEZE_M
    noise: float = NOISE
    backdrop: str = ""  # a folder of photographs


USUAL = Conditions()
CONDITION_RANGES = dict(pitch_deg=between(-30, 30), breeze_m=between(0, 1), noise=between(0, 255))


class Scene(Protocol):
    """One with a `stereo` attribute, the baseline in metres, is seen through two cameras."""

    rng: np.random.Generator
    camera: Camera

    def draw(self, image: Image) -> None: ...

    def is_over(self, position: Vector) -> bool: ...


class Flight:
    """A task uses only the methods of `Drone`. The rest is for the world."""

    def __init__(
        self, scene: Scene, start: Vector, most_moves: int, conditions: Conditions = USUAL
    ) -> None:
        self._scene = scene
        self._most_moves = most_moves
        self._breeze = scene.rng.normal(0, conditions.breeze_m, 3)
        self._mounting = np.radians((-conditions.pitch_deg, 0, 0))
        self._noise = conditions.noise
        self.path = [start]
        self.moves = self.advances = 0

    def running(self) -> bool:
        return self.moves < self._most_moves and not self._scene.is_over(self.path[-1])

    def look(self) -> Image:
        return self.view(self.path[-1])[0]

    def look_stereo(self) -> tuple[Image, Image]:
        images = self.view(self.path[-1])
        if len(images) != 2:
            raise SpikeletError(
                "this world has one camera; set its `stereo` to a baseline in metres"
            )
        return images[0], images[1]

    def view(self, position: Vector) -> tuple[Image, ...]:
        """What the drone sees from there: one image, or a left and a right one."""
        scene, camera = self._scene, self._scene.camera
        baseline = getattr(scene, "stereo", None)
        tilt = self._mounting + scene.rng.normal(0, WOBBLE)
        images = []
        for offset in (-baseline / 2, baseline / 2) if baseline else (0.0,):
            camera.place(position, tilt, offset)
            images.append(camera.blank())
            scene.draw(images[-1])
        return camera.expose(*images, noise=self._noise)

    def move(self, forward: float = 0.0, right: float = 0.0, up: float = 0.0) -> None:
        wind = self._breeze + self._scene.rng.normal(0, GUST_M, 3)
        self.path.append(self.path[-1] + (right, up, forward) + wind)
        self.count(forward)

    def count(self, forward: float) -> None:
        self.moves += 1
        self.advances += forward > 0

    def crossing(self, z: float) -> Vector | None:
        """Where, in x and y, the path first went through the plane at `z`."""
        for before, after in pairwise(self.path):
            if before[2] < z <= after[2]:
                part = (z - before[2]) / (after[2] - before[2])
                return np.asarray((before + part * (after - before))[:2])
        return None
