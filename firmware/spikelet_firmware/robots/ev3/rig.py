"""The brick's part of the CPG paper's rig (section 2.5). `reward_light.py` is the Pi's."""

import sys

from spikelet_shared.errors import SpikeletError

COLOURS = ("green", "orange", "red")  # of the blocks, and of the LEDs
# Three blocks stand 120 degrees apart on a motor's axle, one of them before the colour sensor
# at the start. Half steps bring a block and a gap in turn, timed as in the simulated carousel.
# A pulled cable can cut a step short: turn the blocks back into place by hand.
PERIOD_CYCLES, IN_VIEW_CYCLES = 333, 110
STEP_DEGREES, STEP_SPEED = 60, 15
LIGHT_PORT = 5533


def carousel_steps(cycle: int) -> bool:
    return cycle % PERIOD_CYCLES in (0, IN_VIEW_CYCLES)


class LightLink:
    """Tells the Pi at "HOST" or "HOST:PORT" which LED was lit at which block."""

    def __init__(self, where: str) -> None:
        socket = __import__("socket" if sys.implementation.name == "cpython" else "usocket")
        host, _, port = str(where).partition(":")
        try:
            found = socket.getaddrinfo(host, int(port or LIGHT_PORT), socket.AF_INET)
        except (OSError, ValueError):
            found = None
        if not found:
            raise SpikeletError(
                'robot.reward_light: cannot find "{}"; give the Pi\'s IP address'.format(where)
            )
        self._address = found[0][-1]
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)

    def tell(self, block: str, led: str) -> None:
        try:
            self._socket.sendto((block + " " + led).encode(), self._address)
        except OSError:
            pass  # one reward is lost, and learning bears that

    def close(self) -> None:
        self._socket.close()
