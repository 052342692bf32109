"""What the autopilot last said."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from .vectors import Vector

# The flags of EKF_STATUS_REPORT. MAVLink's own list lacks the last.
ATTITUDE, VELOCITY, RELATIVE, ABSOLUTE, HEIGHT = 0x1, 0x6, 0x8, 0x10, 0x20
ASSUMED_STILL, UNINITIALISED, GLITCH = 0x80, 0x400, 0x8000
FIX_3D = 3


class Truth(NamedTuple):
    """Where a simulator's aircraft really is: north, east and down, from any fixed point."""

    position: Vector
    velocity: Vector
    heading: float
    age: float


class State(NamedTuple):
    """Vectors are north, east, down, and angles are in radians. What it has not said is NaN."""

    armed: bool
    mode: str
    landed: bool
    critical: bool  # a radio, battery, estimator or ground station failsafe is in force
    position: Vector
    velocity: Vector
    home: Vector  # the fence is about it, and a ground station can move it
    height: float  # above the place of arming, or if that is not known, above the first home
    height_known: bool  # whether it is
    clearance: float  # above what a rangefinder sees below; infinite without a healthy one
    heading: float  # from north
    turn_rate: float
    battery: int | None  # percent
    estimator: int  # its flags
    rejected: Mapping[str, float]  # the variance of each sensor that the estimator disbelieves
    on_gps: bool  # and not on optical flow or motion capture
    fix: int  # these two: of the GPS unit in use
    satellites: int
    jump_m: float  # these two: a jump of the position, and of the heading, in the last seconds
    jump_rad: float
    idling: bool  # the motors give too little to hover on, and yet it does not fall
    failure: str  # what it has said of its motors or of vibration since it was armed
    armable: bool | None  # None if the pre-arm checks are turned off
    fence_on: bool
    fence_breached: bool
    throttle: float | None  # the stick, from 0 to 1; None without a radio
    parameters: Mapping[str, float]
    round_trip_s: float
    backlog_s: float  # by which the round trip now exceeds the shortest
    period_s: float  # between positions
    # By the autopilot's own clock, and less the round trip. With it, each is the time in which
    # commands have been sent that the report cannot yet show.
    position_age: float
    heading_age: float
    # Seconds since each was heard.
    heartbeat_age: float
    telemetry_age: float  # the oldest of those that steering needs
    battery_age: float
    unanswered_s: float  # for so long, the autopilot is not known to have heard us

    @property
    def guided(self) -> bool:
        return self.armed and self.mode == "GUIDED"

    @property
    def alarmed(self) -> bool:
        """A breach of the fence is the one failsafe that does not make the autopilot critical."""
        return self.critical or self.fence_breached

    @property
    def speed(self) -> float:
        return math.hypot(*self.velocity)

    @property
    def estimated(self) -> bool:
        """Whether the estimator has an attitude, a velocity, a height and a position."""
        flags, needed = self.estimator, ATTITUDE | VELOCITY | HEIGHT
        placed = flags & (RELATIVE | ABSOLUTE) and not flags & (ASSUMED_STILL | UNINITIALISED)
        return flags & needed == needed and bool(placed)

    @property
    def throttle_is_down(self) -> bool:
        """Below the dead zone in which LOITER holds the height."""
        dead_zone = self.parameters.get("THR_DZ", 100) / 1000
        return self.throttle is not None and self.throttle < 0.5 - dead_zone

    def describe_link(self) -> str:
        rate = 1 / max(self.period_s, 1e-3)
        return f"{rate:.2g} positions a second, with a round trip of {self.round_trip_s:.2f} s"
