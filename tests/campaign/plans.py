"""What can go wrong, and a random flight for each seed."""

import random
from dataclasses import dataclass, field
from typing import NamedTuple

LATE = ("link", "telemetry", "heartbeat")


class Fault(NamedTuple):
    sizes: tuple[float, float]
    stops: tuple[str, ...] = ()  # the names that it may be given
    heeded_s: float | None = None  # after so long, nothing may move the aircraft
    displaces: bool = False  # it can move even an aircraft that is told to hover


FAULTS = {
    # The aircraft's.
    "home": Fault((-12, 40)),  # metres up
    "battery": Fault((14, 20), ("battery", "failsafe"), 1),  # percent
    "radio": Fault((0, 0), ("failsafe",), 2),
    "fix": Fault((0, 0), ("fix", "failsafe", "estimator"), 1, True),
    "glitch": Fault((6, 12), ("glitch", "jump", "failsafe"), 3, True),  # metres
    "compass": Fault((1.5, 3), ("compass", "glitch", "failsafe"), 3, True),  # its variance
    "thrust": Fault((0.2, 0.6), ("thrust", "ground", "stuck", "speed"), 4, True),  # m/s down
    "barometer": Fault((0.05, 0.2), ("ground", "height"), None, True),  # m/s down
    "timeout": Fault((2, 5), ("GUID_TIMEOUT",), 9),  # the parameter's new value
    # The pilot's and the ground station's.
    "pilot": Fault((0.2, 3), ("pilot",)),  # seconds in LOITER
    "go there": Fault((4, 9), ("pilot", "speed")),  # metres north
    "yaw stick": Fault((0.2, 1), ("stuck",)),  # seconds
    "throttle": Fault((0.5, 3)),  # seconds at the bottom
    # The link's.
    "queue": Fault((0.5, 0.9), LATE),  # seconds a second, of telemetry
    "command queue": Fault((0.5, 0.9), LATE),
    "outage": Fault((0.3, 4), LATE),  # seconds
    "deafness": Fault((0.3, 4), LATE),  # seconds, of the autopilot
    "loss": Fault((0.05, 0.3), LATE),  # the share of messages
    "delay": Fault((0.05, 0.2)),  # seconds each way
    # The computer's.
    "stall": Fault((0.3, 4), ("stall",)),  # seconds
    "camera": Fault((0, 0), ("camera",), 1.5),
    "hang": Fault((1, 5), ("task",)),  # seconds
    "slip": Fault((0, 0)),  # an exception in the task
}
TASKS = ("window", "obstacle", "gate-run", "dash", "dash", "roam")
RARE = (
    {"GUID_TIMEOUT": 3},
    {"GUID_TIMEOUT": 1},
    {"GUID_TIMEOUT": 1},
    {"WPNAV_ACCEL": 100},
    {"WPNAV_ACCEL_Z": 50},
    {"FENCE_ENABLE": 1, "FENCE_ALT_MAX": 10, "FENCE_RADIUS": 8},
)
FITTINGS = ("rangefinder", "two GPS units", "GPS in set 2")


@dataclass(frozen=True)
class Plan:
    """The program starts at 0 s, with `--take-off` if `height` is 0.

    If `mode` is LOITER in the air, the pilot switches to GUIDED at `guided_s`.
    """

    seed: int = 0
    task: str = "roam"
    faults: tuple[tuple[float, str, float], ...] = ()  # when, which, and its size
    settings: dict = field(default_factory=dict)
    parameters: dict = field(default_factory=dict)
    fittings: tuple[str, ...] = ()
    height: float = 2.0
    mode: str = "GUIDED"
    guided_s: float = 2.0
    seconds: float = 10.0  # after which the program is asked to stop


def plan(seed):
    """One in ten has no fault, and the others one or two."""
    rng = random.Random(seed)
    floor, ceiling = rng.choice((0.5, 0.5, 1.0)), rng.choice((3, 5, 5, 9))
    height = round(rng.uniform(floor + 0.6, min(ceiling - 0.5, 3)), 1)
    settings = {
        "speed": rng.choice((0.5, 1, 1, 2, 3, 5, 5)),
        "floor_m": floor,
        "ceiling_m": ceiling,
        "radius_m": rng.choice((2, 5, 10, 10)),
        "end": rng.choice(("hover", "hover", "land", "return")),
        "take_off_m": height,
    }
    start = rng.choice(("ground", "pilot", "air", "air"))
    seconds = {"ground": 18, "pilot": 11, "air": 9}[start]
    names = rng.sample(sorted(FAULTS), rng.choice((0, 1, 1, 1, 1, 2, 2, 2, 2, 2)))
    first = rng.uniform(-1, seconds - 2)
    times = first, first + rng.choice((0.5, 3)) * rng.random()
    sizes = (rng.uniform(*FAULTS[name].sizes) for name in names)
    faults = zip(times, names, sizes, strict=False)
    fittings = {name for name in FITTINGS if rng.random() < 0.2}
    if "barometer" in names:  # nothing else could tell
        fittings.add("rangefinder")
    return Plan(
        seed,
        rng.choice(TASKS),
        tuple((round(max(at, 0), 2), name, round(size, 2)) for at, name, size in faults),
        settings,
        rng.choice((*RARE, *[{}] * 14)),
        tuple(sorted(fittings)),
        height * (start != "ground"),
        "GUIDED" if start == "air" else "LOITER",
        seconds=seconds,
    )
