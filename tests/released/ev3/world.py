"""A square room for `spikelet sim`. This file stays on the laptop."""

import math
from random import Random
from typing import Any

from spikelet import SimulatedEv3

CYCLE_S = 0.04
FULL_SPEED_CM_S = 50
TRACK_CM = 12  # between the wheels
BUMPER_CM = 8  # ahead of the axle


class World:
    def __init__(self, seed: int, room_cm: float = 150, cycles: int = 1000) -> None:
        self.rng, self.room_cm, self.cycles = Random(seed), room_cm, cycles

    def start(self, episode: int) -> SimulatedEv3:
        """Set the scene, and return the robot that the task gets."""
        self.x = self.y = self.room_cm / 2
        self.heading = self.rng.uniform(0, math.tau)
        self.steps = self.bumps = 0
        self.touching = False
        self.robot = SimulatedEv3(self.step)
        return self.robot

    def step(self) -> dict[str, Any] | None:
        """Move on by one cycle. Return what the sensors read, or None to end the episode."""
        if self.steps == self.cycles:
            return None
        self.steps += 1
        left, right = (wheel / 100 * FULL_SPEED_CM_S * CYCLE_S for wheel in self.robot.wheels)
        self.heading += (right - left) / TRACK_CM
        forward = min((left + right) / 2, max(self.wall_cm() - BUMPER_CM, 0))
        self.x += forward * math.cos(self.heading)
        self.y += forward * math.sin(self.heading)
        touching = self.wall_cm() < BUMPER_CM + 0.1
        self.bumps += touching and not self.touching
        self.touching = touching
        return {"distance": self.wall_cm() + self.rng.gauss(0, 1), "touch": touching}

    def wall_cm(self) -> float:
        """How far the wall is, straight ahead."""
        axes = (self.x, math.cos(self.heading)), (self.y, math.sin(self.heading))
        return min(((self.room_cm if way > 0 else 0) - at) / way for at, way in axes if way)

    def outcome(self) -> dict[str, Any]:
        return {"success": self.bumps == 0, "steps": self.steps, "bumps": self.bumps}
