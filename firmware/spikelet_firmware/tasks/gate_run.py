"""Fly a course of gates without stopping. The agent learns which velocity lines the drone up."""

from dataclasses import dataclass
from math import exp, radians, tan
from typing import Any

import numpy as np

from spikelet_shared.errors import SpikeletError

from ..agent import Agent
from ..robots.drone.protocol import Drone, Telemetry
from ..runtime import Network
from ..vision.box import Image
from ..vision.gate import ORANGE, Gate, gate_finder
from ..vision.gate.corners import side_lengths
from .approach import SIZES, Sizes, describe
from .approach import check as check
from .approach.estimate import Floats
from .settings import between, ranges
from .window import RANGES, see

__all__ = ["run", "see"]

# The actions, as forward, right and up in m/s. None is faster than 1 m/s.
VELOCITIES = [
    (0.75 if right or up else 0.95, 0.5 * right, 0.4 * up)
    for right in (0, -1, 1)
    for up in (0, -1, 1)
]
# The autopilot's demand follows a command with one lag, and the velocity follows that with another.
DEMAND_LAG_S, VELOCITY_LAG_S = 0.3, 0.46
SIGHTINGS = 3  # before a gate is believed
SAME_M = 0.6  # sightings this close are of one gate
TRUST = 0.3  # in a new sighting, against the earlier ones
FARTHEST_M = 7.0
MARGIN_M = 0.08  # from the frame's sides, within which the drone may go on through
BRAKE_M = 0.2  # before the frame, where it stops if it may not
ASTRAY_M = 1.5  # farther off the gate's axis than it has been, at which it gives up
SEARCH_S = 3.0  # of hovering with no gate ahead, after which it does too


class Motion:
    """Where the drone is, and where it would coast to if it were told to stop."""

    def __init__(self, state: Telemetry) -> None:
        self.t, self.command, self._demand = state.t, np.zeros(3), np.zeros(3)
        self.update(state)

    def update(self, state: Telemetry) -> None:
        self._demand += (self.command - self._demand) * (1 - exp((self.t - state.t) / DEMAND_LAG_S))
        self.t, self.here = state.t, np.array([state.forward, state.right, state.up])
        glide = VELOCITY_LAG_S * np.array(state.velocity) + DEMAND_LAG_S * self._demand
        self.coasted = self.here + glide


@dataclass
class _Landmark:
    place: Floats  # forward, right and up, as the telemetry counts them
    sightings: int = 1


class Course:
    """Where the gates are, from their corners. A gate is too near to be seen for the last metre,
    so each is remembered among the autopilot's positions. The drone must keep its heading."""

    def __init__(self, sizes: Sizes) -> None:
        self._sizes = sizes
        self._landmarks: list[_Landmark] = []

    def see(self, gate: Gate | None, image: Image, here: Floats) -> None:
        if not (gate and gate.whole and gate.corners):
            return
        sizes, (rows, columns) = self._sizes, image.shape[:2]
        corners = np.array(gate.corners, np.float32)
        outline_m = 2 * (sizes.gate_width_m + sizes.gate_height_m)
        m_per_pixel = outline_m / max(float(side_lengths(corners).sum()), 1.0)
        x, y = corners.mean(axis=0)
        focal = columns / 2 / tan(radians(sizes.view_deg) / 2)
        way = m_per_pixel * np.array([focal, x - columns / 2, rows / 2 - y])
        if way[0] > FARTHEST_M:
            return
        for known in self._landmarks:
            gap = here + way - known.place
            if np.linalg.norm(gap) < SAME_M:
                known.sightings += 1
                known.place += gap * max(TRUST, 1 / known.sightings)
                return
        self._landmarks.append(_Landmark(here + way))

    def ahead(self, beyond: float) -> _Landmark | None:
        """The nearest gate that is farther forward than `beyond`."""
        sure = [k for k in self._landmarks if k.sightings >= SIGHTINGS and k.place[0] > beyond]
        return min(sure, key=lambda known: known.place[0], default=None)


@ranges(**{key: RANGES[key] for key in ("colour", "gate", *Sizes._fields)}, gates=between(1))
def run(
    net: Network,
    drone: Drone,
    gates: int = 3,
    colour: str = ORANGE,
    gate: dict[str, Any] | None = None,
    gate_width_m: float = SIZES.gate_width_m,
    gate_height_m: float = SIZES.gate_height_m,
    drone_width_m: float = SIZES.drone_width_m,
    drone_height_m: float = SIZES.drone_height_m,
    view_deg: float = SIZES.view_deg,
) -> None:
    """The agent sees the gate's middle from where the drone would coast to, which an action moves
    at once. The reward is how much nearer the last action took that point to the gate's axis."""
    sizes = Sizes(gate_width_m, gate_height_m, drone_width_m, drone_height_m, view_deg)
    check(*sizes[:4])
    room = np.subtract(sizes[:2], sizes[2:4]) / 2
    room -= np.minimum(MARGIN_M, room / 2)
    agent, finder, course = Agent(net), gate_finder(colour, gate), Course(sizes)
    if agent.actions != tuple(range(len(VELOCITIES))):
        raise SpikeletError(f"gate-run needs an agent with actions = {len(VELOCITIES)}")
    motion = Motion(drone.telemetry())
    seen: Gate | None = None
    target: _Landmark | None = None
    passed, beyond, best = 0, motion.here[0], np.inf
    sighted_s = decided_s = motion.t
    while drone.running():
        image, last, before = drone.look(), seen, motion.coasted
        motion.update(drone.telemetry())
        seen = finder.find(image, last)
        net.note("sight", state=passed, **describe(seen), last=last)
        course.see(seen, image, motion.here)
        motion.update(drone.telemetry())  # finding a gate takes a while
        cycle_s, decided_s = motion.t - decided_s, motion.t
        if target and motion.here[0] > target.place[0] + drone_width_m / 2 + MARGIN_M:
            passed, beyond = passed + 1, target.place[0] + SAME_M
        if target is not (target := course.ahead(beyond)):
            agent.cut()
            best = np.inf
        if passed >= gates or (not target and motion.t > sighted_s + SEARCH_S):
            break
        motion.command = np.zeros(3)
        if target:
            sighted_s, way = motion.t, target.place - motion.coasted
            miss = float(np.hypot(*way[1:]))
            if miss > (best := min(best, miss)) + ASTRAY_M:
                break
            action = agent.step(way[1:], np.hypot(*(target.place - before)[1:]) - miss)
            if action is not None:
                motion.command += VELOCITIES[action]
            last_chance = drone_width_m / 2 + BRAKE_M + cycle_s * motion.command[0]
            if 0 < way[0] < last_chance and (np.abs(way[1:]) > room).any():
                motion.command[0] = 0.0
        drone.fly(*motion.command.tolist())
    agent.cut()
    drone.fly()
