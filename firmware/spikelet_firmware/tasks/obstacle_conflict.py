"""Go left of an obstacle, over it, right of it or under it (DrosDecMa paper, Fig. 3)."""

from typing import Literal

from ..circuits.amplifier import Amplifier
from ..robots.pilot import Drone
from ..runtime import Network
from ..vision.box import Box, Image
from .obstacle import LEG_M, PAST_M, STEP_M, fly_past
from .obstacle import see as see
from .settings import check_settings
from .window import MOVES

Manner = Literal["non-linear", "linear", "apl-only", "uniform"]

DOWN = MOVES.index((0, -1))
DROP_M = 0.75  # from the default take-off height, this stays above the default floor


def distances(box: Box, image: Image) -> list[float]:
    """The cues d1 to d4: from the obstacle's centre to the left, upper, right and lower borders.

    Each is a share of the image's side. In pixels, a wide image would all but rule out two ways.
    """
    x, y = (box.x + box.width / 2) / image.shape[1], (box.y + box.height / 2) / image.shape[0]
    return [x, y, 1 - x, 1 - y]


def run(
    net: Network,
    drone: Drone,
    manner: Manner = "non-linear",
    step_m: float = STEP_M,
    leg_m: float = LEG_M,
    past_m: float = PAST_M,
    drop_m: float = DROP_M,
) -> None:
    """Gain `past_m`, in legs of `leg_m`, and never steer more than `drop_m` below the start."""
    check_settings(step_m=step_m, leg_m=leg_m, past_m=past_m, drop_m=drop_m)
    amplifier = Amplifier(net, manner)
    steps_up = 0

    def steer(box: Box | None, image: Image) -> None:
        nonlocal steps_up
        net.note("sight", box=box)
        if box is None:
            return
        cues = distances(box, image)
        too_low = (1 - steps_up) * step_m > drop_m
        if too_low:
            cues[DOWN] = 0
        way = amplifier.choose(cues)
        right, up = (0, 0) if way is None or (way == DOWN and too_low) else MOVES[way]
        drone.move(right=right * step_m, up=up * step_m)
        steps_up += up

    fly_past(drone, steer, leg_m, past_m)
