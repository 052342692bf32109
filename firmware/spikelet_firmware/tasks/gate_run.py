"""Fly a course of gates without stopping. The agent learns which velocity lines the drone up."""

from collections import deque
from dataclasses import dataclass
from math import atan2, degrees, exp, radians, remainder, tan
from statistics import median
from typing import Any

import numpy as np

from spikelet_shared.errors import SpikeletError

from ..agent import Agent
from ..robots.drone.protocol import Drone, Telemetry
from ..runtime import Network
from ..vision.box import Image
from ..vision.gate import ORANGE, gate_finder
from ..vision.gate.found import Corners
from ..vision.gate.round import Round
from .approach import describe, lined_up_with, watch_from
from .approach.estimate import BORDER, Floats
from .approach.sizes import SIZES, Sizes, fits
from .approach.sizes import check as check
from .approach.view import ViewCheck, view_of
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
SEARCH_M_S = 0.3  # meanwhile, towards a gate that the picture's border cuts

PITCHES = np.radians(np.arange(-30, 30.1, 0.5))  # that the camera may have; above 0 it looks up
# Standard deviations: of that pitch, and for each metre of distance, of a sighting's height in
# metres and of its lean in radians.
PITCH_DOUBT, GAP_DOUBT, LEAN_DOUBT = radians(10), 0.015, radians(3)
CLEAR_M, FACINGS = 3.5, 25  # the last so many sightings that near tell which way the gates face
TURN_GAIN = 2.0  # degrees a second, for each degree that the drone is turned from that way
STRAIGHT_DEG, ASKEW_DEG = 4.0, 12.0  # beyond which it turns back, and may not enter a gate
STEADY_DEG = 2.0  # of turning in a cycle; with more, a picture's heading is not known well enough


def turned(vector: Floats, degrees: float) -> Floats:
    """To the right, about the vertical. The last axis is forward, right and up."""
    cos, sin = np.cos(radians(degrees)), np.sin(radians(degrees))
    return np.asarray(vector @ np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]))


class Motion:
    """Where the drone is, and where it would coast to if it were told to stop.

    Its vectors have the axes of the telemetry's position, however the drone is turned.
    """

    def __init__(self, state: Telemetry) -> None:
        self.t, self.command, self._demand = state.t, np.zeros(3), np.zeros(3)
        self.update(state)

    def update(self, state: Telemetry) -> None:
        self._demand += (self.command - self._demand) * (1 - exp((self.t - state.t) / DEMAND_LAG_S))
        self.t, self.here = state.t, np.array([state.forward, state.right, state.up])
        self.heading = state.heading
        velocity = turned(np.array(state.velocity), state.heading)
        self.coasted = self.here + VELOCITY_LAG_S * velocity + DEMAND_LAG_S * self._demand


@dataclass(eq=False)
class _Landmark:
    places: Floats  # forward, right and up, as the telemetry counts them, for each of `PITCHES`
    sightings: int = 1


