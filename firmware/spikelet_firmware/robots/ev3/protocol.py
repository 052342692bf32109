"""What an EV3 offers a task. The real brick and the simulated one both have these methods."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol  # novermin
else:
    Protocol = object  # the brick's Python has none


class Ev3(Protocol):
    """Light and speeds are in per cent, positive forwards, and distance is in centimetres.

    A sensor's `port`, 1 to 4, chooses between two of one kind. A motor's is "A" to "D", or
    "left" or "right" for a wheel. Only `zero_gyro` waits for what it starts.
    """

    def next_cycle(self) -> bool: ...
    def colour(self, port: "int | None" = None) -> "str | None": ...
    def touch(self, port: "int | None" = None) -> bool: ...
    def distance(self, port: "int | None" = None) -> float: ...
    def leds(self, colour: "str | None") -> None: ...
    def drive(self, left: float, right: float) -> None: ...
    def motor(self, port: str, speed: float) -> None: ...

    def rgb(self, port: "int | None" = None) -> "list[int]":
        """The colour sensor's raw red, green and blue, each 0 to 1020."""

    def light(self, port: "int | None" = None) -> float:
        """The room's light."""

    def reflection(self, port: "int | None" = None) -> float:
        """How much of the sensor's own red light comes back."""

    def gyro_angle(self, port: "int | None" = None) -> float:
        """Degrees clockwise, seen from above, since the gyro was first read."""

    def gyro_rate(self, port: "int | None" = None) -> float:
        """Degrees a second, clockwise."""

    def zero_gyro(self, port: "int | None" = None) -> None:
        """Takes a second, in which the robot must be still. Its drift goes, and its angle is 0."""

    def beacon(self, channel: int = 1, port: "int | None" = None) -> "tuple[float, float] | None":
        """Its heading, from -25 (left) to 25, and its rough distance. None if it is not seen."""

    def remote(self, channel: int = 1, port: "int | None" = None) -> "tuple[str, ...]":
        """The remote's keys that are held, of `checks.REMOTE_KEYS` and in that order."""

    def buttons(self) -> "tuple[str, ...]":
        """The brick's buttons that are held, of `checks.BUTTONS` and in that order."""

    def move(self, port: str, degrees: float, speed: float = 50) -> None:
        """Start turning a motor by `degrees`, and hold it there. Each minus sign reverses it."""

    def moving(self, port: str) -> bool:
        """Whether a `move` is still under way. One that is stalled for 0.5 s gives up."""

    def stalled(self, port: str) -> bool:
        """Whether a motor is told to turn and cannot, or its last `move` gave up."""

    def motor_angle(self, port: str) -> float:
        """Degrees forwards since the task first used the motor."""

    def motor_speed(self, port: str) -> float:
        """Degrees a second, as measured."""

    def beep(self, hz: float = 500, ms: float = 100) -> None: ...

    def show(self, text: object) -> None:
        """Add a line to the brick's screen, unless it is the same as the last."""
