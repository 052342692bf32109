"""Learn which of two patterns is punished, and keep to the other (DrosDecMa paper, Fig. 4)."""

import time
from math import hypot
from typing import Any

from ..circuits.drosdecma import APPROACH, AVOID, Fly
from ..robots.drone.protocol import Drone
from ..runtime import Network
from ..vision.box import Image
from ..vision.cues import Cues, Pattern, describe_cues, offset, read_cues
from .settings import above, between, one_of, ranges

CUES = ("red", "green", "blue", "upright", "inverted")  # white is no colour
SALIENCE = 10
FACING = 0.2  # how far to the side the pattern in front may be, in image widths
ADRIFT = 0.2  # a drone that stays flies back from this far off, against the patterns' distance
CHOICES, APART_M, STEP_M = 8, 1.2, 0.5
COUNT = (lambda value: type(value) is int and value > 0, "a whole number above 0")
RANGES = dict(phase=one_of("train", "test"), choices=COUNT, apart_m=above(0), step_m=above(0))


def see(image: Image) -> dict[str, Any]:
    """What `replay --vision` compares."""
    return describe_cues(image)


def saliences(pattern: Pattern) -> list[int]:
    return [SALIENCE * (cue in (pattern.colour, pattern.shape)) for cue in CUES]


@ranges(**RANGES, wait_s=between(0, 2))  # the wait is well within robot.task_s
def run(
    net: Network,
    drone: Drone,
    phase: str = "train",
    choices: int = CHOICES,
    apart_m: float = APART_M,
    step_m: float = STEP_M,
    wait_s: float = 0.0,
) -> None:
    """Train for so many `choices` between patterns `apart_m` apart, or test with one `step_m`.

    `wait_s` after each choice is the time for someone to show or hide the signal.
    """
    if phase == "train":
        _train(Fly(net), net, drone, choices, apart_m, wait_s)
    else:
        _test(Fly(net), net, drone, step_m)


def _train(
    fly: Fly, net: Network, drone: Drone, choices: int, apart_m: float, wait_s: float
) -> None:
    """Stay, or fly to the other pattern. The next readable frame tells whether that is punished."""
    judged = True
    while drone.running():
        image, (patterns, punished) = _look(net, drone)
        if len(patterns) < 2:
            drone.move()
            continue
        if not judged:
            net.note("reward", value=-1 if punished else 1)
            fly.learn(punished)
        if choices == 0:
            return
        choices -= 1
        action = fly.choose(*map(saliences, patterns[:2]))
        judged = action is None
        here, there = (offset(pattern.box, image) for pattern in patterns[:2])
        metres = apart_m / hypot(there[0] - here[0], there[1] - here[1])  # to an image width
        right, up = (metres * part for part in (there if action == AVOID else here))
        if action is None or hypot(right, up) < ADRIFT * apart_m:
            drone.move()
        else:
            drone.glide(right=right, up=up)
        time.sleep(wait_s)


def _test(fly: Fly, net: Network, drone: Drone, step_m: float) -> None:
    """Approach the pattern in front, or retreat from it."""
    while drone.running():
        patterns = _look(net, drone)[1].patterns
        action = fly.choose(*map(saliences, patterns[:2])) if patterns else None
        if action is not None:
            drone.move(forward=step_m if action == APPROACH else -step_m)
            return
        drone.move()


def _look(net: Network, drone: Drone) -> tuple[Image, Cues]:
    """With no pattern in front, those at the sides do not count."""
    image = drone.look()
    cues = read_cues(image)
    net.note("sight", **cues.facts())
    facing = cues.patterns and abs(offset(cues.patterns[0].box, image)[0]) <= FACING
    return image, cues if facing else cues._replace(patterns=[])
