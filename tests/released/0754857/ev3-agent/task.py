"""Say what the robot senses, what it can do and what is good. The agent learns the rest."""

from spikelet_firmware.circuits.agent import Agent

TYPE_CHECKING = False  # the brick's MicroPython 1.9.4 has no `typing`
if TYPE_CHECKING:
    from spikelet import Ev3, Network

WHEELS = {"left": (0, 1), "right": (1, 0), None: (0, 0)}


def run(net: "Network", robot: "Ev3", speed: float = 50, black: int = 5, white: int = 75) -> None:
    agent, last, off = Agent(net), 0.5, 0
    while robot.next_cycle():
        light = (robot.reflection() - black) / (white - black)
        off = off + 1 if light > 0.9 else 0  # cycles since the line was seen
        if off > 15:  # lost: turn on the spot until it is back
            agent.end()
            robot.drive(20, -20)
            continue
        reward = 1.5 - abs(2 * light - 1)  # the most on the line's edge
        left, right = WHEELS[agent.step([light, light - last], reward)]
        robot.drive(speed * left, speed * right)
        last = light
