"""Learn to follow the edge of a dark line with one colour sensor.

On the line, the agent makes every turn, and is told nothing of which way is right. Fixed rules do
the rest: they measure black and white, find the line when it is lost, and set the pace.
"""

from spikelet_shared.errors import SpikeletError

from ...agent import Agent
from ..settings import between, ranges
from .finder import Finder
from .pace import Pace

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ...robots.ev3.protocol import Ev3
    from ...runtime import Network
    from .finder import Wheels

# Light goes from 0 for black to 100 for white. All is in whole numbers, since on the brick each
# float is made in software and on the heap.
OFF_LINE = 90
LOST_MS = 640  # of white
EDGE = 70  # a little to the white side, since a robot that crosses the line has lost it
UNDERWAY = 50  # the reward for each cycle until the line is lost; its edge adds up to 100
PRAISE = {"up": 200, "down": -200}  # for each cycle that the button is held
BUTTON_CYCLES = 3  # between looks at them; a press lasts longer


@ranges(speed=between(10, 100))
def run(net: "Network", robot: "Ev3", speed: float = 100) -> None:
    """`speed` is the most that a wheel turns at, in per cent."""
    agent, finder, pace = Agent(net), Finder(robot, net.dt_ms), Pace(speed)
    if sorted(agent.actions) != ["left", "right"]:
        raise SpikeletError('line-follow needs an agent with actions = ["left", "right"]')
    robot.leds("red")
    found = finder.calibrate()
    while found:
        robot.leds("green")
        trail = _follow(net, robot, agent, finder, pace)
        if trail is None:
            break
        agent.end()
        pace.lost()
        robot.leds("red")
        found = finder.find(trail)
    agent.cut()


def _follow(
    net: "Network", robot: "Ev3", agent: Agent, finder: Finder, pace: Pace
) -> "list[Wheels] | None":
    """Until the line is lost. Returns the way from it, or None if the run has ended."""
    black, contrast = int(finder.black), int(finder.white - finder.black)
    patience, second = int(LOST_MS / net.dt_ms) or 1, int(1000 / net.dt_ms) or 1  # in cycles
    kept = patience + 4  # a turn shows in the light some cycles late
    trail = []  # type: list[Wheels]
    next_cycle, reflection, buttons = robot.next_cycle, robot.reflection, robot.buttons
    step, turns, driven = agent.step, pace.wheels, None
    last, earned = 50, 0  # type: float, float
    off = cycles = 0
    base = UNDERWAY  # type: float
    while off <= patience:
        if not next_cycle():
            return None
        if not cycles % BUTTON_CYCLES:
            base = UNDERWAY
            for button in buttons():
                base += PRAISE.get(button, 0)
        light, reward = (reflection() - black) * 100 // contrast, base
        off = 0 if light < OFF_LINE else off + 1
        if 0 < light < OFF_LINE:
            reward += 100 * light // EDGE if light < EDGE else 100 * (100 - light) // (100 - EDGE)
        wheels = turns[step([light, light - last], reward)]
        if wheels is not driven:
            robot.drive(wheels[0], wheels[1])
        trail.append(wheels)
        last, driven, cycles, earned = light, wheels, cycles + 1, earned + reward
        if cycles == second:
            net.note("reward", value=earned // cycles, pace=pace.level)
            pace.held()
            trail, turns, cycles, earned = trail[-kept:], pace.wheels, 0, 0
    return trail[-kept:]
