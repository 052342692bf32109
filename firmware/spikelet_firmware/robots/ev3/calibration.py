"""Guided colour calibration. It moves on when a reading holds still, so it needs no keyboard."""

from spikelet_shared.errors import SpikeletError

from .checks import LED_COLOURS
from .colour import NOTHING, grey, save, shares_q8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .protocol import Ev3

CYCLE_MS = 40
STEADY_CYCLES = 25
PATIENCE_CYCLES = 1500
DISTINCT_Q8 = 12


def _alike(one: "list[int]", other: "list[int]") -> bool:
    return sum(abs(a - b) for a, b in zip(one, other)) <= 15 + sum(other) // 8


def _confusable(one: "list[int]", other: "list[int]") -> bool:
    if grey(one) and grey(other) and max(sum(one), sum(other)) > 2 * min(sum(one), sum(other)):
        return False
    return all(abs(a - b) < DISTINCT_Q8 for a, b in zip(shares_q8(one), shares_q8(other)))


def _steady(robot: "Ev3", background: "list[int] | None", block: bool) -> "list[int]":
    """The mean of a second of like readings, with a block in view or without."""
    run = []  # type: list[list[int]]
    for _ in range(PATIENCE_CYCLES):
        if not robot.next_cycle():
            break
        rgb = robot.rgb()
        if (background and _alike(rgb, background) == block) or (run and not _alike(rgb, run[0])):
            run = []
            continue
        run.append(rgb)
        if len(run) == STEADY_CYCLES:
            return [sum(channel) // len(run) for channel in zip(*run)]
    raise SpikeletError("calibration ended without a steady reading; nothing was changed")


def guide(session: "Any", robot: "Ev3", colours: "Any") -> None:
    session.say("Take all blocks away from the colour sensor")
    background = _steady(robot, None, False)
    samples = {}  # type: dict[str, list[int]]
    for colour in colours:
        if samples:
            robot.leds(None)
            session.say("Take it away")
            _steady(robot, background, False)
        robot.leds(colour if colour in LED_COLOURS else None)
        session.say("Hold the {} block still, 1 cm from the sensor".format(colour))
        rgb = _steady(robot, background, True)
        for other in samples:
            if _confusable(rgb, samples[other]):
                raise SpikeletError(
                    "{} and {} look alike; try again with other blocks".format(other, colour)
                )
        samples[colour] = rgb
    samples[NOTHING] = background
    save(session.data, samples)
    session.say("Calibrated")
