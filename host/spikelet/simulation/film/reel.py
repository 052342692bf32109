"""Keeps the first, a middle and the last stretch of a run whose length is not known ahead."""

from collections import deque
from typing import Generic, TypeVar

STRETCH = 100  # shots
MOST_DEAR = 10  # stretches that a dear scene shoots in search of the last
T = TypeVar("T")


class Reel(Generic[T]):
    """A short run is kept whole. Shots that are `dear` to take are wanted only near a stretch.

    The run ends after so many `episodes`, or with the one that passes `shots`; 0 is unknown.
    """

    def __init__(self, dear: bool, episodes: int = 0, shots: int = 0) -> None:
        self._dear, self._episodes, self._shots = dear, episodes, shots
        self._count = self._count_at_start = self._spent = 0
        self._first: dict[int, T] = {}
        self._middles: deque[dict[int, T]] = deque(maxlen=2)
        self._last: deque[tuple[int, T]] = deque(maxlen=STRETCH)
        self._closing = not dear

    def start(self, episode: int) -> None:
        length, self._count_at_start = self._count - self._count_at_start, self._count
        to_come = (self._episodes - episode - 1) * length
        self._closing |= to_come < STRETCH and self._episodes > episode >= self._episodes // 2
        if episode == self._episodes // 2 > 0:
            self._middles.append({})

    def wants(self) -> bool:
        closing = self._closing and not (self._dear and self._spent >= MOST_DEAR * STRETCH)
        return self._count < 3 * STRETCH or closing or self._in_middle()

    def add(self, shot: T | None) -> None:
        """None stands for a shot that was not wanted."""
        if shot is not None:
            if self._count < 3 * STRETCH:
                self._first[self._count] = shot
            if self._in_middle():
                self._middles[-1][self._count] = shot
            self._last.append((self._count, shot))
            self._spent += self._closing
        self._count += 1
        if self._count == 3 * STRETCH + 1:
            self._first = {i: self._first[i] for i in range(STRETCH)}
        if self._shots:
            self._closing |= self._count >= self._shots - STRETCH
            if self._count == self._shots // 2:
                self._middles.append({})
        # Of two stretches that start at doubling times, one is within a sixth of the middle.
        stretches, rest = divmod(self._count, STRETCH)
        if self._episodes <= 1 and not (self._shots or rest) and stretches.bit_count() == 1:
            self._middles.append({})

    def stretches(self) -> list[list[T]]:
        middle = min(
            filter(None, self._middles),
            key=lambda shots: abs(2 * min(shots) + STRETCH - self._count),
            default={},
        )
        shots = self._first | middle | dict(self._last)
        runs: list[list[T]] = []
        for i in sorted(shots):
            if i - 1 not in shots:
                runs.append([])
            runs[-1].append(shots[i])
        return runs

    def _in_middle(self) -> bool:
        return bool(self._middles) and len(self._middles[-1]) < STRETCH
