"""Step aside until the way is clear, and fly past an obstacle (BDM-SNN paper, section 3.2)."""

from collections.abc import Callable

from ..circuits.bdm import Bdm
from ..robots.pilot import Drone
from ..runtime import Network
from ..vision.box import Box, Image
from ..vision.obstacle import survey
from .settings import check_settings

ON_LEFT, ON_RIGHT = 0, 1  # the states: the half of the image that the obstacle is in
MOVES = (-1, 1)  # the actions left and right

BASE_REWARD, ALPHA = -500, 100  # Eq. 6
MARGIN = 0.01 * ALPHA  # a step earns about four times this
WAY = (0.32, 0.68)  # the part of the image's width, and of its height, that the drone needs free
LEAST_MEASURED = 0.4  # of the way; with less, there is no telling that it is clear
CLEAR_LOOKS = 3  # in a row, before each leg forward
STEP_M, LEG_M, PAST_M = 0.25, 1.0, 6.0


def interpret(box: Box, image: Image) -> tuple[int, float]:
    """The state, and the reward of Eqs. 6 and 13."""
    width, x = image.shape[1], box.x + box.width / 2
    state = ON_LEFT if x < width / 2 else ON_RIGHT
    return state, BASE_REWARD + ALPHA * max(width - x, x) / width


def look_ahead(left: Image, right: Image) -> tuple[Box | None, bool]:
    """The nearest obstacle in the way, and whether the way was seen to be clear."""
    obstacles, measured = survey(left, right)
    rows, columns = _way(*left.shape[:2])
    for box in obstacles:
        across = box.x < columns.stop and box.x + box.width > columns.start
        if across and box.y < rows.stop and box.y + box.height > rows.start:
            return box, False
    return None, bool(measured[_way(*measured.shape)].mean() >= LEAST_MEASURED)


def see(left: Image, right: Image) -> dict[str, Box | None]:
    """What `replay --vision` compares."""
    return {"box": look_ahead(left, right)[0]}


def _way(*sides: int) -> tuple[slice, ...]:
    return tuple(slice(round(WAY[0] * side), round(WAY[1] * side)) for side in sides)


def run(
    net: Network, drone: Drone, step_m: float = STEP_M, leg_m: float = LEG_M, past_m: float = PAST_M
) -> None:
    """Gain `past_m`, in legs of `leg_m` with a look before each."""
    check_settings(step_m=step_m, leg_m=leg_m, past_m=past_m)
    fly(Bdm(net, MARGIN), drone, step_m, leg_m, past_m)


def fly(
    brain: Bdm, drone: Drone, step_m: float = STEP_M, leg_m: float = LEG_M, past_m: float = PAST_M
) -> None:
    def steer(box: Box | None, image: Image) -> None:
        state, reward = interpret(box, image) if box else (None, 0.0)
        brain.net.note("sight", state=state, box=box)
        if state is not None:
            action = brain.step(state, reward)
            drone.move(right=0 if action is None else MOVES[action] * step_m)

    # A clear way means that the last step took the obstacle out of it.
    fly_past(drone, steer, leg_m, past_m, on_clear=lambda: brain.reinforce(True))


def fly_past(
    drone: Drone,
    steer: Callable[[Box | None, Image], None],
    leg_m: float,
    past_m: float,
    on_clear: Callable[[], object] = lambda: None,
) -> None:
    """Fly a leg whenever the way is clear. `steer` gets every look, and steps round an obstacle."""
    clear_looks = 0
    while past_m > 0 and drone.running():
        left, right = drone.look_stereo()
        box, clear = look_ahead(left, right)
        steer(box, left)
        clear_looks = clear_looks + 1 if clear else 0
        if box is None and not clear:
            drone.move()  # blind, so hover
        elif clear_looks == CLEAR_LOOKS:
            on_clear()
            drone.move(forward=min(leg_m, past_m))
            past_m -= leg_m
            clear_looks = 0
