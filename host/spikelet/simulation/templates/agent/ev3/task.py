"""Say what the robot senses, what it can do and what is good. The agent learns the rest."""

from spikelet_firmware.circuits.agent import Agent
from spikelet_firmware.tasks.line import Line

TYPE_CHECKING = False  # the brick's MicroPython 1.9.4 has no `typing`
if TYPE_CHECKING:
    from spikelet import Ev3, Network

WHEELS = {"left": (0, 1), "right": (1, 0), None: (0, 0)}


def run(net: "Network", robot: "Ev3", speed: float = 40) -> None:
    agent, line = Agent(net), Line(robot, net.dt_ms)
    while line.find():  # it measures the line and the floor, and goes to the line's edge
        while robot.next_cycle():
            seen = line.see(robot.reflection())  # from 0 on the floor to 100 on the line
            if line.lost:
                agent.end()
                break
            reward = 150 - abs(2 * seen - 100)  # the most on the edge
            left, right = WHEELS[agent.step([seen], reward)]
            line.drive(speed * left, speed * right)
