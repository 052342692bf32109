"""The world for `spikelet sim`: a cart on free wheels, seen from the side, with an arm in front.

A hand that presses on the floor stays where it is, so the arm moves the cart.
"""

import math
from random import Random
from typing import Any

import cv2
import numpy as np

from spikelet import SimulatedEv3
from spikelet_firmware.tasks.settings import above, between, ranges

SHOULDER_CM, UPPER_ARM_CM, FOREARM_CM = 6, 10, 12  # the shoulder's height, and the arm's lengths
FIRST_CM, LAST_CM = 20, 200  # from the wall: at the last, somebody puts it back at the first
PIECES = 8  # of a cycle, since the hand may touch down in the middle of one
ENOUGH_CM_S = 3


class World:
    @ranges("world", seconds=above(0), slip=between(0, 1), noise_cm=between(0))
    def __init__(
        self, seed: int, seconds: float = 60, slip: float = 0.15, noise_cm: float = 0.3
    ) -> None:
        self.rng, self.seconds, self.slip, self.noise_cm = Random(seed), seconds, slip, noise_cm

    def start(self, episode: int) -> SimulatedEv3:
        self.steps, self.crawled_cm, self.angles = 0, 0.0, np.zeros(2)
        self.wall_cm = -FIRST_CM * 1.0
        self.robot = SimulatedEv3(self.step)
        return self.robot

    def step(self) -> dict[str, float] | None:
        if self.robot.elapsed_s() > self.seconds:
            return None
        self.steps += 1
        turned = np.array([self.robot.motor_angle(port) for port in "AB"]) - self.angles
        for _ in range(PIECES):
            before, _ = self.arm()[-1]
            self.angles += turned / PIECES
            reach, height = self.arm()[-1]
            if height < 0:  # the cart's front lifts, and its weight is on the hand
                self.crawled_cm += (before - reach) * (1 - self.slip * self.rng.uniform(0, 2))
                self.crawled_cm = max(self.crawled_cm, self.wall_cm + 3)
        if self.crawled_cm - self.wall_cm > LAST_CM:
            self.wall_cm = self.crawled_cm - FIRST_CM
        far = self.crawled_cm - self.wall_cm + self.rng.gauss(0, self.noise_cm)
        return {"distance": round(far, 1)}

    def arm(self) -> list[tuple[float, float]]:
        """The shoulder, the elbow and the hand: how far ahead of the shoulder, and how high."""
        upper, bend = map(math.radians, self.angles.tolist())
        x, y = UPPER_ARM_CM * math.cos(upper), SHOULDER_CM + UPPER_ARM_CM * math.sin(upper)
        hand = x + FOREARM_CM * math.cos(upper + bend), y + FOREARM_CM * math.sin(upper + bend)
        return [(0, SHOULDER_CM), (x, y), hand]

    def outcome(self) -> dict[str, Any]:
        return {
            "success": self.crawled_cm >= ENOUGH_CM_S * self.seconds,
            "success_is": f"{ENOUGH_CM_S} cm a second",
            "steps": self.steps,
            "crawled_m": round(self.crawled_cm / 100, 2),
        }

    def picture(self) -> Any:
        """For `sim --gif`. The view follows the cart, and the floor has a mark every 10 cm."""
        picture = np.full((200, 360, 3), 255, np.uint8)

        def draw(places: Any, colour: tuple[int, int, int], width: int) -> None:
            pixels = np.array([(180 + 6 * x, 170 - 6 * y) for x, y in places], np.int32)
            cv2.polylines(picture, [pixels], False, colour, width)

        draw([(-30, -0.3), (30, -0.3)], (120, 120, 120), 2)
        for mark in np.arange(-30, 41, 10) - self.crawled_cm % 10:
            draw([(mark, -0.3), (mark, -2)], (120, 120, 120), 2)
        lift = max(0, -self.arm()[-1][1])
        tilt = math.atan2(lift, 15 + self.arm()[-1][0])  # about the back wheel

        def tilted(places: Any) -> Any:
            return [(x - (y - 2) * tilt, y + (x + 15) * tilt) for x, y in places]

        draw(tilted([(-15, 6), (-2, 6)]), (37, 99, 201), 30)
        for wheel in -15, -3:
            draw(tilted([(wheel, 2)] * 2), (40, 40, 40), 24)
        draw(tilted(self.arm()), (224, 112, 26), 7)
        return picture
