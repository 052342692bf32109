"""How the simulated autopilot flies, after what a simulator build of ArduCopter 4.6.2 does.

Vectors are north, east, down, in metres from a point on the ground. Headings are in radians.
"""

import random
from math import atan2, dist, hypot, inf, remainder, tau

from spikelet_firmware.robots.drone.vectors import ZERO, Vector, capped, dot, plus

from ..drone.flight import LAGS_S, TURN_LAG_S

BREEZE_M_S = 0.005  # what position hold leaves of the steady wind (standard deviation)
GUST_M_S, GUST_S = 0.015, 1.0  # and of gusts, and how long they last
CRUISE_M_S, CLIMB_M_S, LAND_M_S = 2.0, 1.0, 0.5
APPROACH_PER_S = 0.6  # speed towards a position, per metre to go
TURN_RAD_S = 1.0
ARRIVED_M = 0.3
SPOOL_UP_S = 3.0  # from the order to take off, until it lifts


class Copter:
    """Set `push` to a velocity that it cannot resist, as of a gale or of too little thrust."""

    def __init__(self, seed: int, height: float, heading: float, wind: float) -> None:
        self.position: Vector = 0.0, 0.0, -height
        self.velocity = self.push = ZERO
        self.heading = heading
        self.turn_rate = 0.0
        self.stick_turn_rate: float | None = None  # the pilot's yaw stick overrides a setpoint
        self.landed = height <= 0
        self.room = inf, inf  # the radius and the height at which a fence cuts velocities
        self.most_m_s2 = 2.5, 1.0  # level, and up or down
        self.impact_m_s = 0.0  # of the last touch-down
        self.sank = False  # whether that was unasked
        self._random = random.Random(seed)
        self._wind = wind
        self._breeze = self._noise(BREEZE_M_S)
        self._gust = ZERO
        self._demand = ZERO  # after the first lag
        self._airspeed = ZERO  # after the second
        self.hold()

    def hold(self) -> None:
        """Forget the setpoint."""
        self.goal: Vector | None = None
        self._then: list[Vector] = []  # the goals after that
        self._wanted = ZERO
        self._seconds_left, self._spooling_s = 0.0, inf
        self._turn_rate: float | None = 0.0
        self._top_speed = CRUISE_M_S

    def fly(self, velocity: Vector, seconds: float, turn_rate: float | None = 0.0) -> None:
        """Without a `turn_rate`, the nose follows the velocity."""
        self.hold()
        self._wanted, self._seconds_left, self._turn_rate = velocity, seconds, turn_rate

    def go_to(self, position: Vector, turn_rate: float | None = 0.0) -> None:
        self.hold()
        self.goal, self._turn_rate = position, turn_rate

    def take_off(self, height: float) -> None:
        self.go_to((*self.position[:2], -height))
        self._top_speed = CLIMB_M_S
        self.sank, self._spooling_s = False, SPOOL_UP_S

    def return_home(self, height: float) -> None:
        """Up, across, and down to the ground."""
        down = min(-height, self.position[2])
        self.go_to((*self.position[:2], down))
        self._then = [(0, 0, down), (0, 0, 1)]

    def land(self) -> None:
        self.fly((0, 0, LAND_M_S), inf)

    def advance(self, dt: float) -> None:
        self._spooling_s -= dt
        self.landed &= self._spooling_s > 0
        if self.landed:
            return
        self._steer(dt)
        self._seconds_left -= dt
        self._airspeed = plus(self._airspeed, self._acceleration(), dt)
        self._demand = plus(self._demand, plus(self._wanted, self._demand, -1), dt / LAGS_S[0])
        kick = self._noise(GUST_M_S * (2 * dt / GUST_S) ** 0.5)
        self._gust = plus(kick, self._gust, 1 - dt / GUST_S)
        blown = plus(self.push, plus(self._breeze, self._gust), self._wind)
        self.velocity = plus(self._airspeed, blown)
        self.position = plus(self.position, self.velocity, dt)
        if self.position[2] >= 0:
            self.position = *self.position[:2], 0.0
            if self._wanted[2] >= 0:
                self._touch_down()

    def _noise(self, size: float) -> Vector:
        gauss = self._random.gauss
        return gauss(0, size), gauss(0, size), gauss(0, size)

    def _acceleration(self) -> Vector:
        north, east, down = plus(ZERO, plus(self._demand, self._airspeed, -1), 1 / LAGS_S[1])
        level, upright = self.most_m_s2
        return *capped((north, east, 0), level)[:2], min(max(down, -upright), upright)

    def _steer(self, dt: float) -> None:
        # Aim from where the copter would come to rest, so as not to overshoot.
        rest = plus(plus(self.position, self._demand, LAGS_S[0]), self._airspeed, LAGS_S[1])
        if self.goal is not None:
            if self._then and dist(self.goal, self.position) < ARRIVED_M:
                self.goal = self._then.pop(0)
            wanted = plus(ZERO, plus(self.goal, rest, -1), APPROACH_PER_S)
            self._wanted = capped(wanted, self._top_speed)
        elif self._seconds_left <= 0:
            self.hold()
        else:
            self._keep_off_the_fence(rest)
        rate = self._turn_rate if self.stick_turn_rate is None else self.stick_turn_rate
        if rate is not None:
            self.turn_rate += (rate - self.turn_rate) * dt / TURN_LAG_S
            self.heading += self.turn_rate * dt
        elif hypot(*self._airspeed[:2]) > 0.1:
            error = remainder(atan2(self._airspeed[1], self._airspeed[0]) - self.heading, tau)
            self.heading += max(-TURN_RAD_S * dt, min(TURN_RAD_S * dt, error))
        self.heading = remainder(self.heading, tau)

    def _keep_off_the_fence(self, rest: Vector) -> None:
        north, east, down = self._wanted
        if hypot(*rest[:2]) >= self.room[0] and dot(rest, (north, east, 0)) > 0:
            north = east = 0.0
        self._wanted = north, east, max(down, 0) if -rest[2] >= self.room[1] else down

    def _touch_down(self) -> None:
        self.landed, self.impact_m_s = True, self.velocity[2]
        self.sank = self._wanted[2] <= 0
        self.velocity = self._demand = self._airspeed = ZERO
        self.hold()
