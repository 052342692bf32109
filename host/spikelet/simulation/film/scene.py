"""What a film needs of each kind of world."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import cv2
import numpy as np

from spikelet_firmware.vision.box import Image

Drawing = Callable[[], Image]  # most shots are dropped, so each is drawn only once it is kept
Facts = dict[str, Any]
SHIFT = 4  # OpenCV's fractional bits of a pixel
ROBOT, TRAIL = (201, 99, 37), (26, 112, 224)  # blue, green, red


class Scene:
    every = 1.0  # of the robot's time, from one frame to the next
    dear = False  # whether a shot costs as much as many steps of the run

    @contextmanager
    def board(self, robot: Any) -> Iterator[None]:
        """For the length of an episode."""
        self.robot = robot
        yield

    def prepare(self, wanted: bool) -> None:
        """Hears whether the next shot will be taken."""

    def shoot(self) -> Drawing:
        raise NotImplementedError

    def senses(self) -> Facts:
        return {}

    def chooses(self, command: str, arguments: tuple[Any, ...], named: Facts) -> Facts:
        return {"action": arguments[0]} if arguments else {}


class Plan:
    """Draws on a view from above that holds all of `places`, with y upwards."""

    def __init__(self, places: Any, margin: float, width: int, height: int, colour: Any) -> None:
        low, high = np.min(places, axis=0) - margin, np.max(places, axis=0) + margin
        self.scale = float(min((width, height) / (high - low)))
        self._scales = self.scale * np.array([1, -1])
        self._origin = np.array([width, height]) / 2 - (low + high) / 2 * self._scales
        self.image = np.full((height, width, 3), colour, np.uint8)

    def pixels(self, places: Any) -> Any:
        return self._origin + np.asarray(places, float) * self._scales

    def line(self, image: Image, places: Any, colour: Any, width: int) -> None:
        cv2.polylines(image, [self._fine(places)], False, colour, width, cv2.LINE_AA, SHIFT)

    def shape(self, image: Image, places: Any, colour: Any) -> None:
        cv2.fillPoly(image, [self._fine(places)], colour, cv2.LINE_AA, SHIFT)

    def disc(self, image: Image, place: Any, radius: float, colour: Any) -> None:
        centre, pixels = self._fine(place).tolist(), round(max(2, radius * self.scale) * 2**SHIFT)
        cv2.circle(image, centre, pixels, colour, cv2.FILLED, cv2.LINE_AA, SHIFT)

    def _fine(self, places: Any) -> Any:
        return np.rint(self.pixels(places) * 2**SHIFT).astype(np.int32)


def carried(points: Any, x: float, y: float, heading: float) -> Any:
    """Where a robot's own points (ahead, left) are, with its heading anticlockwise from x."""
    cos, sin = np.cos(heading), np.sin(heading)
    return np.asarray(points, float) @ [[cos, sin], [-sin, cos]] + (x, y)
