"""A yard with a panel hanging in the drone's way, seen through a stereo camera."""

from itertools import pairwise
from typing import Any

import numpy as np

from spikelet_firmware.vision.box import Image

from .camera import Camera, Vector, mottled
from .flight import Flight

BASELINE = 0.2
HEIGHT = 2.0  # of the start, above the ground
YARD = np.array([40.0, 18.0])  # width, and distance to the far wall
WALL_HEIGHT = 16.0
DISTANCES = (3.0, 4.5)  # from the start to the panel
SIDES = (0.8, 1.6)  # of the panel
DRONE = np.array([0.4, 0.15, 0.4])
PAST_M = 0.5  # beyond the panel, where a flight ends
YARD_PIXELS_PER_M, PANEL_PIXELS = 16, 96
MOST_STEPS = 50


class ObstacleWorld:
    """`centre`, `size` and `panel`, its picture, are the present episode's obstacle."""

    stereo = BASELINE

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.camera = Camera(self.rng)
        width, depth, height = (int(side * YARD_PIXELS_PER_M) for side in (*YARD, WALL_HEIGHT))
        self._wall = mottled(self.rng, width, height, (150, 155, 165))
        self._ground = mottled(self.rng, width, depth, (90, 140, 110))

    def start(self, episode: int) -> Flight:
        """The panel is left or right of straight ahead, and always in the way."""
        rng = self.rng
        self.size = rng.uniform(*SIDES, 2)
        self.centre = np.append(rng.uniform(-0.4, 0.4, 2) * self.size, rng.uniform(*DISTANCES))
        self.panel = mottled(rng, PANEL_PIXELS, PANEL_PIXELS, rng.uniform(70, 200, 3))
        self.flight = Flight(self, np.zeros(3), MOST_STEPS)
        return self.flight

    def draw(self, image: Image) -> None:
        width, depth = YARD
        self.camera.draw(
            image, self._wall, (0, WALL_HEIGHT / 2 - HEIGHT, depth), (width, WALL_HEIGHT)
        )
        self.camera.draw_ground(image, self._ground, (0, -HEIGHT, depth / 2), YARD)
        self.camera.draw(image, self.panel, self.centre, self.size)

    def is_over(self, position: Vector) -> bool:
        return bool(position[2] >= self.centre[2] + PAST_M)

    def outcome(self) -> dict[str, Any]:
        """A success gets past the panel with no part of the drone touching it, or the ground."""
        path = self.flight.path
        collided = any(self._collides(*leg) for leg in pairwise(path))
        return {
            "success": self.flight.crossing(self.centre[2]) is not None and not collided,
            "steps": self.flight.moves,
            "collided": collided,
            "path": np.round(path, 3).tolist(),
        }

    def _collides(self, start: Vector, end: Vector) -> bool:
        points = np.linspace(start, end, 2 + int(np.linalg.norm(end - start) / 0.01))
        touches = np.abs(points - self.centre) <= (np.append(self.size, 0) + DRONE) / 2
        return bool(touches.all(axis=1).any() or points[:, 1].min() <= DRONE[1] / 2 - HEIGHT)