class Course:
    """Where the gates are, from their corners. A gate is too near to be seen for the last metre,
    so each is remembered among the autopilot's positions.

    Nobody tells the task the camera's pitch. So every gate is placed for each of `PITCHES`, and
    the pitch that counts is the one with which gates look upright, and stay put as the drone nears.
    """

    def __init__(self, sizes: Sizes, is_round: bool = False) -> None:
        """A round gate shows neither which way it faces, nor whether it leans."""
        self._sizes, self._round = sizes, is_round
        self._landmarks: list[_Landmark] = []
        self._misfits = (PITCHES / PITCH_DOUBT) ** 2
        self._facings = deque([0.0] * SIGHTINGS, FACINGS)

    @property
    def facing(self) -> float:
        """The heading that leads straight through the gates, in degrees."""
        return median(self._facings)

    def place(self, landmark: _Landmark) -> Floats:
        return np.asarray(landmark.places[self._misfits.argmin()])

    def see(self, corners: Corners, image: Image, motion: Motion) -> None:
        ways, leans = self._sides(corners, image)
        best = self._misfits.argmin()
        left, right = ways = turned(ways, motion.heading)
        places, distance = motion.here + ways.mean(axis=0), np.linalg.norm(ways[:, best].mean(0))
        if not distance < FARTHEST_M:
            return
        if distance < CLEAR_M and not self._round:
            across = right[best] - left[best]
            self._facings.append(degrees(atan2(-across[0], across[1])))
        for known in self._landmarks:
            gaps = places - known.places
            if np.linalg.norm(gaps[best]) < SAME_M:
                self._misfits += np.log1p((gaps[:, 2] / (GAP_DOUBT * distance)) ** 2)
                if not self._round:
                    self._misfits += np.log1p((leans / (LEAN_DOUBT * distance)) ** 2)
                known.sightings += 1
                known.places += gaps * max(TRUST, 1 / known.sightings)
                return
        self._landmarks.append(_Landmark(places))

    def ahead(self, beyond: float) -> _Landmark | None:
        """The nearest gate that is farther along the course than `beyond`."""
        sure = {k: self.along(self.place(k)) for k in self._landmarks if k.sightings >= SIGHTINGS}
        return min((k for k in sure if sure[k] > beyond), key=sure.__getitem__, default=None)

    def along(self, place: Floats) -> float:
        return float(turned(place, -self.facing)[0])

    def _sides(self, corners: Corners, image: Image) -> tuple[Floats, Floats]:
        """For each pitch: the ways to the middles of the opening's left and right sides, and the
        angle by which those would seem to lean."""
        sizes, (rows, columns) = self._sizes, image.shape[:2]
        focal = columns / 2 / tan(radians(sizes.view_deg) / 2)
        x, y = ((np.array(corners) - (columns / 2, rows / 2)) / (focal, -focal)).T[..., None]
        cos, sin = np.cos(PITCHES), np.sin(PITCHES)
        right, up = np.array([x * np.ones_like(cos), sin + y * cos]) / (cos - y * sin)
        upper, lower = [0, 1], [3, 2]
        depths = sizes.gate_height_m / np.maximum(up[upper] - up[lower], 1 / focal)
        middles = [(slope[upper] + slope[lower]) / 2 for slope in (right, up)]
        ways = depths[..., None] * np.stack([np.ones_like(depths), *middles], axis=-1)
        # The width tells the distance too, and an opening is seldom just the shape that is set.
        width = np.linalg.norm((ways[1] - ways[0])[:, :2], axis=-1, keepdims=True)
        ways *= (sizes.gate_width_m + sizes.gate_height_m) / (width + sizes.gate_height_m)
        top, bottom = right[1] - right[0], right[2] - right[3]
        keystone = (bottom - top) / np.maximum(top, 1 / focal)
        return ways, keystone * depths.mean(axis=0) / sizes.gate_height_m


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
) -> str | None:
    """The agent sees the gate's middle from where the drone would coast to, which an action moves
    at once. The reward is how much nearer the last action took that point to the gate's axis.

    Returns why the flight ended early, if it did.
    """
    view_deg, finder = view_of(drone, view_deg), gate_finder(colour, gate)
    sizes = Sizes(gate_width_m, gate_height_m, drone_width_m, drone_height_m, view_deg)
    check(*sizes[:4], gate)
    is_round, body = isinstance(finder, Round), np.divide(sizes[2:4], 2)
    room = (gate_width_m / 2 - np.hypot(*body)) / 2 if is_round else np.divide(sizes[:2], 2) - body
    body += np.minimum(MARGIN_M, room / 2)
    sizes = sizes.between_corners(is_round)
    past_m = drone_width_m / 2 + MARGIN_M
    agent, course = Agent(net), Course(sizes, is_round)
    watch, view = watch_from(drone, finder), ViewCheck(view_deg, sizes.gate_height_m)
    if agent.actions != tuple(range(len(VELOCITIES))):
        raise SpikeletError(f"gate-run needs an agent with actions = {len(VELOCITIES)}")
    motion = Motion(drone.telemetry())
    target: _Landmark | None = None
    passed, beyond, best, held, why = 0, motion.here[0], np.inf, False, ""
    sighted_s = decided_s = motion.t
    while drone.running():
        image, before, heading = drone.look(), motion.coasted, motion.heading
        motion.update(state := drone.telemetry())
        seen = lined_up_with(finder, watch.see(image), image)
        net.note("sight", state=passed, **describe(watch.gate), **watch.facts())
        turning = abs(remainder(motion.heading - heading, 360)) > STEADY_DEG
        if seen and seen.whole and seen.corners and not turning:
            course.see(seen.corners, image, motion)
            view.see(seen.corners, image, state)
        if view.repeated and (why := view.fault(patient=False) or ""):
            break
        motion.update(drone.telemetry())  # finding a gate takes a while
        cycle_s, decided_s, facing = motion.t - decided_s, motion.t, course.facing
        if target and course.along(motion.here - course.place(target)) > past_m:
            passed, beyond = passed + 1, course.along(course.place(target)) + SAME_M
        if target is not (target := course.ahead(beyond)):
            agent.cut()
            best = np.inf
        if passed >= gates:
            break
        command, askew = np.zeros(3), remainder(facing - motion.heading, 360)
        if target or turning:
            sighted_s = motion.t
        if target:
            way, earlier = turned(course.place(target) - [motion.coasted, before], -facing)
            miss = float(np.hypot(*way[1:]))
            if miss > (best := min(best, miss)) + ASTRAY_M:
                why = f"it strayed {miss:.1f} m from the gate's axis; train the agent for longer"
                break
            action = agent.step(way[1:], np.hypot(*earlier[1:]) - miss)
            if action is not None:
                command += VELOCITIES[action]
            last_chance = drone_width_m / 2 + BRAKE_M + cycle_s * command[0]
            unfit = not fits(np.abs(way[1:]) + body, sizes[:2], is_round) or abs(askew) > ASKEW_DEG
            if held := bool(0 < way[0] < last_chance and unfit):
                command[0] = 0.0
        elif motion.t > sighted_s + SEARCH_S:
            sight = "only a part of a gate" if seen else "no gate"
            why = f"it saw {sight} for {SEARCH_S:g} s; check task.colour or task.gate, and the view"
            break
        elif seen and not seen.whole:
            left, up, right, down = np.less(seen.box.margins(image), BORDER) * SEARCH_M_S
            command += 0, right - left, up - down
        motion.command = turned(command, facing)
        turn = TURN_GAIN * askew if abs(askew) > STRAIGHT_DEG else 0.0
        forward, right, up = turned(command, askew).tolist()
        drone.fly(forward, right, up, turn)
    agent.cut()
    drone.fly()
    if passed >= gates:
        return None
    why = why or "the run was ended" + " while it was held, not lined up with the gate" * held
    why = f"{passed} of {gates} gates passed: {why}"
    net.note("message", text=why)
    return why
