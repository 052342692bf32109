"""A simulated EV3 motor, which follows its commands with a lag."""

import math

FULL_DEG_S = 1050  # of a large motor
LAG_MS = 80


class Motor:
    """`speed` is what was asked, in per cent. `rate` and `angle` are what came of it."""

    def __init__(self) -> None:
        self.speed = self.rate = self.angle = 0.0
        self.goal: float | None = None  # the angle at which a move ends

    def turn(self, ms: float, lag_ms: float) -> None:
        wanted = self.speed * FULL_DEG_S / 100
        closed = 1 - math.exp(-ms / lag_ms) if lag_ms else 1
        gained = (wanted - self.rate) * closed
        self.angle += (wanted * ms - gained * lag_ms) / 1000
        self.rate += gained
        if self.goal is not None and (self.angle - self.goal) * wanted >= 0:
            self.angle, self.goal = self.goal, None
            self.speed = self.rate = 0.0
