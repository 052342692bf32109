"""Where the simulated autopilot believes that it is, and what it says of that belief."""

import math

from spikelet_firmware.robots.drone.vectors import ZERO, Vector, plus

# EKF_STATUS_REPORT's flags: on GPS, on optical flow, with neither, and the glitch bit.
ON_GPS, ON_FLOW, LOST, GLITCH = 0x33F, 0x16F, 0xA7, 0x8000
GATE_M = 5.0  # a GPS position that is farther from the estimate is ignored


class Estimator:
    """The estimate is the truth plus `error`. Set `on_gps` to False for optical flow.

    `creep` is a velocity of the aircraft that it does not notice, as when the barometer drifts.
    With a `spare_gps`, it goes on with that when the first unit's fix is lost.

    The times are those of ArduCopter 4.6.2, in seconds.
    """

    flag_s = 1.0  # from a glitch to its flag
    jump_s = 10.0  # from a glitch to the jump, and from that to the end of the flag
    reckoning_s = 8.0  # from a lost fix to the end of the position

    def __init__(self) -> None:
        self.on_gps = True
        self.spare_gps = False
        self.error = self.creep = ZERO
        self.compass_variance = self.heading_error = 0.0
        self.flow_error = 0.1  # the share of the way flown that optical flow adds to it
        self.ready_in_s = 0.0
        self._glitch = ZERO
        self._glitched_s = self._lost_s = -math.inf  # since each began

    def glitch(self, offset: Vector) -> None:
        """The GPS is suddenly wrong by so many metres north, east and down."""
        self._glitch, self._glitched_s = offset, 0.0

    def lose_fix(self) -> None:
        self._lost_s = 0.0

    @property
    def fix(self) -> int:
        """The first unit's."""
        if not self.on_gps:
            return 0
        return 1 if self._lost_s >= 0 or self.ready_in_s > 0 else 3

    @property
    def has_position(self) -> bool:
        return self.ready_in_s <= 0 and (self.spare_gps or self._lost_s < self.reckoning_s)

    @property
    def position_variance(self) -> float:
        """It shows a glitch before the flag does."""
        return math.hypot(*self._glitch) / GATE_M

    @property
    def flags(self) -> int:
        if not self.has_position:
            return LOST
        glitching = self.flag_s <= self._glitched_s < 2 * self.jump_s
        return ON_GPS | GLITCH * glitching if self.on_gps else ON_FLOW

    def advance(self, dt: float, velocity: Vector) -> None:
        self.ready_in_s -= dt
        self._glitched_s += dt
        self._lost_s += dt
        if self._glitched_s >= self.jump_s:  # the target moves too, so the aircraft holds still
            self.error, self._glitch = plus(self.error, self._glitch), ZERO
        if not self.on_gps:
            self.error = plus(self.error, (*velocity[:2], 0), self.flow_error * dt)
        self.error = plus(self.error, self.creep, -dt)
