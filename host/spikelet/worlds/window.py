"""A brick wall with a window in it, and a drone that starts with only a corner of it in view."""

from math import ceil
from typing import Any

import cv2
import numpy as np

from spikelet_firmware.tasks.window import STEP_M, TOLERANCE
from spikelet_firmware.vision.box import Image
from spikelet_firmware.vision.window_look import ORANGE, Look

from .camera import Camera, Vector, mottled
from .flight import Flight

DISTANCE = 3.0  # from the start to the wall; the window's centre is at (0, 0, DISTANCE)
WALL = np.array([14.0, 10.0])
FRAME = np.array([1.2, 1.0])  # outer width and height
OPENING = FRAME - 0.2
DRONE = np.array([0.4, 0.15])
CORNERS = ((-1, 1), (1, 1), (-1, -1), (1, -1))
CORNER_NAMES = ("upper left", "upper right", "lower left", "lower right")
PIXELS_PER_M = 80
MOST_STEPS = 100
CENTRED_M = TOLERANCE * FRAME[0]  # where the shortest path ends


class WindowWorld:
    def __init__(self, seed: int, colour: str = str(ORANGE)) -> None:
        self.rng = np.random.default_rng(seed)
        self.camera = Camera(self.rng)
        self._wall = _wall(self.rng, Look.parse(colour))

    def start(self, episode: int) -> Flight:
        """The corners in turn, with 30% to 50% of the window's width and height in view."""
        reach = np.array([self.camera.width, self.camera.height]) / 2 / self.camera.focal * DISTANCE
        offset = reach + FRAME * (0.5 - self.rng.uniform(0.3, 0.5, 2))
        self.flight = Flight(self, np.append(offset * CORNERS[episode % 4], 0), MOST_STEPS)
        return self.flight

    def draw(self, image: Image) -> None:
        self.camera.draw(image, self._wall, (0, 0, DISTANCE), WALL)

    def is_over(self, position: Vector) -> bool:
        return bool(position[2] >= DISTANCE)

    def outcome(self) -> dict[str, Any]:
        """`steps` and `shortest` count the moves before the one through the window."""
        path = self.flight.path
        at_wall = self.flight.crossing(DISTANCE)
        clear = at_wall is not None and (np.abs(at_wall) <= (OPENING - DRONE) / 2).all()
        return {
            "success": bool(clear),
            "steps": self.flight.moves - (at_wall is not None),
            "shortest": sum(ceil((abs(x) - CENTRED_M) / STEP_M) for x in path[0][:2]),
            "path": np.round(path, 3).tolist(),
        }


def _wall(rng: np.random.Generator, frame: Look) -> Image:
    width, height = (int(side * PIXELS_PER_M) for side in WALL)
    wall = mottled(rng, width, height, (120, 135, 160))
    for course, top in enumerate(range(0, height, 16)):
        wall[top] = 170
        wall[top : top + 16, 20 * (course % 2) :: 40] = 170
    for size, colour in ((FRAME, frame[::-1]), (OPENING, (60, 45, 35))):
        left, top = np.rint((WALL - size) / 2 * PIXELS_PER_M).astype(int).tolist()
        cv2.rectangle(wall, (left, top), (width - left - 1, height - top - 1), colour, cv2.FILLED)
    return wall
