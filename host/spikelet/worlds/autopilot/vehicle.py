"""The simulated autopilot's modes, arming, fence and failsafes, apart from any link."""

import math
from collections import deque

from spikelet_firmware.robots.drone.vectors import ZERO, Vector, plus

from .copter import Copter
from .estimator import GLITCH, Estimator

PARAMETERS = {
    "SYSID_THISMAV": 1, "SYSID_MYGCS": 255, "GUID_TIMEOUT": 3, "GUID_OPTIONS": 0,
    "FS_GCS_ENABLE": 0, "FS_THR_ENABLE": 1, "FS_OPTIONS": 16, "FS_EKF_ACTION": 1,
    "FS_EKF_THRESH": 0.8, "EK3_SRC1_POSXY": 3, "ARMING_CHECK": 1, "RTL_ALT": 1500,
    "FENCE_ENABLE": 0, "FENCE_TYPE": 7, "FENCE_ACTION": 1, "FENCE_ALT_MAX": 100,
    "FENCE_ALT_MIN": -10, "FENCE_RADIUS": 300, "FENCE_MARGIN": 2, "AVOID_ENABLE": 3,
    "BATT_MONITOR": 4, "BATT_LOW_VOLT": 10.5, "BATT_LOW_MAH": 0, "BATT_FS_LOW_ACT": 0,
    "RCMAP_THROTTLE": 3, "RC3_MIN": 1000, "RC3_MAX": 2000, "RC3_REVERSED": 0, "THR_DZ": 100,
    "SERIAL2_PROTOCOL": 2, "SERIAL2_BAUD": 921, "EK3_SRC2_POSXY": 0, "EK3_SRC3_POSXY": 0,
    "GPS_AUTO_SWITCH": 1, "GPS_PRIMARY": 0, "FENCE_TOTAL": 0,
    "WPNAV_ACCEL": 250, "WPNAV_ACCEL_Z": 100, "PSC_JERK_XY": 5, "PSC_JERK_Z": 5,
}  # fmt: skip
ADVISED = {"GUID_TIMEOUT": 0.5, "BATT_FS_LOW_ACT": 1, "FENCE_ENABLE": 1, "FENCE_ACTION": 4}
THRUST_LOSS_S = 1.0  # of sinking, before it says so
EMERGENCY, CRITICAL, WARNING, NOTICE = 0, 2, 4, 5  # severities
NEED_POSITION = ("AUTO", "GUIDED", "LOITER", "RTL", "POSHOLD", "BRAKE")
PILOTS_THROTTLE = ("ALT_HOLD", "LOITER", "POSHOLD")
PILOT_M_S, PILOT_M_S2 = 2.5, 2.5  # up or down, at the ends of the stick
VOLTAGE_ONLY = 3  # as BATT_MONITOR
CONTINUES_IN_GUIDED = 4  # a bit of FS_OPTIONS
# The mode for each value of FS_THR_ENABLE, BATT_FS_LOW_ACT and FENCE_ACTION.
ON_RADIO = {1: "RTL", 3: "LAND"}
ON_BATTERY = {1: "LAND", 2: "RTL"}
ON_FENCE = {1: "RTL", 2: "LAND", 4: "BRAKE"}


