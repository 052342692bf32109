"""What a drone offers a task. The real drone and the simulated ones all have these methods."""

from typing import NamedTuple, Protocol

from ...vision.box import Image

CYCLE_S = 0.1  # from one `fly` to the next
LAPSE_S = 0.5  # how long its velocity lasts
WITHIN_M = 0.08


class Telemetry(NamedTuple):
    """What the autopilot believes, which drifts from the truth. Lengths are in metres."""

    t: float  # seconds since the task began
    forward: float  # these three: from where the task began, as the drone faced then
    right: float
    up: float
    heading: float  # degrees to the right of that, from -180 to 180
    velocity: tuple[float, float, float]  # forward, right and up in m/s, as the drone faces now
    to_go: tuple[float, float, float]  # what is left of a `glide`, along the same axes
    height: float  # above the place of arming
    battery: int | None  # percent


class Drone(Protocol):
    """Distances are in metres, in the drone's own frame. Turns are in degrees, to the right."""

    view_deg: float | None  # of the frames, from left to right; None if it was not calibrated

    def running(self) -> bool:
        """False once the task must end."""

    def look(self) -> Image:
        """The camera's newest frame."""

    def look_stereo(self) -> tuple[Image, Image]:
        """The stereo camera's newest left and right frames, rectified."""

    def move(self, forward: float = 0.0, right: float = 0.0, up: float = 0.0) -> None:
        """Fly this far, and stop."""

    def glide(
        self, forward: float = 0.0, right: float = 0.0, up: float = 0.0, within: float = WITHIN_M
    ) -> None:
        """Like `move`, but return `within` so many metres of the goal, while still under way.

        It flies at least half of the way first. The next move or glide counts from that goal. If
        none comes, the drone stops there.
        """

    def fly(
        self, forward: float = 0.0, right: float = 0.0, up: float = 0.0, turn: float = 0.0
    ) -> None:
        """Set a velocity in m/s and °/s, and return when the next cycle of 0.1 s begins.

        It is cut to the speed limits, and lapses after 0.5 s unless it is set again.
        """

    def turn(self, degrees: float) -> None:
        """Turn on the spot, and stop."""

    def telemetry(self) -> Telemetry:
        """Where the autopilot believes that the drone is, and how it moves."""
