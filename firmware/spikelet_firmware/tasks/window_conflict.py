"""Fly through a window, with the mushroom body settling which way first (DrosDecMa paper, Fig. 2).

The way to the window from each state is given: it is what the `window` task learns. Only in a
corner of the image are there two, and then the window's width and height in view are the cues.
"""

from typing import Any

from ..circuits.amplifier import Amplifier
from ..robots.drone.protocol import Drone
from ..runtime import Network
from ..vision.gate import ORANGE, gate_finder
from .approach import BACK_M, SIZES, Approach, Sizes
from .settings import one_of, ranges
from .window import CENTRED, CUT, MOVES, OFF_CENTRE, RANGES, STEP_M, interpret
from .window import see as see

HORIZONTAL, VERTICAL = 0, 1  # the cues
RETRACED = 5  # steps
TOWARDS = {  # the window, from each state that has it in view, as (right, up)
    **{state: borders for borders, state in CUT.items()},
    **dict(zip(OFF_CENTRE, MOVES, strict=True)),
}


@ranges(**RANGES, manner=one_of("non-linear", "linear", "uniform"))
def run(
    net: Network,
    drone: Drone,
    manner: str = "non-linear",
    step_m: float = STEP_M,
    through_m: float | None = None,
    colour: str = ORANGE,
    gate: dict[str, Any] | None = None,
    gate_width_m: float = SIZES.gate_width_m,
    gate_height_m: float = SIZES.gate_height_m,
    drone_width_m: float = SIZES.drone_width_m,
    drone_height_m: float = SIZES.drone_height_m,
    view_deg: float = SIZES.view_deg,
    back_m: float = BACK_M,
) -> None:
    """`gate`, or else `colour`, is what `spikelet detect setup` learned. See also `Approach`."""
    sizes = Sizes(gate_width_m, gate_height_m, drone_width_m, drone_height_m, view_deg)
    approach = Approach(net, drone, gate_finder(colour, gate), sizes, through_m, back_m)
    amplifier = Amplifier(net, manner)
    way_back: list[tuple[int, int]] = []  # to a window that slipped over the image's border
    while approach.running():
        box, image = approach.look()
        state = interpret(box, image, approach.aim).state
        approach.note(state)
        if state == CENTRED or approach.held:
            approach.advance()
            continue
        if box:
            right, up = TOWARDS[state]
            way_back = [(right, up)] * RETRACED * (state in CUT.values())
        else:
            right, up = way_back.pop() if way_back else (0, 0)
        if box and right and up:
            cue = amplifier.choose([box.width, box.height])
            right, up = right * (cue == HORIZONTAL), up * (cue == VERTICAL)
        approach.step(right * step_m, up * step_m)
