"""Line up with a window, a step at a time, and fly through it (BDM-SNN paper, section 2.4.1)."""

from typing import Any, NamedTuple

from ..circuits.bdm import Bdm
from ..robots.drone.protocol import Drone
from ..runtime import Network
from ..vision.box import Box, Image
from ..vision.gate import ORANGE, gate_finder
from ..vision.gate.watch import find_part
from .approach import BACK_M, Approach, describe, recall
from .approach.estimate import BORDER
from .approach.sizes import SIZE_RANGES, SIZES, Sizes
from .approach.sizes import check as check
from .settings import above, between, ranges

MOVES = ((-1, 0), (0, 1), (1, 0), (0, -1))  # the actions left, up, right, down, as (right, up)

# The 14 states. The paper's figure of them is our reading of its Eq. 7.
CENTRED = 0
OFF_CENTRE = (1, 10, 11, 12)  # whole, and mostly left of, above, right of or below the centre
CUT = {  # by which borders, as (right, up)
    (-1, 1): 2, (0, 1): 3, (1, 1): 4, (1, 0): 5, (1, -1): 6, (0, -1): 7, (-1, -1): 8, (-1, 0): 9,
}  # fmt: skip
NO_WINDOW = 13

ALPHA = 100  # Eq. 6
STEP_WORTH = 0.027 * ALPHA  # about what a step towards the window earns
MARGIN = STEP_WORTH / 3
TOLERANCE = 0.15  # how far off centre is still centred, in window widths
STEP_M = 0.2
RANGES = dict(
    SIZE_RANGES,
    step_m=above(0),
    through_m=(lambda value: value is None or between(0)[0](value), "a number from 0"),
    colour=(gate_finder, "a colour"),  # for these two, the finder's own error says what is wrong
    gate=(lambda gate: gate_finder(gate=gate), "a table"),
    back_m=between(0),
)


class Sight(NamedTuple):
    state: int
    reward: float


def interpret(box: Box | None, image: Image, aim: float = 0.0) -> Sight:
    """The state, and the reward of Eqs. 6 and 7. The centre is `aim` pixels below the image's."""
    if box is None:
        return Sight(NO_WINDOW, -1000)
    span = image.shape[0] + image.shape[1]
    left, up, right, down = box.margins(image)
    cut = (right < BORDER) - (left < BORDER), (up < BORDER) - (down < BORDER)
    if cut in CUT:
        return Sight(CUT[cut], -600 + ALPHA * (box.width + box.height) / span)
    low = up - down - 2 * aim
    leans = [right - left, -low, left - right, low]  # twice the offset, each way
    if max(leans) <= 2 * TOLERANCE * box.width:
        return Sight(CENTRED, 1000 + ALPHA * 1000)
    offset = abs(low) + abs(left - right)
    return Sight(OFF_CENTRE[leans.index(max(leans))], -300 - ALPHA * offset / span)


class Trail:
    """Where the window was last seen, in steps from here, going by the drone's own moves.

    Eq. 7 values all places without a view of the window alike, which leaves a drone that has
    lost it to a random walk. This gives the network a slope to learn its way back on.
    """

    REACH = 6  # steps from the middle of the image to its border

    def __init__(self) -> None:
        self.right = self.up = 0.0

    def see(self, box: Box, image: Image) -> None:
        left, up, right, down = box.margins(image)
        self.right = self.REACH * (left - right) / image.shape[1]
        self.up = self.REACH * (down - up) / image.shape[0]

    def move(self, right: int, up: int) -> None:
        self.right -= right
        self.up -= up

    def steps_away(self) -> float:
        return abs(self.right) + abs(self.up)


def see(
    image: Image,
    colour: str = ORANGE,
    gate: dict[str, Any] | None = None,
    last: Any = None,
    part: int | None = None,
) -> dict[str, Any]:
    """What `replay --vision` compares."""
    return describe(find_part(gate_finder(colour, gate), image, recall(last), part))


@ranges(**RANGES)
def run(
    net: Network,
    drone: Drone,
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
    fly(Bdm(net, MARGIN), approach, step_m)
    return approach.why


def fly(brain: Bdm, approach: Approach, step_m: float = STEP_M) -> None:
    trail = Trail()
    while approach.running():
        box, image = approach.look()
        state, reward = interpret(box, image, approach.aim)
        approach.note(state)
        if approach.held:
            approach.advance()
            continue
        if box:
            trail.see(box, image)
        else:
            reward -= STEP_WORTH * trail.steps_away()
        brain.judge(reward)
        if state == CENTRED:
            approach.advance()
            continue
        action = brain.decide(state)
        right, up = (0, 0) if action is None else MOVES[action]
        approach.step(right * step_m, up * step_m)
        trail.move(right, up)
