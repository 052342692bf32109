"""A safety stop, and the one that a simulated drone makes too."""

from numbers import Real

from spikelet_shared.errors import SpikeletError

UNITS = {
    "move": "distances in metres",
    "glide": "distances in metres",
    "fly": "speeds in m/s, and the turn in degrees a second",
    "turn": "an angle in degrees",
}


class SafetyStop(SpikeletError):
    def __init__(self, event: str, detail: str) -> None:
        super().__init__(f"safety stop ({event}): {detail}")
        self.event, self.detail = event, detail

    def __reduce__(self) -> tuple[type, tuple[str, str]]:  # for the workers of a sweep
        return SafetyStop, (self.event, self.detail)


def numbers(method: str, *values: float) -> list[float]:
    """The arguments that a task gave to a method of its drone, if they can be flown."""
    if not all(isinstance(value, Real) and abs(value) < 1e9 for value in values):
        asked = f"{method}({', '.join(map(repr, values))})"
        raise SafetyStop("request", f"the task asked for {asked}; give {UNITS[method]}")
    return list(map(float, values))
