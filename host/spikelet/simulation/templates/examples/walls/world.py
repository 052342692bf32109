"""The world for `spikelet sim`: a room, to which project.toml adds two slanting walls."""

from typing import Any

from spikelet import RoverWorld

ENOUGH_CM_S, MOST_BUMPS = 15, 2  # a rover that stands still touches nothing either


class World(RoverWorld):
    def outcome(self) -> dict[str, Any]:
        outcome = super().outcome()
        far = 100 * outcome["driven_m"] >= ENOUGH_CM_S * self.robot.elapsed_s()
        outcome["success"] = far and outcome["bumps"] <= MOST_BUMPS
        outcome["success_is"] = f"{ENOUGH_CM_S} cm/s, at most {MOST_BUMPS} bumps"
        return outcome
