"""An orange marker on a grey wall, for `spikelet sim`. This file stays on the laptop.

Axes, in metres: x right, y up, z forward.
"""

from typing import Any

import numpy as np

from spikelet import SimulatedCamera, SimulatedDrone

WALL_M = 3.0
MARKER = np.full((8, 8, 3), (20, 110, 235), np.uint8)  # blue, green, red


class World:
    def __init__(self, seed: int, most_moves: int = 20) -> None:
        self.rng = np.random.default_rng(seed)
        self.camera = SimulatedCamera(self.rng)
        self.most_moves = most_moves

    def start(self, episode: int) -> SimulatedDrone:
        """Set the scene, and return the robot that the task gets."""
        start = np.array([1.2 if episode % 2 else -1.2, 0, 0])
        self.drone = SimulatedDrone(self, start, self.most_moves)
        return self.drone

    def draw(self, image: Any) -> None:
        self.camera.draw(image, MARKER, centre=(0, 0, WALL_M), size=(0.4, 0.4))

    def is_over(self, position: Any) -> bool:
        return bool(position[2] >= WALL_M)

    def outcome(self) -> dict[str, Any]:
        return {"success": bool(abs(self.drone.path[-1][0]) < 0.35), "steps": self.drone.moves}
