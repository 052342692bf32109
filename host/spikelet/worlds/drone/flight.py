"""A simulated drone that goes where it is told, give or take the wind."""

from dataclasses import dataclass
from itertools import pairwise
from math import cos, degrees, radians, remainder, sin
from typing import Protocol

import numpy as np

from spikelet_firmware.robots.drone.protocol import CYCLE_S, LAPSE_S, WITHIN_M, Telemetry
from spikelet_firmware.robots.drone.settings import LIMITS
from spikelet_firmware.robots.drone.stops import numbers
from spikelet_firmware.robots.drone.vectors import ZERO, capped
from spikelet_firmware.tasks.settings import between
from spikelet_firmware.vision.box import Image
from spikelet_shared.errors import SpikeletError

from .camera import NOISE, Camera, Vector

BREEZE_M = 0.015  # each flight's steady drift per move (standard deviation)
GUST_M = 0.02  # and each move's own
WOBBLE = np.radians((0.3, 0.3, 1.0))  # of pitch, yaw and roll, from frame to frame
MOVE_S = 1.0  # of continuous flight drifts as much as one move, and counts as one towards the most
# A velocity is reached through two lags. Their sum is the 0.76 m that ArduCopter 4.6.2's simulator
# takes to stop from 1 m/s.
LAGS_S = (0.3, 0.46)
TURN_LAG_S = 0.2
SUBSTEPS = 5  # of a cycle
AT_REST = 0.001  # m/s and rad/s
HEIGHT_M = 2.0  # of the start, for `telemetry`


@dataclass(frozen=True)
class Conditions:
    """The `world` settings that make a flight harder."""

    pitch_deg: float = 0.0  # of the camera's mounting; above 0 it looks up
    breeze_m: float = BREEZE_M
    noise: float = NOISE
    backdrop: str = ""  # a folder of photographs


USUAL = Conditions()
CONDITION_RANGES = dict(pitch_deg=between(-30, 30), breeze_m=between(0, 1), noise=between(0, 255))


class Scene(Protocol):
    """One with a `stereo` attribute, the baseline in metres, is seen through two cameras."""

    rng: np.random.Generator
    camera: Camera

    def draw(self, image: Image) -> None: ...

    def is_over(self, position: Vector) -> bool: ...


