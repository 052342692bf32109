"""How the simulated autopilot flies, after what a simulator build of ArduCopter 4.6.2 does.

Vectors are north, east, down, in metres from a point on the ground. Headings are in radians.
"""

from math import atan2, cos, hypot, inf, remainder, sin, tau

import numpy as np
from numpy.typing import ArrayLike

from ..drone.camera import Vector
from ..drone.flight import LAGS_S, TURN_LAG_S

BREEZE_M_S = 0.005  # what position hold leaves of the steady wind (standard deviation)
GUST_M_S, GUST_S = 0.015, 1.0  # and of gusts, and how long they last
CRUISE_M_S, CLIMB_M_S, LAND_M_S = 2.0, 1.0, 0.5
APPROACH_PER_S = 0.6  # speed towards a position, per metre to go
TURN_RAD_S = 1.0
ARRIVED_M = 0.3


class Copter:
    def __init__(self, seed: int, height: float, heading: float, wind: float) -> None:
        self.position = np.array([0.0, 0.0, -height])
        self.velocity = np.zeros(3)
        self.heading = heading
        self.turn_rate = 0.0
        self.landed = height <= 0
        self.room = inf, inf  # the radius and the height at which a fence cuts velocities
        self.impact_m_s = 0.0  # of the last touch-down
        self._rng = np.random.default_rng(seed)
        self._wind = wind
        self._breeze = self._rng.normal(0, BREEZE_M_S, 3)
        self._gust = np.zeros(3)
        self._demand = np.zeros(3)  # after the first lag
        self._airspeed = np.zeros(3)  # after the second
        self.hold()

    def hold(self) -> None:
        """Forget the setpoint."""
        self._goal: Vector | None = None
        self._then: list[Vector] = []  # the goals after that
        self._wanted = np.zeros(3)
        self._seconds_left = 0.0
        self._turn_rate: float | None = 0.0
        self._top_speed = CRUISE_M_S

    def fly(self, velocity: ArrayLike, seconds: float, turn_rate: float | None = 0.0) -> None:
        """Without a `turn_rate`, the nose follows the velocity."""
        self.hold()
        self._wanted = np.array(velocity, float)
        self._seconds_left, self._turn_rate = seconds, turn_rate

    def go_to(self, position: ArrayLike, turn_rate: float | None = 0.0) -> None:
        self.hold()
        self._goal, self._turn_rate = np.array(position, float), turn_rate

    def take_off(self, height: float) -> None:
        self.go_to((self.position[0], self.position[1], -height))
        self._top_speed = CLIMB_M_S
        self.landed = False

    def return_home(self, height: float) -> None:
        """Up, across, and down to the ground."""
        down = min(-height, self.position[2])
        self.go_to((self.position[0], self.position[1], down))
        self._then = [np.array([0, 0, down]), np.array([0, 0, 1.0])]

    def land(self) -> None:
        self.fly((0, 0, LAND_M_S), inf)

    def from_body(self, forward: float, right: float, down: float) -> Vector:
        c, s = cos(self.heading), sin(self.heading)
        return np.array([c * forward - s * right, s * forward + c * right, down])

    def advance(self, dt: float) -> None:
        if self.landed:
            return
        self._steer(dt)
        self._seconds_left -= dt
        self._airspeed += (self._demand - self._airspeed) * dt / LAGS_S[1]
        self._demand += (self._wanted - self._demand) * dt / LAGS_S[0]
        kick = self._rng.normal(0, GUST_M_S * (2 * dt / GUST_S) ** 0.5, 3)
        self._gust += kick - self._gust * dt / GUST_S
        self.velocity = self._airspeed + self._wind * (self._breeze + self._gust)
        self.position = self.position + self.velocity * dt
        if self.position[2] >= 0:
            self.position[2] = 0
            if self._wanted[2] >= 0:
                self._touch_down()

    def _steer(self, dt: float) -> None:
        # Aim from where the copter would come to rest, so as not to overshoot.
        rest = self.position + self._demand * LAGS_S[0] + self._airspeed * LAGS_S[1]
        if self._goal is not None:
            if self._then and np.linalg.norm(self._goal - self.position) < ARRIVED_M:
                self._goal = self._then.pop(0)
            wanted = (self._goal - rest) * APPROACH_PER_S
            self._wanted = wanted / max(1.0, float(np.linalg.norm(wanted)) / self._top_speed)
        elif self._seconds_left <= 0:
            self.hold()
        else:
            self._keep_off_the_fence(rest)
        if self._turn_rate is not None:
            self.turn_rate += (self._turn_rate - self.turn_rate) * dt / TURN_LAG_S
            self.heading += self.turn_rate * dt
        elif np.hypot(*self._airspeed[:2]) > 0.1:
            error = remainder(atan2(self._airspeed[1], self._airspeed[0]) - self.heading, tau)
            self.heading += max(-TURN_RAD_S * dt, min(TURN_RAD_S * dt, error))
        self.heading = remainder(self.heading, tau)

    def _keep_off_the_fence(self, rest: Vector) -> None:
        if hypot(*rest[:2]) >= self.room[0] and rest[:2] @ self._wanted[:2] > 0:
            self._wanted[:2] = 0
        if -rest[2] >= self.room[1]:
            self._wanted[2] = max(self._wanted[2], 0)

    def _touch_down(self) -> None:
        self.landed, self.impact_m_s = True, float(self.velocity[2])
        self.velocity, self._demand, self._airspeed = np.zeros(3), np.zeros(3), np.zeros(3)
        self.hold()
