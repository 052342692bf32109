"""Get away from the wall. The agent is not told that this takes reaching, pressing and pulling."""

from spikelet_firmware.circuits.agent import Agent

TYPE_CHECKING = False  # the brick's MicroPython 1.9.4 has no `typing`
if TYPE_CHECKING:
    from spikelet import Ev3, Network

JOINTS = ("A", 0, 60), ("B", -130, -20)  # each one's port, and its least and most angle
STRIDE_DEG = 25
CARRIED_CM = 15  # a greater change in one cycle means that somebody has put it back at the wall


def run(net: "Network", robot: "Ev3", speed: float = 20) -> None:
    agent, goals, last = Agent(net), [0.0, 0.0], None
    while robot.next_cycle():
        far = robot.distance()
        gained = 0 if last is None or abs(far - last) > CARRIED_CM else far - last
        angles = [robot.motor_angle(port) for port, _, _ in JOINTS]
        ways = agent.step(angles, gained) or (0, 0)
        for i, (port, least, most) in enumerate(JOINTS):
            if robot.stalled(port) and not robot.moving(
                port
            ):  # its move gave up, short of the goal
                goals[i] = angles[i]
            goal = max(least, min(goals[i] + STRIDE_DEG * ways[i], most))
            robot.move(port, goal - goals[i], speed)  # counted from the last goal
            goals[i] = goal
        last = far
    agent.cut()
