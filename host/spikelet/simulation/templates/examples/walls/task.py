"""Drive forwards, and touch nothing. The agent is not told what the distance means."""

from spikelet_firmware.circuits.agent import Agent

TYPE_CHECKING = False  # the brick's MicroPython 1.9.4 has no `typing`
if TYPE_CHECKING:
    from spikelet import Ev3, Network

FAR_CM = 80  # whatever is further away makes no difference
BUMP = -40
BACKING_CYCLES = 6


def run(net: "Network", robot: "Ev3", speed: float = 60) -> None:
    agent, reward = Agent(net), 0.0
    while robot.next_cycle():
        if robot.touch():
            agent.end(BUMP)
            robot.drive(-speed, -speed / 4)
            for _ in range(BACKING_CYCLES):
                robot.next_cycle()
            continue
        left, right = agent.step([min(robot.distance(), FAR_CM)], reward) or (0, 0)
        robot.drive(speed * left, speed * right)
        reward = min(left, right)  # the slower wheel, so that going round in circles earns nothing
    agent.cut()
