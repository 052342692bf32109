"""Step aside until the way is clear, and fly past an obstacle (BDM-SNN paper, section 3.2)."""

from collections.abc import Callable
from math import log
from typing import Any

from spikelet_shared.errors import SpikeletError

from ..circuits.bdm import Bdm
from ..robots.drone.protocol import Drone
from ..runtime import Network
from ..vision.box import Box, Image
from ..vision.stereo.lane import Lane
from ..vision.stereo.looming import distance_ratio
from ..vision.stereo.obstacles import Survey
from ..vision.stereo.space import Space
from ..vision.stereo.way import look_ahead
from .approach.sizes import SIGHT_RANGES, SIZES
from .approach.view import FAR_OFF, view_of, wrong_view
from .settings import above, between, ranges

ON_LEFT, ON_RIGHT = 0, 1  # the states: the half of the image that the obstacle is in
MOVES = (-1, 1)  # the actions left and right

BASE_REWARD, ALPHA = -500, 100  # Eq. 6
MARGIN = 0.01 * ALPHA  # a step earns about four times this
CLEAR_LOOKS = 3  # in a row, before each leg forward
STEP_M, LEG_M, PAST_M = 0.25, 1.0, 6.0
BASELINE_M = 0.2
TELLING_M = 0.5  # the shortest leg that tries the cameras' view
STAND_OFF_M = 1.0  # from what is ahead: nearer, a step aside cannot be seen to be free
RANGES = dict(SIGHT_RANGES, step_m=above(0), leg_m=above(0), past_m=between(0), baseline_m=above(0))

Way = tuple[int, int]  # of a step, as (right, up)
# From what is in the way, the left image, and whether a step is allowed, to the step to take.
Steer = Callable[[Box, Image, Callable[[Way], bool]], Way]
STAY = (0, 0)


def interpret(box: Box, image: Image) -> tuple[int, float]:
    """The state, and the reward of Eqs. 6 and 13."""
    width, x = image.shape[1], box.x + box.width / 2
    state = ON_LEFT if x < width / 2 else ON_RIGHT
    return state, BASE_REWARD + ALPHA * max(width - x, x) / width


def lane_for(
    leg_m: float = LEG_M,
    baseline_m: float = BASELINE_M,
    view_deg: float = SIZES.view_deg,
    drone_width_m: float = SIZES.drone_width_m,
    drone_height_m: float = SIZES.drone_height_m,
) -> Lane:
    """What must be free before a leg."""
    return Lane(baseline_m, view_deg, drone_width_m, drone_height_m, leg_m + STAND_OFF_M)


def space_for(leg_m: float, *sizes: float) -> Space:
    """A leg longer than the usual one is cut short if need be, and not refused."""
    return Space(lane_for(min(leg_m, LEG_M), *sizes))


def see(
    left: Image,
    right: Image,
    leg_m: float = LEG_M,
    baseline_m: float = BASELINE_M,
    view_deg: float = SIZES.view_deg,
    drone_width_m: float = SIZES.drone_width_m,
    drone_height_m: float = SIZES.drone_height_m,
) -> dict[str, Any]:
    """What `replay --vision` compares."""
    space = space_for(leg_m, baseline_m, view_deg, drone_width_m, drone_height_m)
    ahead = look_ahead(left, right, space.lane)
    return {"box": ahead.box, "way": ahead.way}


def check(step_m: float, leg_m: float, baseline_m: float, view_deg: float) -> None:
    """That the cameras can tell whether a leg is clear."""
    sight_m = lane_for(leg_m, baseline_m, view_deg).sight_m
    if sight_m < (needed_m := STAND_OFF_M + min(step_m, leg_m)):
        raise SpikeletError(
            f"task.baseline_m: these cameras measure only {sight_m:.2f} m ahead, and a leg "
            f"needs {needed_m:g} m; set them farther apart, or check it and task.view_deg"
        )


