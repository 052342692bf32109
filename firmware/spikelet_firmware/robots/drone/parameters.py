"""The autopilot's parameters that Spikelet reads, and what they describe."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from .state import State
from .vectors import Vector

RENAMED = {"SYSID_MYGCS": "MAV_GCS_SYSID", "RTL_ALT": "RTL_ALT_M"}  # in 4.7
SOURCES = ("EK3_SRC1_POSXY", "EK3_SRC2_POSXY", "EK3_SRC3_POSXY")
NAMES = (
    *("GUID_TIMEOUT", "FS_THR_ENABLE", "FS_OPTIONS", "FS_EKF_THRESH", "RCMAP_THROTTLE", "THR_DZ"),
    *("BATT_MONITOR", "BATT_FS_LOW_ACT", "BATT_LOW_VOLT", "BATT_LOW_MAH"),
    *("FENCE_ENABLE", "FENCE_TYPE", "FENCE_ACTION", "FENCE_MARGIN", "FENCE_RADIUS"),
    *("FENCE_ALT_MAX", "FENCE_ALT_MIN", "FENCE_TOTAL", "AVOID_ENABLE"),
    *("WPNAV_ACCEL", "WPNAV_ACCEL_Z", "PSC_JERK_XY", "PSC_JERK_Z"),
    *("GPS_AUTO_SWITCH", "GPS_PRIMARY", *SOURCES, *RENAMED),
)
ALT_MAX, CIRCLE, POLYGON, ALT_MIN = 1, 2, 4, 8  # bits of FENCE_TYPE
AVOIDS_FENCE = 1  # of AVOID_ENABLE
FROM_GPS = 3  # as one of `SOURCES`


def throttle_channel(values: Mapping[str, float]) -> int:
    return int(values.get("RCMAP_THROTTLE", 3))


def wanted(values: Mapping[str, float]) -> list[str]:
    """Some names depend on the `values` that are known so far."""
    stick = (f"RC{throttle_channel(values)}_{end}" for end in ("MIN", "MAX", "REVERSED"))
    old = (name for name in NAMES if RENAMED.get(name) not in values)
    return [*old, *stick, *(new for name, new in RENAMED.items() if name not in values)]


def stick_share(values: Mapping[str, float], microseconds: float) -> float:
    name = f"RC{throttle_channel(values)}_"
    least, most = values.get(name + "MIN", 1100), values.get(name + "MAX", 1900)
    share = (microseconds - least) / max(most - least, 1)
    return 1 - share if values.get(name + "REVERSED") else share


def uses_gps(values: Mapping[str, float], had_fix: bool) -> bool:
    """Whether an absolute position comes from GPS.

    The autopilot does not tell which source set is in use. So if another set has beacons or motion
    capture, a GPS that has had a fix is taken to be the source.
    """
    sources = {values.get(name, 0) for name in SOURCES} - {0} or {FROM_GPS}
    return FROM_GPS in sources and (had_fix or len(sources) == 1)


class Fence(NamedTuple):
    """The room that the fence leaves. In its margin, ArduCopter cuts velocities and says nothing.

    Heights and the radius are from home. Polygons are not read.
    """

    floor_m: float = -math.inf
    ceiling_m: float = math.inf
    radius_m: float = math.inf
    margin_m: float = 0.0

    @classmethod
    def of(cls, state: State) -> "Fence":
        values = state.parameters
        if not state.fence_on:
            return cls()
        kinds = int(values.get("FENCE_TYPE", 0))
        avoided = int(values.get("AVOID_ENABLE", AVOIDS_FENCE)) & AVOIDS_FENCE
        margin = values.get("FENCE_MARGIN", 2) if avoided else 0
        floor = values.get("FENCE_ALT_MIN", -math.inf) if kinds & ALT_MIN else -math.inf
        ceiling = values.get("FENCE_ALT_MAX", math.inf) if kinds & ALT_MAX else math.inf
        radius = values.get("FENCE_RADIUS", math.inf) if kinds & CIRCLE else math.inf
        return cls(floor + margin, ceiling - margin, radius - margin, margin)

    def objection(self, height: float, from_home: float) -> str:
        """Why the autopilot would not fly there, if so."""
        if height > self.ceiling_m:
            return f"at {height:.3g} m, above {self._name('ALT_MAX', self.ceiling_m)}"
        if height < self.floor_m:
            return f"at {height:.3g} m, below {self._name('ALT_MIN', self.floor_m)}"
        if from_home > self.radius_m:
            return f"{from_home:.3g} m from home, beyond {self._name('RADIUS', self.radius_m)}"
        return ""

    def _name(self, side: str, room_m: float) -> str:
        margin = " and FENCE_MARGIN leave" if self.margin_m else " leaves"
        return f"the {room_m:g} m that FENCE_{side}{margin}"


def fence_objection(state: State, place: Vector) -> str:
    return Fence.of(state).objection(state.home[2] - place[2], math.dist(place[:2], state.home[:2]))


def has_polygon(state: State) -> bool:
    kinds, points = (state.parameters.get(name, 0) for name in ("FENCE_TYPE", "FENCE_TOTAL"))
    return state.fence_on and bool(int(kinds) & POLYGON and points)
