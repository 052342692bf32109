"""A simulated EV3, with the real one's methods."""

from collections.abc import Callable
from math import isnan
from typing import Any

from spikelet_shared.errors import SpikeletError

LED_COLOURS = (None, "green", "orange", "red")


class SimulatedEv3:
    """`step` moves the world on by one cycle. It returns what the sensors then read, as a dict
    with any of "colour", "rgb", "light", "touch" and "distance", or None to end the episode.

    The world reads the task's commands from `led`, `wheels` and `motors`.
    """

    def __init__(self, step: Callable[[], dict[str, Any] | None]) -> None:
        self._step = step
        self._readings: dict[str, Any] | None = {}
        self.led: str | None = None
        self.wheels = (0.0, 0.0)
        self.motors: dict[str, float] = {}

    def next_cycle(self) -> bool:
        self._readings = self._step()
        return self._readings is not None

    def colour(self) -> Any:
        return self._read("colour")

    def rgb(self) -> Any:
        return self._read("rgb")

    def light(self) -> Any:
        return self._read("light")

    def touch(self) -> Any:
        return self._read("touch")

    def distance(self) -> Any:
        return self._read("distance")

    def leds(self, colour: str | None) -> None:
        if colour not in LED_COLOURS:
            raise SpikeletError(f"the LEDs cannot show {colour!r}; choose from {LED_COLOURS}")
        self.led = colour

    def drive(self, left: float, right: float) -> None:
        self.wheels = (_per_cent(left), _per_cent(right))

    def motor(self, port: str, speed: float) -> None:
        self.motors[port] = _per_cent(speed)

    def _read(self, sensor: str) -> Any:
        if sensor not in (self._readings or {}):
            raise SpikeletError(
                f'no "{sensor}" reading: the world must give one, and next_cycle() must come first'
            )
        return (self._readings or {})[sensor]


def _per_cent(speed: float) -> float:
    """As on the brick, a speed that is no number stops the motor."""
    return 0.0 if isnan(speed) else max(-100.0, min(speed, 100.0))