@ranges(**RANGES)
def run(
    net: Network,
    drone: Drone,
    step_m: float = STEP_M,
    leg_m: float = LEG_M,
    past_m: float = PAST_M,
    baseline_m: float = BASELINE_M,
    view_deg: float = SIZES.view_deg,
    drone_width_m: float = SIZES.drone_width_m,
    drone_height_m: float = SIZES.drone_height_m,
) -> str | None:
    """Gain `past_m`, in legs of at most `leg_m` with a look before each.

    `baseline_m` is the distance between the two cameras, and `view_deg` the view of each.
    """
    check(step_m, leg_m, baseline_m, view_deg := view_of(drone, view_deg))
    space = space_for(leg_m, baseline_m, view_deg, drone_width_m, drone_height_m)
    brain = Bdm(net, MARGIN)

    def steer(box: Box, image: Image, _: Callable[[Way], bool]) -> Way:
        action = brain.step(*interpret(box, image))  # a refused step earns nothing, and is punished
        return STAY if action is None else (MOVES[action], 0)

    # A clear way means that the last step took the obstacle out of it.
    return fly_past(
        net,
        drone,
        space,
        steer,
        step_m,
        leg_m,
        past_m,
        on_clear=lambda: brain.reinforce(True),
        facts=lambda box, image: {"state": interpret(box, image)[0] if box else None},
    )


def fly_past(
    net: Network,
    drone: Drone,
    space: Space,
    steer: Steer,
    step_m: float,
    leg_m: float,
    past_m: float,
    on_clear: Callable[[], object] = lambda: None,
    facts: Callable[[Box | None, Image], dict[str, Any]] = lambda *_: {},
) -> str | None:
    """Fly a leg whenever the way is clear, and otherwise take `steer`'s step if that is free.

    `facts` are the task's own, for the log's note of each look. Returns why it stopped early.
    """
    # A leg ends just after the lane has reached what is ahead, from where its ends are in view.
    lane, shortest_m = space.lane, min(step_m, leg_m)
    halt_m = min(lane.length_m, lane.sight_m) - shortest_m

    def move(forward: float = 0.0, way: Way = STAY) -> None:
        # The next look is from at most 8 cm short of here, which is within the space's clearance.
        for mover in (drone.glide, space.move):
            mover(forward=forward, right=way[0] * step_m, up=way[1] * step_m)

    def allows(way: Way) -> bool:
        return space.allows(way, step_m)

    clear_looks, gained_m = 0, 0.0
    first_room_m = None  # from the start to an obstacle that was in the way there
    last_leg: tuple[Survey, float] | None = None  # what was seen before it, and its length
    while round(gained_m, 6) < past_m and drone.running():
        left, right = drone.look_stereo()
        way, box, problem, seen = look_ahead(left, right, lane)
        net.note(
            "sight", **facts(box, left), box=box, way=way, problem=problem, view_deg=lane.view_deg
        )
        ratio = distance_ratio(last_leg[0], seen, last_leg[1], lane) if last_leg else 1
        if abs(log(ratio)) > FAR_OFF:
            net.note("message", text=(why := wrong_view(lane.view_deg, ratio, "task.baseline_m")))
            return why
        last_leg = None
        space.see(seen)
        room_m = space.room_ahead()
        if first_room_m is None and not seen.problem:
            first_room_m = room_m if room_m < lane.sight_m else 0.0
        if way == "clear" and room_m < STAND_OFF_M + shortest_m:
            # Something that has left the view, or is at its border, is in the drone's path.
            way, box = "blocked", next((patch.box for patch in seen.patches), None)
        clear_looks = clear_looks + 1 if way == "clear" else 0
        if clear_looks == CLEAR_LOOKS:
            on_clear()
            leg = min(leg_m, past_m - gained_m, max(room_m - halt_m, shortest_m))
            move(forward=leg)
            gained_m, clear_looks = gained_m + leg, 0
            last_leg = (seen, leg) if leg >= TELLING_M else None
        elif way == "clear":
            continue
        elif room_m < STAND_OFF_M + step_m and max(gained_m, (first_room_m or 0) - room_m) > step_m:
            move(forward=-step_m)  # back the way that it flew, or was blown
            gained_m -= step_m
        else:
            step = steer(box, left, allows) if box and not seen.problem else STAY
            move(way=step if step != STAY and allows(step) else STAY)
    return None
