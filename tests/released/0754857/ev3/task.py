"""Sense, decide, act. The same file runs in `spikelet sim` and on the brick.

The brick has MicroPython 1.9.4: use "{}".format(...), not f-strings.
"""

from spikelet_firmware.tasks.settings import between, ranges

TYPE_CHECKING = False
if TYPE_CHECKING:
    from spikelet import Ev3, Network

NEAR_CM = 25
TURN_CYCLES = 12


@ranges(speed=between(0, 100))
def run(net: "Network", robot: "Ev3", speed: float = 40) -> None:
    turning = 0  # cycles of the turn that are left
    while robot.next_cycle():
        # Sense. A source takes spikes per tick.
        net.inject("near", 0.5 if robot.distance() < NEAR_CM else 0)
        net.inject("bump", 1 if robot.touch() else 0)

        # Decide: run one tick, and see whether "turn" fired.
        if net.first_spike("turn", 1) is not None:
            turning = TURN_CYCLES

        # Act. Speeds are per cent, and positive is forward.
        if turning:
            turning -= 1
            robot.drive(-speed, speed / 2)
            robot.leds("orange")
        else:
            robot.drive(speed, speed)
            robot.leds("green")