class Flight:
    """A task uses only the methods of `Drone`. The rest is for the world.

    Moves, glides and turns are made at once. In continuous flight a cycle passes with each `fly`,
    and with each look or `running` that repeats one of the same cycle. `heading` is in radians to
    the right of the z axis. `speed` and `turn_deg_s` are the robot's limits.
    """

    def __init__(
        self, scene: Scene, start: Vector, most_moves: int, conditions: Conditions = USUAL
    ) -> None:
        self._scene = scene
        self._most_moves = most_moves
        self._breeze = scene.rng.normal(0, conditions.breeze_m, 3)
        self._mounting = np.radians((-conditions.pitch_deg, 0, 0))
        self._noise = conditions.noise
        self.view_deg = scene.camera.calibrated_deg
        self.path = [start]
        self.moves = self.advances = self.cycles = 0
        self.heading = 0.0
        self.speed, self.turn_deg_s = LIMITS["speed"], LIMITS["turn_deg_s"]
        self._reckoned = np.zeros(3)  # the way flown, as the autopilot knows it: without the drift
        self._first_heading: float | None = None
        self._asked: set[str] = set()  # in this cycle
        self._halt()

    @property
    def seconds(self) -> float:
        return self.moves * MOVE_S + self.cycles * CYCLE_S

    def running(self) -> bool:
        self._ask("running")
        in_time = round(self.seconds / MOVE_S, 6) < self._most_moves
        return in_time and not self._scene.is_over(self.path[-1])

    def look(self) -> Image:
        self._ask("look")
        return self.view(self.path[-1])[0]

    def look_stereo(self) -> tuple[Image, Image]:
        self._ask("look")
        images = self.view(self.path[-1])
        if len(images) != 2:
            raise SpikeletError(
                "this world has one camera; set its `stereo` to a baseline in metres"
            )
        return images[0], images[1]

    def view(self, position: Vector) -> tuple[Image, ...]:
        """What the drone sees from there: one image, or a left and a right one."""
        scene, camera = self._scene, self._scene.camera
        baseline = getattr(scene, "stereo", None)
        tilt = self._mounting + scene.rng.normal(0, WOBBLE)
        images = []
        for offset in (-baseline / 2, baseline / 2) if baseline else (0.0,):
            camera.place(position, tilt, offset, self.heading)
            images.append(camera.blank())
            scene.draw(images[-1])
        return camera.expose(*images, noise=self._noise)

    def move(self, forward: float = 0.0, right: float = 0.0, up: float = 0.0) -> None:
        forward, right, up = numbers("move", forward, right, up)
        self._halt()
        self._go(self._from_body(forward, right, up), 1)
        self.count(forward)

    def glide(
        self, forward: float = 0.0, right: float = 0.0, up: float = 0.0, within: float = WITHIN_M
    ) -> None:
        numbers("glide", forward, right, up, within)
        self.move(forward=forward, right=right, up=up)

    def fly(
        self, forward: float = 0.0, right: float = 0.0, up: float = 0.0, turn: float = 0.0
    ) -> None:
        forward, right, up, turn = numbers("fly", forward, right, up, turn)
        self._wanted = capped((forward, right, up), self.speed)
        self._wanted_turn = radians(min(max(turn, -self.turn_deg_s), self.turn_deg_s))
        self._cycles_left = round(LAPSE_S / CYCLE_S)
        self._cycle()

    def turn(self, degrees: float) -> None:
        (degrees,) = numbers("turn", degrees)
        self._turn_by(radians(degrees))
        self.move()

    def telemetry(self) -> Telemetry:
        first = self.heading if self._first_heading is None else self._first_heading
        place, velocity = _as_seen(self._reckoned, first), _as_seen(self._velocity, self.heading)
        heading = remainder(degrees(self.heading - first), 360)
        t = round(self.seconds, 6)
        return Telemetry(t, *place, heading, velocity, ZERO, HEIGHT_M + place[2], None)

    def count(self, forward: float) -> None:
        self.moves += 1
        self.advances += forward > 0

    def crossing(self, z: float) -> Vector | None:
        """Where, in x and y, the path first went through the plane at `z`."""
        for before, after in pairwise(self.path):
            if before[2] < z <= after[2]:
                part = (z - before[2]) / (after[2] - before[2])
                return np.asarray((before + part * (after - before))[:2])
        return None

    def _halt(self) -> None:
        self._wanted, self._wanted_turn, self._cycles_left = ZERO, 0.0, 0
        self._demand, self._velocity, self._turn_rate = np.zeros(3), np.zeros(3), 0.0

    def _ask(self, what: str) -> None:
        moving = max(*np.abs(self._velocity), abs(self._turn_rate)) > AT_REST
        if what in self._asked and (moving or self._cycles_left):
            self._cycle()
        self._asked.add(what)

    def _cycle(self) -> None:
        if not self._cycles_left:
            self._wanted, self._wanted_turn = ZERO, 0.0
        self._cycles_left = max(self._cycles_left - 1, 0)
        way, dt = np.zeros(3), CYCLE_S / SUBSTEPS
        for _ in range(SUBSTEPS):
            self._velocity += (self._demand - self._velocity) * dt / LAGS_S[1]
            self._demand += (self._from_body(*self._wanted) - self._demand) * dt / LAGS_S[0]
            self._turn_rate += (self._wanted_turn - self._turn_rate) * dt / TURN_LAG_S
            self._turn_by(self._turn_rate * dt)
            way += self._velocity * dt
        self._go(way, CYCLE_S / MOVE_S)
        self.cycles += 1
        self._asked.clear()

    def _go(self, way: Vector, moves: float) -> None:
        wind = self._breeze * moves + self._scene.rng.normal(0, GUST_M * moves**0.5, 3)
        self.path.append(self.path[-1] + way + wind)
        self._reckoned += way

    def _turn_by(self, angle: float) -> None:
        if self._first_heading is None:  # a world may have set the heading after making the drone
            self._first_heading = self.heading
        self.heading += angle

    def _from_body(self, forward: float, right: float, up: float) -> Vector:
        c, s = cos(self.heading), sin(self.heading)
        return np.array([c * right + s * forward, up, c * forward - s * right])


def _as_seen(vector: Vector, heading: float) -> tuple[float, float, float]:
    """Forward, right and up."""
    x, y, z = vector.tolist()
    return z * cos(heading) + x * sin(heading), x * cos(heading) - z * sin(heading), y
