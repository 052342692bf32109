"""Spikelet's own autopilot, as a flight of the campaign needs it.

Another simulator can fly the same plans, from a class with the same methods.
"""

import math
from types import SimpleNamespace

from spikelet.worlds.autopilot import Autopilot
from spikelet.worlds.autopilot.vehicle import ADVISED
from spikelet_firmware.robots.drone.vectors import plus

PARAMETERS = ADVISED | {"FENCE_ENABLE": 0}


class Aircraft:
    """On the ground if `height` is 0, and otherwise hovering there in `mode`."""

    step_s = 0.04

    def __init__(self, plan, down):
        wire = SimpleNamespace(url="", send=down.send)
        flying, heading = bool(plan.height), plan.seed % 7
        self._autopilot = Autopilot(plan.seed, plan.height, flying, plan.mode, heading, wire=wire)
        self._autopilot.parameters.update(PARAMETERS | plan.parameters)
        self._radio_lost_s = math.inf
        self._autopilot.range_m = 8 * ("rangefinder" in plan.fittings)
        self._autopilot.estimator.spare_gps = "two GPS units" in plan.fittings
        if "GPS in set 2" in plan.fittings:
            self._autopilot.parameters.update(EK3_SRC1_POSXY=0, EK3_SRC2_POSXY=3)

    def step(self, arrived):
        """Returns the true position, from the ground below the start, and the heading."""
        autopilot = self._autopilot
        autopilot.radio_lost = autopilot.uptime_s > self._radio_lost_s
        autopilot.advance(self.step_s)
        autopilot.talk(arrived)
        return autopilot.copter.position, autopilot.copter.heading

    def close(self):
        pass

    def mode(self, name):
        self._autopilot.change_mode(name)

    def go_there(self, metres):
        self._autopilot.go_there(plus(self._autopilot.copter.position, (metres, 0, 0)))

    def yaw_stick(self, degrees_s):
        self._autopilot.copter.stick_turn_rate = math.radians(degrees_s) or None

    def throttle(self, pulse):
        self._autopilot.throttle = pulse

    def parameter(self, name, value):
        self._autopilot.set_parameter(name, value)

    def home(self, metres):
        self._autopilot.home_m = metres

    def battery(self, percent):
        self._autopilot.battery = percent

    def radio(self, _):
        self._radio_lost_s = self._autopilot.uptime_s + 1  # ArduCopter's RC_FS_TIMEOUT

    def fix(self, _):
        self._autopilot.estimator.lose_fix()

    def glitch(self, metres):
        self._autopilot.estimator.glitch((0, metres, 0))

    def compass(self, variance):
        """Until it has first climbed to 2.5 m, ArduCopter may believe the compass instead."""
        estimator = self._autopilot.estimator
        if self._autopilot.position[2] > -2.5:
            estimator.heading_error = variance / 2
        estimator.compass_variance = variance

    def thrust(self, sink_m_s):
        self._autopilot.weaken_motor(sink_m_s)

    def barometer(self, sink_m_s):
        self._autopilot.estimator.creep = 0, 0, sink_m_s
