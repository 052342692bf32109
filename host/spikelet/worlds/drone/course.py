"""A yard with a row of gates, each off to a side of the last, and above or below it."""

from itertools import pairwise
from typing import Any

import cv2
import numpy as np

from spikelet_firmware.tasks.approach.sizes import SIZE_RANGES, SIZES
from spikelet_firmware.tasks.settings import between, ranges
from spikelet_firmware.vision.box import Image

from .backdrop import Backdrop
from .camera import Vector, mottled, rectangle
from .flight import CONDITION_RANGES, USUAL, Conditions, Flight
from .gate import BAR_M, PIXELS_PER_M, ShownGate
from .lens import camera_for

APART_M = (2.5, 2.8)  # so that three gates lie within the safety layer's default radius
ASIDE_M = (0.35, 0.75)  # to the left or right: always enough that flying straight on hits a bar
ABOVE_M = 0.4  # at most, either way
BEHIND_M = 4.0  # from the last gate to the wall
PAST_M = 1.0  # beyond the last gate, where a flight is ended
WALL_PIXELS = 400, 300
SECONDS = 10  # for each gate


class CourseWorld:
    """Each episode has a new course. The drone is as long as it is wide."""

    @ranges("world", **SIZE_RANGES, **CONDITION_RANGES, gates=between(1, 20))
    def __init__(
        self,
        seed: int,
        gates: int = 3,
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
        self._count = int(gates)
        self._conditions = Conditions(pitch_deg, breeze_m, noise, backdrop)
        self._backdrop = Backdrop(backdrop) if backdrop else None
        self._gate = shown = ShownGate(colour, gate, gate_width_m, gate_height_m)
        pixels = np.ceil(shown.frame * shown.fineness * PIXELS_PER_M).astype(int).tolist()
        front = cv2.resize(shown.front, pixels, interpolation=cv2.INTER_AREA)
        self._front = np.asarray(front, np.uint8)
        self._drone = np.array([drone_width_m, drone_height_m, drone_width_m])
        self.rng = np.random.default_rng(seed)
        self.camera = camera_for(self.rng, shown.fineness, view_deg, fisheye, calibration)
        self._wall = mottled(self.rng, *WALL_PIXELS, (150, 155, 165))

    def start(self, episode: int) -> Flight:
        rng, count = self.rng, self._count
        aside = rng.uniform(*ASIDE_M, count) * rng.choice((-1, 1), count)
        legs = aside, rng.uniform(-ABOVE_M, ABOVE_M, count), rng.uniform(*APART_M, count)
        self.centres = np.column_stack(legs).cumsum(axis=0)
        if self._backdrop:
            self._wall = self._backdrop.pick(rng, *WALL_PIXELS)
        self.flight = Flight(self, np.zeros(3), SECONDS * count, self._conditions)
        return self.flight

    def draw(self, image: Image) -> None:
        camera, far = self.camera, self.centres[-1, 2] + BEHIND_M
        camera.draw(image, self._wall, (0, 0, far), (2 * far, 1.5 * far))
        for centre in self.centres[::-1]:
            if centre[2] - camera.position[2] > BAR_M:
                self._draw_gate(image, centre)

    def is_over(self, position: Vector) -> bool:
        return bool(position[2] >= self.centres[-1, 2] + PAST_M) or self._touches(position)

    def outcome(self) -> dict[str, Any]:
        """`gates` counts the openings flown through, and `speed` is the mean forward one in m/s."""
        flight = self.flight
        collided = any(self._touches(np.linspace(*leg, 10)) for leg in pairwise(flight.path))
        crossings = [(flight.crossing(centre[2]), centre[:2]) for centre in self.centres]
        offsets = [at - xy for at, xy in crossings if at is not None]
        gates = sum(bool(self._gate.lets_through(each, self._drone[:2])) for each in offsets)
        return {
            "success": gates == self._count and not collided,
            "gates": gates,
            "collided": collided,
            "steps": flight.cycles,
            "speed": round(float(flight.path[-1][2]) / (flight.seconds or 1), 3),
            "path": np.round(flight.path, 3).tolist(),
        }

    def _draw_gate(self, image: Image, centre: Vector) -> None:
        gate, camera = self._gate, self.camera
        outlines = [camera.project(outline) for outline in gate.outlines(centre)]
        points = [np.rint(outline * 16).astype(np.int32) for outline in outlines]
        if gate.fineness == 1:
            cv2.fillPoly(image, points, gate.front[0, 0].tolist(), cv2.LINE_AA, shift=4)
            return
        covered, bars = image.copy(), np.zeros(image.shape[:2], np.uint8)
        camera.warp(covered, self._front, rectangle(centre, gate.frame))
        cv2.copyTo(covered, cv2.fillPoly(bars, points, (1,), shift=4), image)

    def _touches(self, places: Vector) -> bool:
        gaps = np.abs(places[..., None, :] - self.centres)
        level = gaps[..., 2] <= self._drone[2] / 2
        inside = self._gate.lets_through(gaps[..., :2], self._drone[:2])
        clear = self._gate.is_missed(gaps[..., :2], self._drone[:2])
        return bool((level & ~inside & ~clear).any())
