"""Get nearer to the beacon. The agent is not told which way to turn, nor how to look for it."""

from spikelet_firmware.circuits.agent import Agent

TYPE_CHECKING = False  # the brick's MicroPython 1.9.4 has no `typing`
if TYPE_CHECKING:
    from spikelet import Ev3, Network

THERE_CM = 20


def run(net: "Network", robot: "Ev3", speed: float = 60) -> None:
    agent, forward = Agent(net), 0.0
    while robot.next_cycle():
        seen = robot.beacon()
        if seen and seen[1] < THERE_CM:  # wait for somebody to carry the beacon off
            agent.cut()
            robot.drive(0, 0)
            robot.leds("green")
            continue
        robot.leds("orange" if seen else "red")
        # Driving forwards earns the more, the nearer the beacon is to dead ahead.
        reward = (0.5 + forward) * (1 - abs(seen[0]) / 25) if seen else -0.5
        left, right = agent.step(seen or [None, None], reward) or (0, 0)
        robot.drive(speed * left, speed * right)
        forward = (left + right) / 2
    agent.cut()
