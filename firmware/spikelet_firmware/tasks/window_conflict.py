"""Fly through a window, with the mushroom body settling which way first (DrosDecMa paper, Fig. 2).

The basal ganglia learn the way to the window, as in the `window` task. In a corner of the image
there is a way along each axis, and the window's width and height in view are the cues between them.
The drone then steps diagonally, as far along each axis as that cue's share of the spikes.
"""

from math import hypot
from typing import Any

from ..circuits.amplifier import Amplifier
from ..circuits.bdm import Bdm
from ..robots.drone.protocol import Drone
from ..runtime import Network
from ..vision.box import Box, Image
from ..vision.gate import ORANGE, gate_finder
from .approach import BACK_M, Approach
from .approach.sizes import SIZES, Sizes
from .approach.sizes import check as check
from .settings import one_of, ranges
from .window import ALPHA, CENTRED, CUT, MARGIN, MOVES, OFF_CENTRE, RANGES, STEP_M, Sight, interpret
from .window import see as see

HORIZONTAL, VERTICAL = 0, 1  # the cues
RETRACED = 5  # steps
TELLING = 0.3  # of a step: a smaller part along an axis teaches nothing
BARRED = -100  # keeps a PM neuron silent
TOWARDS = {  # the window, from each state that has it in view, as (right, up)
    **{state: borders for borders, state in CUT.items()},
    **dict(zip(OFF_CENTRE, MOVES, strict=True)),
}

BORDERS = {state: borders for borders, state in CUT.items()}
CORNERS = {state for state, borders in BORDERS.items() if all(borders)}


class GivenWay:
    """For a network without basal ganglia, such as `drosdecma` with two cues."""

    def judge(self, sight: Sight, box: Box | None, image: Image) -> None:
        """It learns nothing."""

    def straight(self, state: int) -> tuple[float, float]:
        return TOWARDS[state]

    def along(self, axis: int, share: float, state: int) -> float:
        return share * TOWARDS[state][axis]


class LearnedWay:
    """A straight step is judged by Eq. 8 of the BDM-SNN paper, and each part of a diagonal one by
    how much more of the window it brings into view along its own axis."""

    def __init__(self, net: Network) -> None:
        self._net, self._brain, self._axes = net, Bdm(net, MARGIN), (Bdm(net), Bdm(net))
        self._sides, self._shares = (0, 0), [0.0, 0.0]

    def judge(self, sight: Sight, box: Box | None, image: Image) -> None:
        self._brain.judge(sight.reward)
        sides = (box.width, box.height) if box else (0, 0)
        for axis, brain in enumerate(self._axes):
            whole = bool(box) and not BORDERS.get(sight.state, (0, 0))[axis]
            gain = ALPHA * (sides[axis] - self._sides[axis]) / sum(image.shape[:2])
            if self._shares[axis] >= TELLING:
                brain.reinforce(whole or gain > MARGIN * self._shares[axis])
        self._sides, self._shares = sides, [0.0, 0.0]
        self._net.inject("dlpfc", 0)  # so that they rest while the mushroom body works

    def straight(self, state: int) -> tuple[float, float]:
        action = self._brain.decide(state)
        return (0, 0) if action is None else MOVES[action]

    def along(self, axis: int, share: float, state: int) -> float:
        """The two actions of the other axis are barred."""
        self._net.inject("pm", [0 if move[axis] else BARRED for move in MOVES])
        action = self._axes[axis].decide(state)
        self._net.inject("pm", 0)
        self._shares[axis] = share
        return 0 if action is None else share * MOVES[action][axis]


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
) -> str | None:
    """`gate`, or else `colour`, is what `spikelet detect setup` learned. See also `Approach`."""
    sizes = Sizes(gate_width_m, gate_height_m, drone_width_m, drone_height_m, view_deg)
    approach = Approach(net, drone, gate_finder(colour, gate), sizes, through_m, back_m)
    amplifier = Amplifier(net, manner)
    has_ganglia = any(group.name == "dlpfc" for group in net.machine.populations)
    way = LearnedWay(net) if has_ganglia else GivenWay()
    way_back: list[tuple[int, int]] = []  # to a window that slipped over the image's border
    while approach.running():
        box, image = approach.look()
        sight = interpret(box, image, approach.aim)
        state = sight.state
        approach.note(state)
        way.judge(sight, box, image)
        if state == CENTRED or approach.held:
            approach.advance()
            continue
        right = up = 0.0
        if not box:
            right, up = way_back.pop() if way_back else (0, 0)
        elif state not in CORNERS:
            right, up = way.straight(state)
        elif amplifier.choose([box.width, box.height]) is not None:
            shares = [spikes / hypot(*amplifier.spikes) for spikes in amplifier.spikes]
            right, up = (way.along(axis, shares[axis], state) for axis in (HORIZONTAL, VERTICAL))
        if box:
            way_back = [TOWARDS[state]] * RETRACED * (state in BORDERS)
        approach.step(right * step_m, up * step_m)
    return approach.why
