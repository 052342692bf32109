"""A speed limit, which rises along the line and falls when the line is lost.

An agent that may go at full speed from the start crosses the line before it has learned anything.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FIRST, LEAST = 55.0, 26.0  # per cent of the task's speed
# It rises by a share of itself for each metre on the line: warily, until the line has been held for
# longer than a lap takes; and eagerly before any loss, so that a trained robot is soon up to speed.
WARY, BOLD, EAGER = 0.007, 0.028, 0.1
PROVEN_M = 5
SETBACK, TRIED_M = 0.14, 0.8  # a share of itself, for a loss after so far or further
METRES_S, WEAVING = 0.0045, 15  # roughly: for each per cent of the limit, less what turning takes
GENTLE, SHARP = (24, 45), (54, 68)  # between the wheels in a turn: at a speed of 0, and of 100
HEADWAY = 0.2  # of its speed, or it could earn its rewards by wagging on the spot
HASTE = 100  # the reward for each unit of pace above the least


class Limit:
    """`wheels` has the left and the right speed, and their reward, for each choice of the agent.

    Turns shrink little with the limit, so under a low one the robot can turn on the spot.
    """

    def __init__(self, speed: float, paces: "Any", turns: "Any") -> None:
        self._scale = speed / 100
        self._choices = [(pace, turn) for pace in paces for turn in turns]
        self._held_m, self._rise, self._proven = 0.0, EAGER, False
        self._whole = 0  # the level that `wheels` were made for
        self.wheels = {None: (0, 0, 0)}  # type: dict[Any, tuple[int, int, int]]
        self._set(FIRST)

    def held(self) -> None:
        """The line has been held for another second."""
        metres = (self.level - WEAVING) * METRES_S
        self._held_m += metres
        if self._held_m > PROVEN_M:
            self._rise, self._proven = max(self._rise, BOLD), True
        self._set(self.level * (1 + self._rise * metres))

    def lost(self) -> None:
        """A novice's loss that comes at once is put down to the agent, and not to its speed. But
        a limit may also be too high to pull away at, and then must not stay so."""
        least = 0.5 if self._proven and self.level > FIRST else 0
        self._set(self.level * (1 - SETBACK * max(least, min(self._held_m / TRIED_M, 1))))
        self._held_m, self._rise = 0, BOLD if self._proven else WARY

    def _set(self, level: float) -> None:
        self.level = max(LEAST, min(level, 100))
        if round(self.level) != self._whole:
            self._whole = round(self.level)
            for pace, turn in self._choices:
                self.wheels[pace, turn] = self._drive(pace, turn)

    def _drive(self, pace: float, turn: float) -> "tuple[int, int, int]":
        """The outer wheel keeps to the pace, unless the robot would then make no headway."""
        speed = pace * self._whole
        slow, fast = SHARP if abs(turn) > 0.5 else GENTLE if turn else (0, 0)
        half = (slow + (fast - slow) * speed / 100) / 2
        ahead, half = max(speed - half, HEADWAY * speed), half if turn > 0 else -half
        reward = round(HASTE * (pace - self._choices[0][0]))
        return round(self._scale * (ahead + half)), round(self._scale * (ahead - half)), reward
