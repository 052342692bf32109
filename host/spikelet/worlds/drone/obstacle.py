"""A yard with an obstacle in the drone's way, seen through a stereo camera."""

from itertools import pairwise
from typing import Any

import numpy as np

from spikelet_firmware.tasks.approach.sizes import SIZES as DRONE
from spikelet_firmware.tasks.obstacle import BASELINE_M, RANGES
from spikelet_firmware.tasks.settings import one_of, ranges
from spikelet_firmware.vision.box import Image

from .backdrop import Backdrop
from .camera import NEAREST, Camera, Vector, mottled, rectangle
from .flight import CONDITION_RANGES, USUAL, Conditions, Flight

HEIGHT = 2.0  # of the start, above the ground
YARD = np.array([40.0, 18.0])  # width, and distance to the far wall
WALL_HEIGHT = 16.0
DISTANCES = (3.0, 4.5)  # from the start to the obstacle's centre
SHAPES = ("panel", "plain", "bar", "pole", "leaning")
PAINTED = ("plain", "bar", "pole")  # in one colour, with no pattern to match
SIDES = (0.8, 1.6)  # of a panel, a plain one or a leaning one
SIZES = {"bar": (4.0, 0.1), "pole": (0.1, 6.0)}
LEANS = np.radians((30, 60))  # back from upright
PAST_M = 0.5  # beyond the obstacle, where a flight ends
YARD_PIXELS_PER_M, PANEL_PIXELS = 16, 96
MOST_STEPS = 50


class ObstacleWorld:
    """`centre`, `size`, `lean` and `panel`, its picture, are the present episode's obstacle."""

    @ranges("world", **RANGES, **CONDITION_RANGES, shape=one_of(*SHAPES))
    def __init__(
        self,
        seed: int,
        shape: str = "panel",
        pitch_deg: float = USUAL.pitch_deg,
        breeze_m: float = USUAL.breeze_m,
        noise: float = USUAL.noise,
        backdrop: str = USUAL.backdrop,
        baseline_m: float = BASELINE_M,
        view_deg: float = DRONE.view_deg,
        drone_width_m: float = DRONE.drone_width_m,
        drone_height_m: float = DRONE.drone_height_m,
    ) -> None:
        self.shape, self.stereo = shape, baseline_m
        self._conditions = Conditions(pitch_deg, breeze_m, noise, backdrop)
        self._backdrop = Backdrop(backdrop) if backdrop else None
        self.rng = np.random.default_rng(seed)
        self.camera = Camera(self.rng, view_deg=view_deg)
        self._drone = np.array([drone_width_m, drone_height_m, drone_width_m])
        width, depth, height = (int(side * YARD_PIXELS_PER_M) for side in (*YARD, WALL_HEIGHT))
        self._wall = mottled(self.rng, width, height, (150, 155, 165))
        self._ground = mottled(self.rng, width, depth, (90, 140, 110))

    def start(self, episode: int) -> Flight:
        """The obstacle is off straight ahead, and always in the way."""
        rng = self.rng
        self.size = np.array(SIZES.get(self.shape, rng.uniform(*SIDES, 2)))
        self.lean = rng.uniform(*LEANS) if self.shape == "leaning" else 0.0
        offset = rng.uniform(-0.4, 0.4, 2) * self.size * (1, np.cos(self.lean))
        self.centre = np.append(offset, rng.uniform(*DISTANCES))
        if self.shape == "pole":
            self.centre[1] = self.size[1] / 2 - HEIGHT  # it stands on the ground
        colour = rng.uniform(70, 200, 3)
        self.panel = mottled(rng, PANEL_PIXELS, PANEL_PIXELS, colour)
        if self.shape in PAINTED:
            self.panel[:] = colour
        if self._backdrop:
            self._wall = self._backdrop.pick(rng, self._wall.shape[1], self._wall.shape[0])
        self.flight = Flight(self, np.zeros(3), MOST_STEPS, self._conditions)
        return self.flight

    def corners(self) -> Vector:
        """The obstacle's, clockwise from the upper left."""
        x, y, _ = rectangle((0, 0, 0), self.size).T
        return np.asarray(self.centre + np.c_[x, y * np.cos(self.lean), y * np.sin(self.lean)])

    def draw(self, image: Image) -> None:
        width, depth = YARD
        self.camera.draw(
            image, self._wall, (0, WALL_HEIGHT / 2 - HEIGHT, depth), (width, WALL_HEIGHT)
        )
        self.camera.draw_ground(image, self._ground, (0, -HEIGHT, depth / 2), YARD)
        corners, rows = self.corners(), PANEL_PIXELS
        # Of a leaning board that the drone has come alongside, only the upper rows are ahead.
        ahead = np.linspace(corners[0, 2], corners[3, 2], rows) - self.camera.position[2]
        if drawn := int(np.sum(ahead >= 4 * NEAREST)):
            corners[[3, 2]] += (corners[:2] - corners[[3, 2]]) * (1 - drawn / rows)
            self.camera.warp(image, self.panel[:drawn], corners)

    def is_over(self, position: Vector) -> bool:
        return bool(position[2] >= self.corners()[0, 2] + PAST_M)

    def outcome(self) -> dict[str, Any]:
        """A success gets past the obstacle with no part of the drone touching it, or the ground."""
        path = self.flight.path
        collided = any(self._collides(*leg) for leg in pairwise(path))
        return {
            "success": self.flight.crossing(self.corners()[0, 2]) is not None and not collided,
            "steps": self.flight.moves,
            "collided": collided,
            "path": np.round(path, 3).tolist(),
        }

    def _collides(self, start: Vector, end: Vector) -> bool:
        """A box and a rectangle touch unless one of the box's axes, or the normal, parts them."""
        points = np.linspace(start, end, 2 + int(np.linalg.norm(end - start) / 0.01))
        offsets, drone = points - self.centre, self._drone
        normal = np.array([0, -np.sin(self.lean), np.cos(self.lean)])
        touches = (np.abs(offsets) <= (np.ptp(self.corners(), axis=0) + drone) / 2).all(axis=1)
        touches &= np.abs(offsets @ normal) <= np.abs(normal) @ drone / 2
        return bool(touches.any() or points[:, 1].min() <= drone[1] / 2 - HEIGHT)
