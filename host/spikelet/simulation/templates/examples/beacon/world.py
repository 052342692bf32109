"""The world for `spikelet sim`: whenever the rover gets to the beacon, somebody carries it off."""

import math
from typing import Any

from spikelet import RoverWorld, SimulatedEv3

REACHED_CM, CARRIED_CM = 25, 60
ENOUGH = 8  # beacons in a minute


class World(RoverWorld):
    def start(self, episode: int) -> SimulatedEv3:
        self.reached = 0
        self.place: tuple[float, float] | None = None
        return super().start(episode)

    def readings(self) -> dict[Any, Any]:
        if not self.place or self.distance_cm() < REACHED_CM:
            self.reached += self.place is not None
            while not self.place or self.distance_cm() < CARRIED_CM:
                self.place = self.rng.uniform(0, 100), self.rng.uniform(0, 100)
            self.move_beacon(*self.place)
        return super().readings()

    def distance_cm(self) -> float:
        return math.dist(self.place or (0, 0), (self.x, self.y))

    def outcome(self) -> dict[str, Any]:
        success = self.reached >= ENOUGH * self.robot.elapsed_s() / 60
        mine = {"success": success, "success_is": f"{ENOUGH} a minute", "reached": self.reached}
        return super().outcome() | mine
