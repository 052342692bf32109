"""A simulated EV3 motor, which follows its commands with a lag."""

import math

from spikelet_firmware.robots.ev3.checks import GIVE_UP_MS

FULL_DEG_S = 1050  # of a large motor
LAG_MS = 80
STALL_MS = 100  # of standing, after which ev3dev's driver says "stalled"


class Motor:
    """`speed` is what was asked, in per cent. `rate` and `angle` are what came of it."""

    def __init__(self) -> None:
        self.speed = self.rate = self.angle = 0.0
        self.goal: float | None = None  # the angle at which a move ends
        self.stuck_ms = 0.0  # for which it has been told to turn, and could not

    def run(self, speed: float) -> None:
        if not (speed and self.speed):
            self.stuck_ms = 0.0
        self.speed, self.goal = speed, None

    def turn(self, ms: float, lag_ms: float) -> None:
        if self.speed:
            self.stuck_ms = 0.0
        wanted = self.speed * FULL_DEG_S / 100
        closed = 1 - math.exp(-ms / lag_ms) if lag_ms else 1
        gained = (wanted - self.rate) * closed
        self.angle += (wanted * ms - gained * lag_ms) / 1000
        self.rate += gained
        if self.goal is not None and (self.angle - self.goal) * wanted >= 0:
            self.angle, self.goal = self.goal, None
            self.speed = self.rate = 0.0

    def strain(self, ms: float) -> None:
        """In place of `turn`, while something blocks it."""
        self.rate = 0.0
        if self.speed:
            self.stuck_ms += ms
        if self.goal is not None and self.stuck_ms >= STALL_MS + GIVE_UP_MS:
            self.speed, self.goal = 0.0, None