class Vehicle:
    """Set `mode`, `armed`, `battery` (percent) and `parameters` at any time, as the pilot or the
    aircraft would. So too `throttle`, the stick's pulse in µs (None if there is no radio at all),
    `radio_lost`, and `pre_arm`, the reason why it may not arm. `home_m` is home's height above the
    ground, which a ground station can change. With `range_m`, it has a downward rangefinder that
    sees so far, and `below_m` is the height of what lies under it.
    """

    def __init__(self, copter: Copter, armed: bool, mode: str) -> None:
        self.copter, self.estimator = copter, Estimator()
        self.mode, self.armed, self.battery = mode, armed, 100.0
        self.parameters: dict[str, float] = dict(PARAMETERS)
        self.throttle: int | None = 1500
        self.radio_lost = False
        self.pre_arm = ""
        self.home_m = self.range_m = self.below_m = 0.0
        self.destination: Vector | None = None  # of a "go there"
        self._sinking_s = 0.0
        self.texts: deque[tuple[int, str]] = deque()  # still to be sent
        self._troubles: set[str] = set()
        self._flying_mode = mode

    @property
    def estimate(self) -> Vector:
        return plus(self.copter.position, self.estimator.error)

    @property
    def knows_it_has_landed(self) -> bool:
        """Not if it sank to the ground while it was to hover."""
        unawares = self.copter.sank and self.armed and self.mode == "GUIDED"
        return self.copter.landed and not unawares

    @property
    def volts(self) -> float:
        return 10.2 + 0.024 * self.battery

    @property
    def reported_battery(self) -> int:
        return -1 if self.parameters["BATT_MONITOR"] in (0, VOLTAGE_ONLY) else round(self.battery)

    @property
    def critical(self) -> bool:
        """A breach of the fence does not count."""
        return bool(self._troubles & {"radio", "battery", "estimator"})

    @property
    def breach(self) -> str:
        if not self.parameters["FENCE_ENABLE"]:
            return ""
        north, east, down = self.estimate
        if -down - self.home_m > self.parameters["FENCE_ALT_MAX"]:
            return "Max Alt"
        return "Circle" if math.hypot(north, east) > self.parameters["FENCE_RADIUS"] else ""

    @property
    def arming_problem(self) -> str:
        if self.mode in NEED_POSITION and not self.estimator.has_position:
            return "Need Position Estimate"
        return "Radio failsafe on" if "radio" in self._troubles else self.pre_arm

    def change_mode(self, mode: str) -> bool:
        if self.armed and mode in NEED_POSITION and not self.estimator.has_position:
            self.texts.append((WARNING, f"Mode change to {mode} failed: requires position"))
            return False
        self.mode = mode
        self._follow_mode()
        return True

    def arm(self, armed: bool) -> bool:
        if armed and not self.armed:
            problem = self.arming_problem or "LAND mode not armable" * (self.mode == "LAND")
            if problem:
                self.texts.append((CRITICAL, f"Arm: {problem}"))
                return False
        elif not armed and not self.copter.landed:
            return False
        self.armed = armed
        return True

    def go_there(self, place: Vector) -> None:
        """As a ground station asks, with the change of mode."""
        if self.change_mode("GUIDED") and not self.copter.landed:
            self.destination = place
            self.copter.go_to(place)

    def take_off(self, height: float) -> bool:
        """The height counts from home."""
        height += self.home_m
        if obeyed := self.armed and self.mode == "GUIDED" and self.copter.landed and height > 0:
            self.copter.take_off(height)
        return obeyed

    def weaken_motor(self, sink_m_s: float) -> None:
        self.copter.push, self._sinking_s = (0, 0, sink_m_s), 1e-9

    def reboot(self, ready_in_s: float) -> None:
        self.mode, self.armed, self.estimator.ready_in_s = "STABILIZE", False, ready_in_s
        self._troubles.clear()

    def advance(self, dt: float) -> None:
        copter, estimator, values = self.copter, self.estimator, self.parameters
        if copter.landed:
            estimator.creep = ZERO
        elif self._sinking_s:
            self._sinking_s += dt
        estimator.advance(dt, copter.velocity)
        self.watch()
        self._follow_mode()
        copter.position = plus(copter.position, estimator.creep, dt)
        level, upright = values.get("WPNAV_ACCEL", 250), values.get("WPNAV_ACCEL_Z", 100)
        piloted = self.mode in PILOTS_THROTTLE
        copter.most_m_s2 = level / 100, PILOT_M_S2 if piloted else upright / 100
        copter.advance(dt)
        if copter.goal is not self.destination:
            self.destination = None

    def _follow_mode(self) -> None:
        """A mode that is not named here just holds its place."""
        copter, values = self.copter, self.parameters
        if self.mode != self._flying_mode:
            self._flying_mode = self.mode
            copter.hold()
            if self.mode == "RTL":
                copter.return_home(min(values["RTL_ALT"] / 100 + self.home_m, self._room()[1]))
        copter.room = self._room() if self.mode == "GUIDED" else (math.inf, math.inf)
        if self.mode == "LAND" or not self.armed:
            copter.land()
        elif self.mode in PILOTS_THROTTLE and not copter.landed:
            copter.fly((0, 0, -PILOT_M_S * self._stick()), math.inf)
        if self.mode in ("LAND", "RTL") and copter.landed:
            self.armed = False

    def _stick(self) -> float:
        """From -1 to 1, and 0 throughout the dead zone."""
        if self.throttle is None or self.radio_lost:
            return 0.0
        offset, dead = self.throttle - 1500, self.parameters["THR_DZ"]
        return (offset - min(max(offset, -dead), dead)) / (500 - dead)

    def _room(self) -> tuple[float, float]:
        values = self.parameters
        if not values["FENCE_ENABLE"]:
            return math.inf, math.inf
        margin = values["FENCE_MARGIN"]
        return values["FENCE_RADIUS"] - margin, values["FENCE_ALT_MAX"] + self.home_m - margin

    def watch(self) -> None:
        """Begin each failsafe that is due."""
        values, flying = self.parameters, self.armed and not self.copter.landed
        if self._begins("glitch", bool(self.estimator.flags & GLITCH)):
            self.texts.append((CRITICAL, "GPS Glitch or Compass error"))
        if self._begins("thrust", self._sinking_s > THRUST_LOSS_S):
            self.texts.append((EMERGENCY, "Potential Thrust Loss (1)"))
        if self._begins("radio", self.radio_lost and bool(values.get("FS_THR_ENABLE"))):
            if self.mode == "GUIDED" and int(values["FS_OPTIONS"]) & CONTINUES_IN_GUIDED:
                self._act(None, "Radio Failsafe - Continuing Guided Mode")
            else:
                self._act(ON_RADIO.get(int(values["FS_THR_ENABLE"]), "LAND"), "Radio Failsafe")
        low = bool(values["BATT_MONITOR"]) and self.volts < values["BATT_LOW_VOLT"]
        if self._begins("battery", low or "battery" in self._troubles):  # until a reboot
            self.texts.append((WARNING, f"Battery 1 is low {self.volts:.2f}V used 0 mAh"))
            self._act(ON_BATTERY.get(int(values["BATT_FS_LOW_ACT"])), "Battery Failsafe")
        if self._begins("estimator", flying and not self.estimator.has_position):
            self._act("LAND", "EKF Failsafe: changed to LAND Mode", CRITICAL)
        if self._begins("fence", flying and bool(self.breach)):
            mode = ON_FENCE.get(int(values["FENCE_ACTION"]))
            self._act(mode, f"{self.breach} fence breached", NOTICE)

    def _begins(self, trouble: str, present: bool) -> bool:
        new = present and trouble not in self._troubles
        (self._troubles.add if present else self._troubles.discard)(trouble)
        return new

    def _act(self, mode: str | None, text: str, severity: int = WARNING) -> None:
        self.texts.append((severity, text))
        if mode and self.armed:
            self.mode = mode
