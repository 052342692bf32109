"""What a drone offers a task. The real drone and the simulated ones all have these methods."""

from typing import Protocol

from ...vision.box import Image


class Drone(Protocol):
    """Distances are in metres, in the drone's own frame. The heading never changes."""

    def running(self) -> bool:
        """False once the task must end."""

    def look(self) -> Image:
        """The camera's newest frame."""

    def look_stereo(self) -> tuple[Image, Image]:
        """The stereo camera's newest left and right frames, rectified."""

    def move(self, forward: float = 0.0, right: float = 0.0, up: float = 0.0) -> None:
        """Fly this far, and stop."""
