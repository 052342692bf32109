"""What the autopilot last said, and whether that can be trusted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from .stops import SafetyStop
from .vectors import Vector

# The flags of EKF_STATUS_REPORT. MAVLink's own list lacks the last.
ATTITUDE, VELOCITY, RELATIVE, ABSOLUTE, HEIGHT = 0x1, 0x6, 0x8, 0x10, 0x20
ASSUMED_STILL, UNINITIALISED, GLITCH = 0x80, 0x400, 0x8000
FIX_3D = 3
FROM_GPS = 3  # as EK3_SRC1_POSXY
JUMP_MEMORY_S = 3.0


class Truth(NamedTuple):
    """Where a simulator's aircraft really is: north, east and down, from any fixed point."""

    position: Vector
    velocity: Vector
    heading: float
    age: float


@dataclass(frozen=True)
class State:
    """Vectors are north, east, down, and angles are in radians. What it has not said is NaN."""

    armed: bool
    mode: str
    landed: bool
    critical: bool  # a radio, battery, estimator or ground station failsafe is in force
    position: Vector
    velocity: Vector
    home: Vector
    height: float  # above the place of arming
    heading: float  # from north
    turn_rate: float
    battery: int | None  # percent
    estimator: int  # its flags
    fix: int
    satellites: int
    jump_m: float  # the last jump of the position
    armable: bool | None  # None if the pre-arm checks are turned off
    fence_on: bool
    fence_breached: bool
    throttle: float | None  # the stick, from 0 to 1; None without a radio
    parameters: Mapping[str, float]
    round_trip_s: float
    period_s: float  # between positions
    # Seconds since each was heard.
    heartbeat_age: float
    telemetry_age: float  # the oldest of those that steering needs
    position_age: float
    heading_age: float
    battery_age: float
    jump_age: float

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
    def on_gps(self) -> bool:
        """Optical flow gives no absolute position, and motion capture is another source."""
        source = self.parameters.get("EK3_SRC1_POSXY", FROM_GPS)
        return bool(self.estimator & ABSOLUTE) and source == FROM_GPS

    @property
    def throttle_is_down(self) -> bool:
        """Below the dead zone in which LOITER holds the height."""
        dead_zone = self.parameters.get("THR_DZ", 100) / 1000
        return self.throttle is not None and self.throttle < 0.5 - dead_zone

    def describe_link(self) -> str:
        rate = 1 / max(self.period_s, 1e-3)
        return f"{rate:.2g} positions a second, with a round trip of {self.round_trip_s:.2f} s"

    def distrust(self) -> SafetyStop | None:
        """Why the position is not to be flown by, if so."""
        flags, needed = self.estimator, ATTITUDE | VELOCITY | HEIGHT
        if self.on_gps and self.fix < FIX_3D:
            return SafetyStop("fix", "the GPS fix is lost, so the position is a guess")
        if flags & GLITCH:
            return SafetyStop("glitch", "the autopilot reports a GPS glitch or a compass error")
        if (
            flags & needed != needed
            or not flags & (RELATIVE | ABSOLUTE)
            or flags & (ASSUMED_STILL | UNINITIALISED)
        ):
            return SafetyStop("estimator", "the estimator has no position from GPS or optical flow")
        if self.jump_age < JUMP_MEMORY_S:
            return SafetyStop("jump", f"the position jumped by {self.jump_m:.1f} m")
        return None
