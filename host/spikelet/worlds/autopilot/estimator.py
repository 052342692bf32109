"""Where the simulated autopilot believes that it is, and what it says of that belief."""

import math

import numpy as np
from numpy.typing import ArrayLike

# EKF_STATUS_REPORT's flags: on GPS, on optical flow, with neither, and the glitch bit.
ON_GPS, ON_FLOW, LOST, GLITCH = 0x33F, 0x16F, 0xA7, 0x8000


class Estimator:
    """The estimate is the truth plus `error`. Set `on_gps` to False for optical flow.

    The times are those of ArduCopter 4.6.2, in seconds.
    """

    flag_s = 1.0  # from a glitch to its flag
    jump_s = 10.0  # from a glitch to the jump, and from that to the end of the flag
    reckoning_s = 8.0  # from a lost fix to the end of the position

    def __init__(self) -> None:
        self.on_gps = True
        self.error = np.zeros(3)
        self.flow_error = 0.1  # the share of the way flown that optical flow adds to it
        self.ready_in_s = 0.0
        self._glitch = np.zeros(3)
        self._glitched_s = self._lost_s = -math.inf  # since each began

    def glitch(self, offset: ArrayLike) -> None:
        """The GPS is suddenly wrong by so many metres north, east and down."""
        self._glitch, self._glitched_s = np.array(offset, float), 0.0

    def lose_fix(self) -> None:
        self._lost_s = 0.0

    @property
    def fix(self) -> int:
        if not self.on_gps:
            return 0
        return 1 if self._lost_s >= 0 or self.ready_in_s > 0 else 3

    @property
    def has_position(self) -> bool:
        return self.ready_in_s <= 0 and self._lost_s < self.reckoning_s

    @property
    def flags(self) -> int:
        if not self.has_position:
            return LOST
        glitching = self.flag_s <= self._glitched_s < 2 * self.jump_s
        return ON_GPS | GLITCH * glitching if self.on_gps else ON_FLOW

    def advance(self, dt: float, velocity: ArrayLike) -> None:
        self.ready_in_s -= dt
        self._glitched_s += dt
        self._lost_s += dt
        if self._glitched_s >= self.jump_s:  # the target moves too, so the aircraft holds still
            self.error, self._glitch = self.error + self._glitch, np.zeros(3)
        if not self.on_gps:
            self.error = self.error + np.multiply(velocity, (1, 1, 0)) * self.flow_error * dt
