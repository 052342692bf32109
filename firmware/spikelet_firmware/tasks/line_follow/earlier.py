"""`line-follow` as release 0.1 had it, for what robots learned then, in the network `line`.

The agent only chooses left or right. A fixed rule sets the pace: a little faster for each second on
the line, and slower after losing it.
"""

from ..line import Line

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ...agent import Agent
    from ...robots.ev3.protocol import Ev3

OFF_LINE, EDGE = 90, 70  # of the light, which is 0 on the line and 100 on the floor
FIRST, MOST = 40, 220  # of the pace
FIRST_RISE, RISE = 3.0, 0.5  # a second, until the first loss and after it
SETBACK, WARY_S = 6, 10
INNER = 0.15  # of the outer wheel's speed


def run(agent: "Agent", robot: "Ev3", cycle_ms: float, speed: float) -> None:
    line, cycle_s = Line(robot, cycle_ms), cycle_ms / 1000
    pace, rise, wary_s = float(FIRST), FIRST_RISE, 0.0
    while line.find(to_edge=False):  # it may have learned either edge
        last = 50
        while not line.lost and robot.next_cycle():
            light = 100 - line.see(robot.reflection())
            reward = 50
            if 0 < light < OFF_LINE:
                reward += min(100 * light // EDGE, 100 * (100 - light) // (100 - EDGE))
            turn = agent.step([light, light - last], reward)
            # Beyond a pace of 100 only the inner wheel speeds up, which makes the turns gentler.
            outer = min(pace, 100) * speed / 100 if turn else 0
            inner = INNER * outer + max(pace - 100, 0) * outer / 400
            line.drive(*((inner, outer) if turn == "left" else (outer, inner)))
            last, wary_s = light, wary_s - cycle_s
            if wary_s < 0:
                pace = min(pace + rise * cycle_s, MOST)
        if not line.lost:
            break
        agent.end()
        pace, rise, wary_s = max(FIRST, pace - SETBACK), RISE, WARY_S
    agent.cut()
