"""Go left of an obstacle, over it, right of it or under it (DrosDecMa paper, Fig. 3)."""

from collections.abc import Callable

from ..circuits.amplifier import MANNERS, Amplifier
from ..robots.drone.protocol import Drone
from ..runtime import Network
from ..vision.box import Box, Image
from .approach.sizes import SIZES
from .approach.view import view_of
from .obstacle import BASELINE_M, LEG_M, PAST_M, RANGES, STAY, STEP_M, Way, fly_past, space_for
from .obstacle import check as check
from .obstacle import see as see
from .settings import between, one_of, ranges
from .window import MOVES

DOWN = (0, -1)
POLE = 2.5  # height over width, from which an obstacle is not passed over or under
BORDER = 4  # pixels
DROP_M = 0.75  # from the default take-off height, this stays above the default floor


def distances(box: Box, image: Image) -> list[float]:
    """The cues d1 to d4: from the obstacle's centre to the left, upper, right and lower borders.

    Each is a share of the image's side. In pixels, a wide image would all but rule out two ways.
    """
    x, y = (box.x + box.width / 2) / image.shape[1], (box.y + box.height / 2) / image.shape[0]
    return [x, y, 1 - x, 1 - y]


@ranges(**RANGES, manner=one_of(*MANNERS), drop_m=between(0))
def run(
    net: Network,
    drone: Drone,
    manner: str = "non-linear",
    step_m: float = STEP_M,
    leg_m: float = LEG_M,
    past_m: float = PAST_M,
    drop_m: float = DROP_M,
    baseline_m: float = BASELINE_M,
    view_deg: float = SIZES.view_deg,
    drone_width_m: float = SIZES.drone_width_m,
    drone_height_m: float = SIZES.drone_height_m,
) -> str | None:
    """Gain `past_m`, in legs of `leg_m`, and never steer more than `drop_m` below the start."""
    check(step_m, leg_m, baseline_m, view_deg := view_of(drone, view_deg))
    space = space_for(leg_m, baseline_m, view_deg, drone_width_m, drone_height_m)
    amplifier = Amplifier(net, manner)
    steps_up = 0

    def steer(box: Box, image: Image, allows: Callable[[Way], bool]) -> Way:
        nonlocal steps_up
        too_low = (1 - steps_up) * step_m > drop_m
        free = [allows(way) and not (way == DOWN and too_low) for way in MOVES]
        # There is no way round on a side where the obstacle has no end in view.
        ending = [ok and margin > BORDER for ok, margin in zip(free, box.margins(image))]
        if box.height > POLE * box.width:  # it is seldom matched all along
            ending = [ok and not up for ok, (_, up) in zip(ending, MOVES)]
        free = ending if any(ending) else free
        chosen = amplifier.choose([cue * ok for cue, ok in zip(distances(box, image), free)])
        if chosen is None or not free[chosen]:
            return STAY
        steps_up += MOVES[chosen][1]
        return MOVES[chosen]

    return fly_past(net, drone, space, steer, step_m, leg_m, past_m)
