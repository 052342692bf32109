"""Learn which LED to light for each block's colour, from a reward (CPG paper, section 2.5)."""

from spikelet_shared.errors import SpikeletError

from ..circuits.cpg import Cpg
from ..robots.ev3.rig import COLOURS
from .settings import one_of, ranges

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..robots.ev3.protocol import Ev3
    from ..runtime import Network

LED_CYCLES = 10
FLASH = 15  # per cent brighter than the room


class Flash:
    """Tells a reward light from the room's own, which may change slowly."""

    def __init__(self, robot: "Ev3") -> None:
        self.robot = robot
        self.room_x8 = 800

    def seen(self) -> bool:
        above = int(self.robot.light()) - (self.room_x8 >> 3)
        self.room_x8 += above
        return above > FLASH


@ranges(reward=one_of("light", "touch"))
def run(net: "Network", robot: "Ev3", reward: str = "light") -> None:
    """`reward` is "light", or "touch" for a person who presses the touch sensor."""
    if net.size("action") > len(COLOURS):
        raise SpikeletError("colour-match has three colours, so n must be 3 or less")
    sense_reward = robot.touch if reward == "touch" else Flash(robot).seen
    colours = COLOURS[: net.size("sensor")]  # type: tuple[str | None, ...]
    # Each method is looked up once, since that costs MicroPython a search.
    sensor_of = {colour: i for i, colour in enumerate(colours)}.get
    next_cycle, colour, cycle = robot.next_cycle, robot.colour, Cpg(net).cycle
    was_rewarded, lit = False, 0
    while next_cycle():
        rewarded = sense_reward()
        action = cycle(sensor_of(colour()), rewarded and not was_rewarded)
        was_rewarded = rewarded
        if action is not None:
            robot.leds(COLOURS[action])
            lit = LED_CYCLES
        elif lit:
            lit -= 1
            if not lit:
                robot.leds(None)
