"""Learn to follow the edge of a line with one colour sensor.

On the line the agent sets its pace and its turn, and so both wheels. It is told nothing of which
way is right. Fixed rules do the rest: `Line` tells the line from the floor and finds it when it is
lost, and `Limit` holds the speed to what the robot has shown that it can manage.
"""

from spikelet_shared.errors import SpikeletError

from ...agent import Agent
from ..line import Line
from ..settings import between, ranges
from .limit import Limit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ...robots.ev3.protocol import Ev3
    from ...runtime import Network

# Rewards are for each cycle, and in whole numbers: the brick makes each float in software.
EDGE = 52  # how much of the line is best seen; that earns 100
ASTRIDE = 85  # from here on it earns none of that, since a robot that crosses the line is lost
PRAISE = {"up": 200, "down": -200}  # while the button is held
BUTTON_CYCLES = 3  # between looks at them; a press lasts longer


@ranges(speed=between(10, 100))
def run(net: "Network", robot: "Ev3", speed: float = 100) -> None:
    """`speed` is the most that a wheel turns at, in per cent."""
    agent = Agent(net)
    if sorted(map(str, agent.actions)) == ["left", "right"]:
        from . import earlier

        return earlier.run(agent, robot, net.dt_ms, speed)
    if [name for name, _ in agent.motors] != ["pace", "turn"]:
        raise SpikeletError(
            "line-follow needs an agent with the motors pace and turn, in that order"
        )
    line, limit = Line(robot, net.dt_ms), Limit(speed, agent.motors[0][1], agent.motors[1][1])
    robot.leds("red")
    while line.find():
        robot.leds("green")
        if not _follow(net, robot, agent, line, limit):
            break
        agent.end()
        limit.lost()
        robot.leds("red")
    agent.cut()


def _follow(net: "Network", robot: "Ev3", agent: Agent, line: Line, limit: Limit) -> bool:
    """Until the line is lost. False if the run ends first."""
    next_cycle, reflection, buttons = robot.next_cycle, robot.reflection, robot.buttons
    step, see, drive, wheels = agent.step, line.see, line.drive, limit.wheels
    second, cycles, earned, praise, haste = int(1000 / net.dt_ms) or 1, 0, 0, 0, 0
    while next_cycle():
        seen = see(reflection())
        if line.lost:
            return True
        if not cycles % BUTTON_CYCLES:
            praise = 0
            for button in buttons():
                praise += PRAISE.get(button, 0)
        reward = praise if line.away else praise + haste
        if seen > EDGE:
            reward += max(0, 100 - 100 * (seen - EDGE) // (ASTRIDE - EDGE))
        elif seen > 0:
            reward += 100 * seen // EDGE
        left, right, haste = wheels[step([seen, line.away], reward)]
        drive(left, right)
        cycles, earned = cycles + 1, earned + reward
        if cycles == second:
            net.note("reward", value=earned // cycles, limit=round(limit.level))
            limit.held()
            cycles = earned = 0
    return False
