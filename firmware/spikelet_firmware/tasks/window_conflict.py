"""Fly through a window, with the mushroom body settling which way first (DrosDecMa paper, Fig. 2).

The way to the window from each state is given: it is what the `window` task learns. Only in a
corner of the image are there two, and then the window's width and height in view are the cues.
"""

from typing import Literal

from ..circuits.amplifier import Amplifier
from ..robots.pilot import Drone
from ..runtime import Network
from ..vision.window_look import ORANGE
from .settings import check_settings
from .window import CENTRED, CUT, MOVES, OFF_CENTRE, STEP_M, THROUGH_M, interpret
from .window import see as see

Manner = Literal["non-linear", "linear", "uniform"]

HORIZONTAL, VERTICAL = 0, 1  # the cues
TOWARDS = {  # the window, from each state that has it in view, as (right, up)
    **{state: borders for borders, state in CUT.items()},
    **dict(zip(OFF_CENTRE, MOVES, strict=True)),
}


def run(
    net: Network,
    drone: Drone,
    manner: Manner = "non-linear",
    step_m: float = STEP_M,
    through_m: float = THROUGH_M,
    colour: str = str(ORANGE),
) -> None:
    """`colour` is that of the window's frame, as `spikelet detect setup` gives it."""
    check_settings(step_m=step_m, through_m=through_m)
    amplifier = Amplifier(net, manner)
    while drone.running():
        image = drone.look()
        box = see(image, colour)["box"]
        state = interpret(box, image).state
        net.note("sight", state=state, box=box)
        if state == CENTRED:
            drone.move(forward=through_m)
            return
        right, up = TOWARDS.get(state, (0, 0))  # with no window in view, hover
        if box and right and up:
            cue = amplifier.choose([box.width, box.height])
            right, up = right * (cue == HORIZONTAL), up * (cue == VERTICAL)
        drone.move(right=right * step_m, up=up * step_m)
