"""The autopilot's parameters that Spikelet reads, and the fence that they describe."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from .state import State

FENCE = ("FENCE_ENABLE", "FENCE_TYPE", "FENCE_MARGIN", "FENCE_RADIUS", "FENCE_ALT_MAX")
FOR_FLIGHT = (*FENCE, "FENCE_ALT_MIN", "AVOID_ENABLE", "EK3_SRC1_POSXY", "RCMAP_THROTTLE", "THR_DZ")
ALT_MAX, CIRCLE, ALT_MIN = 1, 2, 8  # bits of FENCE_TYPE
AVOIDS_FENCE = 1  # of AVOID_ENABLE


def throttle_channel(values: Mapping[str, float]) -> int:
    return int(values.get("RCMAP_THROTTLE", 3))


def for_flight(values: Mapping[str, float]) -> list[str]:
    """Some names depend on the `values` that are known so far."""
    stick = (f"RC{throttle_channel(values)}_{end}" for end in ("MIN", "MAX", "REVERSED"))
    return [*FOR_FLIGHT, *stick]


def stick_share(values: Mapping[str, float], microseconds: float) -> float:
    name = f"RC{throttle_channel(values)}_"
    least, most = values.get(name + "MIN", 1100), values.get(name + "MAX", 1900)
    share = (microseconds - least) / max(most - least, 1)
    return 1 - share if values.get(name + "REVERSED") else share


class Fence(NamedTuple):
    """The room that the fence leaves. In its margin, ArduCopter cuts velocities and says nothing.

    The radius is from the place of arming. Polygons are not read.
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
