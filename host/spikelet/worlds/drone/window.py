"""A wall with a window in it, and a drone that starts with only a corner of it in view."""

from itertools import pairwise
from math import ceil
from typing import Any

import cv2
import numpy as np

from spikelet_firmware.tasks.approach.sizes import SIZE_RANGES, SIZES
from spikelet_firmware.tasks.settings import ranges
from spikelet_firmware.tasks.window import STEP_M, TOLERANCE
from spikelet_firmware.vision.box import Image

from .backdrop import Backdrop
from .camera import Vector, mottled
from .flight import CONDITION_RANGES, USUAL, Conditions, Flight
from .gate import BAR_M, PIXELS_PER_M, ShownGate
from .lens import camera_for

DISTANCE = 3.0  # from the start to the wall; the window's centre is at (0, 0, DISTANCE)
WALL = np.array([14.0, 10.0])
PHOTOGRAPH = np.array([4.8, 3.6])  # a backdrop's, which is mirrored over the rest of the wall
FRAME = np.add(SIZES[:2], 2 * BAR_M)  # outer width and height, by default
DARK = (60, 45, 35)  # the room behind the brick wall
CORNERS = ((-1, 1), (1, 1), (-1, -1), (1, -1))
CORNER_NAMES = ("upper left", "upper right", "lower left", "lower right")
MOST_STEPS = 100


class WindowWorld:
    """The drone is as long as it is wide."""

    @ranges("world", **SIZE_RANGES, **CONDITION_RANGES)
    def __init__(
        self,
        seed: int,
        colour: str = "",
        gate: dict[str, Any] | None = None,
        gate_width_m: float = SIZES.gate_width_m,
        gate_height_m: float = SIZES.gate_height_m,
        drone_width_m: float = SIZES.drone_width_m,
        drone_height_m: float = SIZES.drone_height_m,
        view_deg: float = SIZES.view_deg,
        pitch_deg: float = USUAL.pitch_deg,
        breeze_m: float = USUAL.breeze_m,
        noise: float = USUAL.noise,
        backdrop: str = "",
        fisheye: bool = False,
        calibration: str = "",
    ) -> None:
        self._conditions = Conditions(pitch_deg, breeze_m, noise, backdrop)
        self._backdrop = Backdrop(backdrop) if backdrop else None
        self._gate = shown = ShownGate(colour, gate, gate_width_m, gate_height_m)
        self._drone = np.array([drone_width_m, drone_height_m, drone_width_m])
        self.rng = np.random.default_rng(seed)
        self.camera = camera_for(self.rng, shown.fineness, view_deg, fisheye, calibration)
        self._wall = self._with_gate(_bricks(self.rng))

    def start(self, episode: int) -> Flight:
        """The corners in turn, with 30% to 50% of the window's width and height in view."""
        if self._backdrop:
            self._wall = self._with_gate(_papered(self._backdrop, self.rng))
        sides = np.array(CORNERS[episode % 4])
        x, y = -sides * self.camera.corner
        pitch = np.radians(self._conditions.pitch_deg)
        ray = np.array([x, y * np.cos(pitch) + np.sin(pitch), np.cos(pitch) - y * np.sin(pitch)])
        beyond = sides * self._gate.frame * (0.5 - self.rng.uniform(0.3, 0.5, 2))
        start = np.append(beyond - ray[:2] / ray[2] * DISTANCE, 0)
        self.flight = Flight(self, start, MOST_STEPS, self._conditions)
        return self.flight

    def draw(self, image: Image) -> None:
        self.camera.draw(image, self._wall, (0, 0, DISTANCE), WALL)

    def is_over(self, position: Vector) -> bool:
        return bool(position[2] >= DISTANCE) or self._touches(position)

    def outcome(self) -> dict[str, Any]:
        """`legs` counts the moves forward, and `steps` and `shortest` the others."""
        flight = self.flight
        collided = any(self._collides(*leg) for leg in pairwise(flight.path))
        off_centre = np.abs(flight.path[0][:2]) - TOLERANCE * self._gate.frame[0]
        return {
            "success": flight.crossing(DISTANCE) is not None and not collided,
            "steps": flight.moves - flight.advances,
            "shortest": sum(max(ceil(x / STEP_M), 0) for x in off_centre),
            "legs": flight.advances,
            "collided": collided,
            "path": np.round(flight.path, 3).tolist(),
        }

    def _collides(self, start: Vector, end: Vector) -> bool:
        return self._touches(np.linspace(start, end, 2 + int(np.linalg.norm(end - start) / 0.01)))

    def _touches(self, places: Vector) -> bool:
        """The wall has no end, whatever is drawn of it."""
        at_wall = np.abs(places[..., 2] - DISTANCE) <= self._drone[2] / 2
        beside = ~self._gate.lets_through(places[..., :2], self._drone[:2])
        return bool((at_wall & beside).any())

    def _with_gate(self, wall: Image) -> Image:
        gate = self._gate
        wall = np.asarray(cv2.resize(wall, None, fx=gate.fineness, fy=gate.fineness), np.uint8)
        if gate.round:
            middle = np.subtract(wall.shape[1::-1], 1) / 2
            rims = [rim[:, :2] * PIXELS_PER_M + middle for rim in gate.outlines(np.zeros(3))]
            points = [np.rint(16 * rim).astype(np.int32) for rim in rims]
            if not self._backdrop:
                cv2.fillPoly(wall, points[:1], DARK, shift=4)
            cv2.fillPoly(wall, points, gate.front[0, 0].tolist(), cv2.LINE_AA, shift=4)
            return wall
        frame, opening = _middle(wall, gate.frame), _middle(wall, gate.opening)
        behind = opening.copy() if self._backdrop else DARK
        frame[:] = cv2.resize(gate.front, frame.shape[1::-1], interpolation=cv2.INTER_AREA)
        opening[:] = behind
        return wall


def _middle(wall: Image, size: Vector) -> Image:
    rows, columns = wall.shape[:2]
    left, top = np.rint((1 - size / WALL).clip(0, 0.99) / 2 * (columns, rows)).astype(int)
    return wall[top : rows - top, left : columns - left]


def _bricks(rng: np.random.Generator) -> Image:
    width, height = (int(side * PIXELS_PER_M) for side in WALL)
    wall = mottled(rng, width, height, (120, 135, 160))
    for course, top in enumerate(range(0, height, 16)):
        wall[top] = 170
        wall[top : top + 16, 20 * (course % 2) :: 40] = 170
    return wall


def _papered(backdrop: Backdrop, rng: np.random.Generator) -> Image:
    photograph = backdrop.pick(rng, *np.rint(PHOTOGRAPH * PIXELS_PER_M).astype(int).tolist())
    x, y = np.rint((WALL - PHOTOGRAPH) / 2 * PIXELS_PER_M).astype(int).tolist()
    return np.asarray(cv2.copyMakeBorder(photograph, y, y, x, x, cv2.BORDER_REFLECT), np.uint8)
