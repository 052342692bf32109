"""A cluttered wall with two Ts on it, and a red signal for a drone in front of the wrong one."""

from itertools import pairwise
from typing import Any

import cv2
import numpy as np

from spikelet_firmware.tasks.cue_learning import APART_M, CHOICES, COUNT, RANGES, STEP_M
from spikelet_firmware.tasks.settings import one_of, ranges
from spikelet_firmware.vision.box import Image

from .camera import Camera, Vector, mottled
from .flight import Flight

PAINTS = {"green": (60, 170, 50), "blue": (200, 90, 40), "white": (245, 245, 245)}
RED = (40, 35, 210)
TRAINING = (("green", "upright"), ("blue", "inverted"))
TESTS = (  # single cues: the first of each pair is the one that it shares with TRAINING[0]
    (("green", "upright"), ("blue", "upright")),
    (("white", "upright"), ("white", "inverted")),
)
# In units of the distance between the patterns, so that any such distance can be flown.
DISTANCE, SIZE, WALL = 2.5, 0.5, np.array([7.0, 5.0])
PIXELS = 100  # to that unit
RADIUS_M = 0.2  # of the drone
SPARE_MOVES = 20  # for hovering
SETTLED = 3  # safe choices at the end of a successful flight


class CueWorld:
    """`punished` is the colour punished at first. The rule reverses `every` so many episodes.

    A test keeps that first rule, and faces the drone with green, blue, upright and inverted.
    """

    @ranges("world", **RANGES, punished=one_of("green", "blue"), every=COUNT)
    def __init__(
        self,
        seed: int,
        punished: str = "blue",
        every: int = 1,
        phase: str = "train",
        choices: int = CHOICES,
        apart_m: float = APART_M,
        step_m: float = STEP_M,
    ) -> None:
        self.rng = np.random.default_rng(seed)
        self.camera = Camera(self.rng)
        self._first_rule, self._every = int(punished == "blue"), every
        self._testing = phase == "test"
        self._most_moves, self._apart_m, self._step_m = choices + SPARE_MOVES, apart_m, step_m
        self._bare = _cluttered(self.rng)
        self._sides = self.rng.permutation([-0.5, 0.5])

    def start(self, episode: int) -> Flight:
        """Under each rule, training starts at the punished pattern and the safe one in turn."""
        if self._testing:
            self._patterns, self._punished = TESTS[episode // 2 % 2], self._first_rule
            first = episode % 2
        else:
            reversals, flight = divmod(episode, self._every)
            self._patterns, self._punished = TRAINING, (self._first_rule + reversals) % 2
            first = (self._punished + flight) % 2
        self._wall = self._bare.copy()
        for side, (colour, shape) in zip(self._sides, self._patterns, strict=True):
            centre = (WALL / 2 + (side, 0)) * PIXELS
            paint_t(self._wall, centre, SIZE * PIXELS, PAINTS[colour], shape, self.rng.normal(0, 5))
        self._lit = self._wall.copy()
        x, y = (WALL / 2 + (self._sides[self._punished], -0.6)) * PIXELS
        cv2.circle(self._lit, (round(x), round(y)), PIXELS // 5, RED, cv2.FILLED)
        start = np.array([self._sides[first] * self._apart_m, 0, 0])
        self._stops = {0: first}  # the pattern in front, after each move
        self.flight = Flight(self, start, self._most_moves)
        return self.flight

    def draw(self, image: Image) -> None:
        lit = not self._testing and self._faced(self.camera.position) == self._punished
        centre, size = (0, 0, DISTANCE * self._apart_m), WALL * self._apart_m
        self.camera.draw(image, self._lit if lit else self._wall, centre, size)

    def is_over(self, position: Vector) -> bool:
        self._stops[self.flight.moves] = self._faced(position)
        return False

    def outcome(self) -> dict[str, Any]:
        """`wrong` counts the moves that ended at the punished pattern, by where they began."""
        names = [" ".join(pattern) for pattern in self._patterns]
        nearest_m = DISTANCE * self._apart_m - max(place[2] for place in self.flight.path)
        told = {
            "steps": self.flight.moves,
            "collided": bool(nearest_m < RADIUS_M),
            "punished": names[self._punished],
        }
        if self._testing:
            first, gained = self._stops[0], self.flight.path[-1][2] / self._step_m
            success = gained < -0.5 if first == self._punished else gained > 0.5
            return {"success": bool(success), **told, "faced": names[first]}
        stops = list(self._stops.values())
        wrong = [before for before, after in pairwise(stops) if after == self._punished]
        return {
            "success": len(stops) > 1 and self._punished not in stops[1:][-SETTLED:],
            **told,
            "wrong": {name: wrong.count(i) for i, name in enumerate(names)},
            "faced": [self._patterns[stop][0] for stop in stops],
        }

    def _faced(self, position: Vector) -> int:
        return int(np.abs(self._sides * self._apart_m - position[0]).argmin())


def paint_t(
    image: Image, centre: Any, size: float, paint: tuple[int, ...], shape: str, degrees: float = 0
) -> None:
    half = np.array([(0.5, -0.5), (0.5, -0.22), (0.14, -0.22), (0.14, 0.5)])
    turn = cv2.getRotationMatrix2D((0, 0), degrees + 180 * (shape == "inverted"), size)[:, :2]
    corners = np.vstack([half, half[::-1] * (-1, 1)]) @ turn.T + centre
    cv2.fillPoly(image, [np.rint(corners).astype(np.int32)], paint, cv2.LINE_AA)


def _cluttered(rng: np.random.Generator) -> Image:
    """Dark or light, with patches of the patterns' own colours and others around the middle."""
    size = (WALL * PIXELS).astype(int)
    wall = mottled(rng, size[0], size[1], rng.uniform(30, 160) * rng.uniform(0.92, 1.08, 3))
    paints = [*PAINTS.values(), (30, 140, 240), (40, 200, 220), (25, 25, 25)]
    for _ in range(40):
        place, sides = rng.uniform(-0.5, 0.5, 2) * WALL, rng.uniform(0.08, 0.45, 2)
        if (np.abs(place) > (1.2, 0.7)).any():
            patch = ((place + WALL / 2) * PIXELS).tolist(), (sides * PIXELS).tolist()
            corners = cv2.boxPoints((*patch, rng.uniform(0, 90))).astype(np.int32)
            cv2.fillPoly(wall, [corners], paints[rng.integers(len(paints))])
    return wall
